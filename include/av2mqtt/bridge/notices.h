/* Results and frames, which are not retained, in the bounded queue where they wait for the broker. */
#ifndef AV2MQTT_BRIDGE_NOTICES_H
#define AV2MQTT_BRIDGE_NOTICES_H

#include "av2mqtt/hub/front_end.h"
#include "av2mqtt/model/message.h"

struct notices *notices_new(void);
void notices_free(struct notices *notices);

/* The token of a call: where else its result goes under MQTT 5, or NULL. */
void *notices_token(const struct message *command);
/* Frees the token. */
void notices_add_result(struct notices *notices, const struct settings *settings, const struct news *news);
void notices_add_frame(struct notices *notices, const struct settings *settings, const struct news *news);
struct message *notices_take(struct notices *notices);

#endif
