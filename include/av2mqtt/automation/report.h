/* What the automation is told about a message, and what it tells about scenes. */
#ifndef AV2MQTT_AUTOMATION_REPORT_H
#define AV2MQTT_AUTOMATION_REPORT_H

#include "av2mqtt/model/command.h"

struct trigger_match {
    int trigger;
    bool passes;
};

/* How a step's own work ended; STATUS_PENDING if it has none, or was never reached. */
struct step_report {
    enum status published, waited;
    const char *why_unpublished;
};

struct scene_report {
    int scene;
    void *caller; /* NULL for a trigger */
    time_us elapsed;
    struct command *const *parts; /* one for each of the scene's */
    const struct step_report *steps;
    enum status cut_short; /* or STATUS_PENDING */
    const char *why_cut_short;
};

struct automation_listener {
    void *context;
    void (*scene_ended)(void *context, const struct scene_report *report, time_us now);
    void (*current_scene_changed)(void *context);
    void (*running_changed)(void *context);
};

#endif
