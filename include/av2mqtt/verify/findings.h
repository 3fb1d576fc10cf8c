/* What verify has found out about a device. */
#ifndef AV2MQTT_VERIFY_FINDINGS_H
#define AV2MQTT_VERIFY_FINDINGS_H

#include "av2mqtt/verify/check.h"

struct finding {
    bool is_wanted;
    struct check read, write;
    const char *spared; /* why a property that could be written is left alone, or NULL */
    bool is_to_move;    /* from `original` to `target`, and back */
    int32_t original, target;
    int lag_ms;           /* how long a slow write took to show */
    bool is_left_changed; /* it should be `original`, and is `present` */
    struct value present;
};

/* Why a run ended early. */
enum halt {
    HALT_NONE,
    HALT_PORT,     /* see port_failure */
    HALT_SILENCE,  /* nothing ever came */
    HALT_NONSENSE, /* nothing that came made sense */
    HALT_FELL_SILENT,
    HALT_NOT_ON,
    HALT_CHANGED, /* a value is not what it was, and is not or cannot be put back */
    HALT_INTERRUPTED,
};

struct findings {
    const struct device_settings *device;
    struct finding *of; /* for each property */
    enum halt halt;
    char *port_failure;
    int gap_ms;     /* the least that the device was seen to need, or the configuration's */
    int lost_reads; /* that worked when they were simply asked again */
    time_us slowest;
    int done, total; /* of the present stage, for a progress line */
    int current;     /* a property, or NO_INDEX */
};

/* `wanted` has an entry for each property, or is NULL for all. */
void findings_start(struct findings *findings, const struct device_settings *device, const bool *wanted);
void findings_end(struct findings *findings);

/* Whether the property has a request of its own that reads it. */
bool findings_can_read(const struct findings *findings, int property);
/* Of the read, or of the write if that went worse. */
enum grade finding_grade(const struct finding *finding);
/* Whether the run was whole, and every property that it tried works. */
bool findings_are_good(const struct findings *findings);
/* A timeout with room for the slowest reply so far; the configuration's, if that has it. */
int findings_safe_timeout_ms(const struct findings *findings);
/* One that is long enough to tell a slow device from a silent one. */
int findings_patient_timeout_ms(const struct findings *findings);

#endif
