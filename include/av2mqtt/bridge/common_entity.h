/* The Home Assistant entities that come from no profile: failures, health, and the gateway's own. */
#ifndef AV2MQTT_BRIDGE_COMMON_ENTITY_H
#define AV2MQTT_BRIDGE_COMMON_ENTITY_H

#include "av2mqtt/bridge/entity.h"

/* They are numbered from 0 up to this. */
int common_entity_count(void);
/* `device` is NO_INDEX for the gateway. */
bool common_entity_belongs_to(int number, const struct settings *settings, int device);
const char *common_entity_component(int number);
/* The end of the unique id. */
const char *common_entity_object(int number);
json_t *common_entity_new(int number, const struct settings *settings, int device);

#endif
