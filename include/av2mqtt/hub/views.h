/* What the hub knows, as the JSON of the topics `state`, `health` and `meta`. With NO_INDEX, the gateway's. */
#ifndef AV2MQTT_HUB_VIEWS_H
#define AV2MQTT_HUB_VIEWS_H

#include "av2mqtt/hub/hub.h"
#include "av2mqtt/hub/json.h"

/* A zeroed one has not measured yet. Each front end keeps one for each device, until a reload. */
struct line_meter {
    bool has_begun;
    time_us measured_at, line_time;
    double use;
};

json_t *view_state(const struct hub *hub, int device);
json_t *view_health(const struct hub *hub, int device, struct line_meter *meter, time_us now);
json_t *view_meta(const struct hub *hub, int device);
/* "online", "offline", or NULL while that is not known yet. */
const char *view_availability(const struct hub *hub, int device);
/* Of NEWS_SENT or NEWS_RECEIVED: {"direction", "at_ms", "text", "hex"}. */
json_t *view_frame(const struct news *news);

#endif
