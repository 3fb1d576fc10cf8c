/* The Home Assistant entities of a device's properties. `choice` is a button's, else NO_INDEX. */
#ifndef AV2MQTT_BRIDGE_PROPERTY_ENTITY_H
#define AV2MQTT_BRIDGE_PROPERTY_ENTITY_H

#include "av2mqtt/bridge/entity.h"

const char *property_entity_component(const struct property *property, int choice);
/* The end of the unique id, which the caller frees. */
char *property_entity_object(const struct property *property, int choice);
/* NULL if the device's settings leave it out. */
json_t *property_entity_new(const struct settings *settings, int device, int index, int choice);

#endif
