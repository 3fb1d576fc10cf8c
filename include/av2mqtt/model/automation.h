/* Scenes and triggers, as the configuration declares them. */
#ifndef AV2MQTT_MODEL_AUTOMATION_H
#define AV2MQTT_MODEL_AUTOMATION_H

#include "av2mqtt/model/value.h"

/* What a value is tested for: `equals`, or `above` and `below`. */
struct test {
    int device;           /* NO_INDEX for the test of a message */
    struct change equals; /* names the property in any case */
    const char *text;     /* what a message, or a property of kind text, must equal; or NULL */
    bool is_range;
    double above, below; /* infinite where none was given */
};

struct publication {
    const char *topic, *payload;
    bool retain;
};

/* What one step asks of one device. */
struct scene_part {
    int step, device;
    struct change *changes;
    int change_count;
};

/* A step sends its parts and its publication, waits for them, then for its test, and then for `wait_ms`. */
struct step {
    const struct publication *publish; /* or NULL */
    const struct test *wait_for;       /* or NULL */
    int timeout_ms, wait_ms;
};

struct scene {
    const char *name, *label;
    struct step *steps;
    int step_count;
    struct scene_part *parts;
    int part_count;
    uint64_t fingerprint;
};

enum trigger_kind { TRIGGER_MESSAGE, TRIGGER_STATE, TRIGGER_TIME };

struct trigger {
    enum trigger_kind kind;
    const char *topic, *field; /* of a message */
    struct test test;          /* of a message or a state */
    int for_ms;
    int minute;    /* of the local day */
    unsigned days; /* a bit for each, from Monday */
    struct test *when;
    int *during;
    int when_count, during_count;
    int scene;
    uint64_t fingerprint;
};

bool test_is_within(const struct test *test, double number);
/* An unknown value passes no test. */
bool test_passes(const struct test *test, const struct profile *profile, const struct value *value);

#endif
