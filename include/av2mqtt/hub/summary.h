/* What a command or a scene came to, as the makings of its result. */
#ifndef AV2MQTT_HUB_SUMMARY_H
#define AV2MQTT_HUB_SUMMARY_H

#include "av2mqtt/automation/report.h"
#include "av2mqtt/hub/json.h"

/* A zeroed one says nothing yet. */
struct summary {
    enum status status;
    struct buffer error;
    struct buffer asked; /* what failed, as in "setting Input to Laptop" */
    struct buffer why;   /* `error` without the names that it begins with; or empty */
    json_t *details;     /* the result's further members */
};

struct summary summary_of_command(const struct device_settings *device, const struct command *command);
struct summary summary_of_scene(const struct settings *settings, const struct scene_report *report);
/* Of what never became a command. `properties` is taken over; it and `error` may be NULL. */
struct summary summary_of(enum status status, const char *asked, const char *error, json_t *properties);
json_t *summary_outcome(enum status status, const char *error);
void summary_free(struct summary *summary);

#endif
