/* What was asked, in words for people: by labels, not names. */
#ifndef AV2MQTT_HUB_WORDING_H
#define AV2MQTT_HUB_WORDING_H

#include "av2mqtt/model/command.h"
#include "av2mqtt/model/settings.h"

/* Such as "setting Input to Laptop". */
void wording_of_item(const struct device_settings *device, const struct item *item, struct buffer *out);
/* Such as "Signal to be ON". */
void wording_of_test(const struct device_settings *device, const struct test *test, struct buffer *out);

#endif
