/* What is everyday: the room page shows it, and an operator may set it. */
#ifndef AV2MQTT_WEB_EVERYDAY_H
#define AV2MQTT_WEB_EVERYDAY_H

#include "av2mqtt/model/device.h"

#include <jansson.h>

/* `device` is NULL for the gateway. */
bool everyday_covers(const struct device_settings *device, const struct change *change);
/* What the page needs to know of a device, beside its `meta`. */
json_t *everyday_layout(const struct device_settings *device);

#endif
