/* A device's user name and password. No message here quotes either. */
#ifndef AV2MQTT_CONFIG_CREDENTIALS_H
#define AV2MQTT_CONFIG_CREDENTIALS_H

#include "av2mqtt/config/reader.h"

void credentials_read(const struct reader *reader, node *group, struct device_settings *device);
/* Checks them against the device's profile. */
void credentials_check(const struct reader *reader, node *group, const struct device_settings *device);

#endif
