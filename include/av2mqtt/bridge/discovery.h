/* Home Assistant's MQTT discovery: one retained configuration for each entity, made from the profiles. */
#ifndef AV2MQTT_BRIDGE_DISCOVERY_H
#define AV2MQTT_BRIDGE_DISCOVERY_H

#include "av2mqtt/bridge/slot.h"
#include "av2mqtt/model/settings.h"

/* Fills `slots` unless it is NULL, and gives their count. */
int discovery_slots(const struct settings *settings, int device, struct slot *slots);
/* The caller frees each. `name` is the device's, or "+" for the record. */
char *discovery_topic(const struct settings *settings, const struct slot *slot, const char *name);
char *discovery_payload(const struct settings *settings, const struct slot *slot);

#endif
