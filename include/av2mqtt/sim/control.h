/* A simulated device's front panel, mains switch, reply styles and faults. */
#ifndef AV2MQTT_SIM_CONTROL_H
#define AV2MQTT_SIM_CONTROL_H

#include "av2mqtt/sim/unit.h"

/* One line of control, split after its first word. */
bool control_apply(struct unit *unit, const char *word, const char *rest, time_us now, struct buffer *error);

#endif
