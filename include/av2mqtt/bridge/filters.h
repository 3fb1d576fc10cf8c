/* Which messages the gateway asks the broker for. */
#ifndef AV2MQTT_BRIDGE_FILTERS_H
#define AV2MQTT_BRIDGE_FILTERS_H

#include "av2mqtt/model/settings.h"

/* As bridge_filters. `recalls` adds the state that an earlier run left on the broker. */
char **filters_make(const struct settings *settings, bool recalls);

#endif
