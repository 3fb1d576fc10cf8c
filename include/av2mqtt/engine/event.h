/* What the engine tells the layers above it. */
#ifndef AV2MQTT_ENGINE_EVENT_H
#define AV2MQTT_ENGINE_EVENT_H

#include "av2mqtt/base/time.h"

#include <stddef.h>

enum availability { AVAILABILITY_UNDECIDED, AVAILABILITY_ONLINE, AVAILABILITY_OFFLINE };

struct health {
    int64_t commands, timeouts, reconnects;
    time_us round_trip; /* a moving average; 0 before the first reply */
    time_us line_time;  /* in total, gaps included */
    char *last_error;
};

enum engine_event_kind {
    ENGINE_VALUE,   /* the property changed, or a get asked for it */
    ENGINE_READING, /* a watched property was read, changed or not; `at` is when it was asked, or -1 if it was not */
    ENGINE_AVAILABILITY,
    ENGINE_HEALTH,
    ENGINE_SENT, /* bytes on the wire, with passwords hidden; only after engine_show_frames */
    ENGINE_RECEIVED,
    ENGINE_EXCHANGED, /* only for a device that is examined */
};

/* How one exchange ended. */
struct exchange_report {
    const struct request *request;
    const struct answer *answer; /* NULL if it was cut short */
    time_us round_trip;          /* 0 unless it was answered */
};

struct engine_event {
    enum engine_event_kind kind;
    int device, property; /* indices into the current settings */
    time_us at;
    const uint8_t *bytes;
    size_t length;
    const struct exchange_report *exchange; /* its `bytes` are what was heard */
};

/* A listener may read from the engine, and nothing else. */
struct engine_listener {
    void *context;
    void (*event)(void *context, const struct engine_event *event);
};

#endif
