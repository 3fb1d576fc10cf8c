/* Limits how fast each address may guess passwords. */
#ifndef AV2MQTT_WEB_THROTTLE_H
#define AV2MQTT_WEB_THROTTLE_H

#include "av2mqtt/base/time.h"

struct throttle *throttle_new(void);
void throttle_free(struct throttle *throttle);
/* How many seconds the peer must wait before its next try, or 0. */
int throttle_wait_s(struct throttle *throttle, const char *peer, time_us now);
/* `guess` tells one wrong try from another: a script that repeats an old password learns nothing, and is not counted
 * again. */
void throttle_note_miss(struct throttle *throttle, const char *peer, uint64_t guess, time_us now);

#endif
