/* Whose frames somebody watches. A watcher renews its wish every few seconds, so a killed one soon costs nothing. */
#ifndef AV2MQTT_BRIDGE_WATCHERS_H
#define AV2MQTT_BRIDGE_WATCHERS_H

#include "av2mqtt/base/time.h"

#include <stddef.h>

enum { WATCH_LEASE_MS = 15 * 1000 };

struct watchers *watchers_new(void);
void watchers_free(struct watchers *watchers);
/* With NULL, of all devices. */
void watchers_renew(struct watchers *watchers, const char *device, time_us now);
bool watchers_want(const struct watchers *watchers, const char *device, time_us now);
/* When the last wish ends; 0 if there never was one. */
time_us watchers_until(const struct watchers *watchers);

#endif
