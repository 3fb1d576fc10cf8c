/* Plays the device of a capture. A gateway asks in its own order and asks again, so a request is looked up, not
 * awaited; docs/captures.md has the rules. */
#ifndef AV2MQTT_SIM_REPLAY_H
#define AV2MQTT_SIM_REPLAY_H

#include "av2mqtt/sim/capture.h"
#include "av2mqtt/sim/observer.h"

/* The capture must outlive it. */
struct replay *replay_new(const struct capture *capture, struct sim_observer observer);
void replay_free(struct replay *replay);
void replay_connect(struct replay *replay, time_us now);
void replay_receive(struct replay *replay, const uint8_t *bytes, size_t length, time_us now);
/* Adds to `out` the bytes that are due, and says when to call again. */
time_us replay_run(struct replay *replay, time_us now, struct buffer *out);
/* Whether the device has hung up since the last call. */
bool replay_take_hang_up(struct replay *replay);

/* For a test, which checks the gateway at one line after another: from this one on, none changes an answer or comes
 * unasked. Lines count as in the capture's `lines`. */
void replay_hold_at(struct replay *replay, int line);
bool replay_has_played(const struct replay *replay, int line);

#endif
