/* The MQTT front end: messages become calls on the hub, and the hub's news become messages. */
#ifndef AV2MQTT_BRIDGE_BRIDGE_H
#define AV2MQTT_BRIDGE_BRIDGE_H

#include "av2mqtt/hub/hub.h"
#include "av2mqtt/model/message.h"

struct bridge *bridge_new(struct hub *hub);
/* Only after hub_free. */
void bridge_free(struct bridge *bridge);
const struct settings *bridge_settings(const struct bridge *bridge);

/* The filters to subscribe to, no two of which overlap. The caller frees each and the array, which ends with NULL.
 * They change with a reload, and after the first bridge_connected. */
char **bridge_filters(const struct bridge *bridge);
/* Call after every connect, once subscribed and given the retained messages. */
void bridge_connected(struct bridge *bridge);
void bridge_disconnected(struct bridge *bridge);
/* What the broker keeps the gateway from doing, for its health; NULL once all is well. */
void bridge_note_broker_problem(struct bridge *bridge, const char *problem);
void bridge_receive(struct bridge *bridge, const struct message *message, time_us now);
/* Call after hub_run. */
void bridge_run(struct bridge *bridge, time_us now);
/* The next message to publish, or NULL; the caller frees it. Payloads are made on demand, so a slow or absent broker
 * costs no memory and gets only the latest values. */
struct message *bridge_next_message(struct bridge *bridge, time_us now);
/* When to run the hub and the bridge again. Ask after taking messages, which may move it. */
time_us bridge_deadline(const struct bridge *bridge);

#endif
