/* The one result of each call and scene: its JSON for the front ends, and its line in the log. */
#ifndef AV2MQTT_HUB_RESULTS_H
#define AV2MQTT_HUB_RESULTS_H

#include "av2mqtt/hub/audience.h"
#include "av2mqtt/hub/summary.h"

/* Who asked, and so whose result it is. */
struct caller {
    struct link link;
    struct results *results;
    char *id; /* JSON text, or NULL */
    const struct front_end *from;
    void *token;
    time_us asked_at;
};

struct results *results_new(const struct settings *settings, const struct audience *audience);
void results_free(struct results *results);
void results_switch(struct results *results, const struct settings *next);

/* `call` is NULL for a signal. */
struct caller *caller_new(struct results *results, const struct call *call, time_us now);
/* Each sends the result and frees the caller, and the summary or command. */
void results_send(struct caller *caller, int device, struct summary summary, time_us now);
/* For what has been logged in full already. */
void results_send_unlogged(struct caller *caller, int device, struct summary summary, time_us now);
/* The `done` of a command whose sender is a caller. */
void results_of_command(struct command *command, time_us now);
void results_of_scene(struct results *results, const struct scene_report *report, time_us now);

#endif
