/* Warnings about what loads, but is probably not what the author of a text or binary profile meant. */
#ifndef AV2MQTT_DRIVERS_ADVICE_H
#define AV2MQTT_DRIVERS_ADVICE_H

#include "av2mqtt/drivers/protocol.h"

void advice_check(const struct profile *profile, const struct property *property, struct problems *problems);
/* Of request_start, request_end, reply_start and reply_end. */
void advice_check_frame_marks(const struct profile *profile, struct problems *problems);

#endif
