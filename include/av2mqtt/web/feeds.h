/* The stream that keeps a page up to date. A slow reader gets the latest state, and nothing queues for it. */
#ifndef AV2MQTT_WEB_FEEDS_H
#define AV2MQTT_WEB_FEEDS_H

#include "av2mqtt/hub/views.h"
#include "av2mqtt/web/logins.h"

struct feeds *feeds_new(struct hub *hub);
void feeds_free(struct feeds *feeds);
time_us feeds_run(struct feeds *feeds, time_us now);
void feeds_add(struct feeds *feeds, struct visitor visitor, struct response *response);
void feeds_end_all(struct feeds *feeds);
int feeds_count(const struct feeds *feeds);
/* A device's `health`, or with NO_INDEX the gateway's. */
json_t *feeds_health(struct feeds *feeds, int device, time_us now);

#endif
