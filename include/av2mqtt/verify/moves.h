/* Which settings verify --write may move, and to what. It errs on the side of leaving them alone. */
#ifndef AV2MQTT_VERIFY_MOVES_H
#define AV2MQTT_VERIFY_MOVES_H

#include "av2mqtt/model/device.h"

/* Why a writable property that holds `present` is left alone; or NULL, and the value one step away in `target`. */
const char *moves_choose(const struct device_settings *device, int property, const struct value *present,
                         int32_t *target);
/* Whether it may be set back when it has changed by the way, as a mute does when the volume moves. */
bool moves_may_put_back(const struct device_settings *device, int property, int32_t original);

#endif
