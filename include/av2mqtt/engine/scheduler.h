/* Whose turn it is on a line. It knows no device: each says what kinds of turn it wants, and one is chosen. */
#ifndef AV2MQTT_ENGINE_SCHEDULER_H
#define AV2MQTT_ENGINE_SCHEDULER_H

#include "av2mqtt/base/time.h"

enum turn {
    TURN_CHECK,   /* a greeting or probe that must come before the device's next command */
    TURN_COMMAND, /* an exchange that somebody waits for */
    TURN_WATCH,   /* a poll with an interval of its own, or that a trigger depends on */
    TURN_POLL,
    TURN_SEARCH, /* a probe of a silent device, which will probably cost a timeout */
    TURN_COUNT,
};

struct bid {
    unsigned turns; /* a bit for each kind */
    bool answers;   /* the device is one that searches would keep waiting */
};

struct grant {
    int bidder; /* -1 for nobody */
    enum turn turn;
};

struct scheduler *scheduler_new(void);
void scheduler_free(struct scheduler *scheduler);
/* Call whenever the line is free, with the bids in the same order each time. */
struct grant scheduler_choose(struct scheduler *scheduler, const struct bid *bids, int count, time_us now,
                              time_us *wake_at);

#endif
