/* The parts that every Home Assistant entity's configuration is made of. `device` is NO_INDEX for the gateway. */
#ifndef AV2MQTT_BRIDGE_ENTITY_H
#define AV2MQTT_BRIDGE_ENTITY_H

#include "av2mqtt/hub/json.h"
#include "av2mqtt/model/settings.h"

/* Belongs to the device, and is available while the gateway is. */
json_t *entity_new(const struct settings *settings, int device);
/* Leaves the key out if `text` is NULL. */
void entity_put(json_t *entity, const char *key, const char *text);
/* The device's own topic that ends with `verb` and `property`, such as "set/" and "input". */
void entity_put_topic(json_t *entity, const char *key, const struct settings *settings, int device, const char *verb,
                      const char *property);
/* Makes it unavailable while the device is, too. */
void entity_depend_on(json_t *entity, const struct settings *settings, int device);
void entity_put_display(json_t *entity, enum display display, bool is_control);

#endif
