/* What a device last said about each property, and when each is due to be read again. */
#ifndef AV2MQTT_ENGINE_READINGS_H
#define AV2MQTT_ENGINE_READINGS_H

#include "av2mqtt/drivers/driver.h"
#include "av2mqtt/engine/subject.h"

/* The time at which a value was asked for, if it came unasked or never. */
enum { UNASKED = -1 };
/* Due ahead of everything else. */
enum { HURRIED = -1 };

struct reading {
    struct value value;
    enum transit transit;
    time_us due_at;
    time_us read_at; /* when the request that last answered was sent */
    int failures;    /* reads in a row without a value, while the device was there */
    int refusals;
    bool is_publishable; /* it has answered, or cannot be expected to */
    bool has_answered;
    bool was_asked; /* since the device last came back */
    bool is_watched;
    uint64_t logged_code; /* the unknown code that the log has been told of */
};

struct readings *readings_new(const struct subject *subject);
void readings_free(struct readings *readings);
/* Takes on the poll intervals of new settings, and forgets what is watched. */
void readings_adopt(struct readings *readings, time_us now);

const struct reading *readings_of(const struct readings *readings, int property);
/* Whether its reads have been refused so often that it counts as unknown. */
bool readings_is_refused(const struct reading *reading);
bool readings_show_standby(const struct readings *readings);
/* The time from which a read of the property shows the effect of the last key. */
time_us readings_settled_at(const struct readings *readings, int property);

/* `raw` is the device's message, for the log. */
void readings_store(struct readings *readings, const struct report *report, const char *raw, time_us asked_at,
                    time_us now);
/* For a property that the engine works out. */
void readings_derive(struct readings *readings, int property, struct value value, time_us asked_at);
/* For a device that cannot be read: the base of a later change of one field. It is never published. */
void readings_assume(struct readings *readings, int property, int32_t value);
void readings_note_asked(struct readings *readings, int property);
/* A read gave no value, though the device is there. `refusal` is its words, if it refused and that counts. */
void readings_fail(struct readings *readings, int property, const char *refusal, time_us now);
/* What has not answered yet is published as unknown. */
void readings_give_up(struct readings *readings);

/* The device is back, so everything is due. */
void readings_restart(struct readings *readings, time_us now);
/* Makes everything due that a change of context may have altered. */
void readings_expire(struct readings *readings, time_us now);
/* Likewise after a key, whose effect may take a moment to show. */
void readings_unsettle(struct readings *readings, time_us now);
/* Has the property read again, and keeps a group from being published until all of it has been. */
void readings_doubt(struct readings *readings, int property, time_us since);
void readings_hurry(struct readings *readings, int property);
void readings_watch(struct readings *readings, int property);

/* While a group is being written, its fields do not update it. NO_INDEX ends that. */
void readings_hold_group(struct readings *readings, int group);
void readings_update_group(struct readings *readings, int group);

#endif
