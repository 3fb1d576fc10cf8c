#ifndef AV2MQTT_CONFIG_UNITS_H
#define AV2MQTT_CONFIG_UNITS_H

#include "av2mqtt/model/profile.h"

/* Warns of a unit that Home Assistant does not accept with the property's device_class. */
void units_check(const struct property *property, struct problems *problems);

#endif
