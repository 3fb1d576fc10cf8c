/* Turns a call into a command, a scene or a reload, or into the result that says why not. */
#ifndef AV2MQTT_HUB_CALLS_H
#define AV2MQTT_HUB_CALLS_H

#include "av2mqtt/automation/automation.h"
#include "av2mqtt/hub/reloads.h"

/* Where a call may lead. */
struct recipients {
    const struct settings *settings;
    struct engine *engine;
    struct automation *automation;
    struct reloads *reloads;
    struct results *results;
    struct audience audience;
};

void calls_take(const struct recipients *recipients, const struct call *call, time_us now);

#endif
