/* What to check when a device has never answered. The caller frees the text. */
#ifndef AV2MQTT_ENGINE_ADVICE_H
#define AV2MQTT_ENGINE_ADVICE_H

#include "av2mqtt/model/device.h"

char *advice_for_silence(const struct device_settings *device);

#endif
