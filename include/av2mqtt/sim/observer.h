#ifndef AV2MQTT_SIM_OBSERVER_H
#define AV2MQTT_SIM_OBSERVER_H

#include "av2mqtt/base/time.h"

/* `kind` is rx or tx (a frame, timed at its first bit), early (a frame that broke a silence), unknown (a request that a
 * capture lacks), denied (a login), set, or state. */
struct sim_observer {
    void *context;
    void (*event)(void *context, const char *kind, const char *text, time_us at);
};

#endif
