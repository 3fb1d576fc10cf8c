/* The topic and the payload of each kind of slot. The caller frees each. */
#ifndef AV2MQTT_BRIDGE_RETAINED_H
#define AV2MQTT_BRIDGE_RETAINED_H

#include "av2mqtt/bridge/slot.h"
#include "av2mqtt/hub/views.h"

/* NULL if the slot has none. With "+" as the name, the form that the record keeps. */
char *retained_topic(const struct settings *settings, const struct slot *slot, const char *name);
/* From what the hub knows at this moment; NULL where there is nothing to say yet. */
char *retained_payload(const struct hub *hub, const struct slot *slot, json_t *record, struct line_meter *meter,
                       time_us now);

#endif
