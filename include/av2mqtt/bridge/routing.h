/* Turns a live message into the calls and triggers that it stands for. */
#ifndef AV2MQTT_BRIDGE_ROUTING_H
#define AV2MQTT_BRIDGE_ROUTING_H

#include "av2mqtt/hub/hub.h"
#include "av2mqtt/model/message.h"

void routing_take(struct hub *hub, const struct front_end *from, const struct message *message, time_us now);

#endif
