/* --trace: a front end that writes every frame to the log. */
#ifndef AV2MQTT_HUB_TRACE_H
#define AV2MQTT_HUB_TRACE_H

#include "av2mqtt/hub/hub.h"

struct trace {
    struct front_end front_end;
    const struct hub *hub;
    time_us started_at;
};

void trace_start(struct trace *trace, struct hub *hub, time_us now);

#endif
