/* Streams of one device's frames. What a slow reader has no room for is counted and left out. */
#ifndef AV2MQTT_WEB_TAPS_H
#define AV2MQTT_WEB_TAPS_H

#include "av2mqtt/hub/hub.h"
#include "av2mqtt/web/response.h"

struct taps *taps_new(struct hub *hub);
void taps_free(struct taps *taps);
time_us taps_run(struct taps *taps, time_us now);
void taps_add(struct taps *taps, int device, struct response *response);
void taps_end_all(struct taps *taps);
int taps_count(const struct taps *taps);

#endif
