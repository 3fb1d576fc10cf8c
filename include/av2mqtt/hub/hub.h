/* The gateway without its front ends and its I/O. It owns the settings, the engine and the automation, takes calls with
 * the payloads that docs/topics.md describes, and tells every front end the news. */
#ifndef AV2MQTT_HUB_HUB_H
#define AV2MQTT_HUB_HUB_H

#include "av2mqtt/automation/automation.h"
#include "av2mqtt/hub/front_end.h"

/* Gives new settings, or NULL with the reasons in `problems`. */
typedef struct settings *settings_loader(void *context, struct problems *problems);

struct hub_host {
    void *context;
    settings_loader *load;
    struct port_opener opener;
    struct wall_clock clock;
};

/* Takes over the settings. */
struct hub *hub_new(struct settings *settings, struct hub_host host, time_us now);
/* Calls that are still open get their results, so free it before its front ends. */
void hub_free(struct hub *hub);
void hub_join(struct hub *hub, struct front_end *front_end);
void hub_leave(struct hub *hub, struct front_end *front_end);
void hub_want_frames(struct hub *hub, struct front_end *front_end, bool wanted);

/* Call after every input, and at the time that it gives. */
time_us hub_run(struct hub *hub, time_us now);
void hub_call(struct hub *hub, const struct call *call, time_us now);
/* A live message on a topic that these triggers listen to. */
void hub_take_message(struct hub *hub, const int *triggers, int count, const char *payload, size_t length, time_us now);
void hub_reload(struct hub *hub, time_us now);
void hub_stop(struct hub *hub, time_us now);
bool hub_is_stopping(const struct hub *hub);
/* Whether every call has its result, and the lines are quiet. */
bool hub_has_stopped(const struct hub *hub);

/* Valid until NEWS_RELOADED. */
const struct settings *hub_settings(const struct hub *hub);
/* What the device last said, perhaps to an earlier run of the gateway. NULL while there is nothing to say. */
const struct value *hub_value(const struct hub *hub, int device, int property);
bool hub_value_is_recalled(const struct hub *hub, int device, int property);
enum availability hub_availability(const struct hub *hub, int device);
const struct health *hub_health(const struct hub *hub, int device);
/* Or NO_INDEX. */
int hub_current_scene(const struct hub *hub);
bool hub_is_running_scene(const struct hub *hub);
bool hub_has_broker(const struct hub *hub);
/* Each is NULL while all is well. */
const char *hub_reload_error(const struct hub *hub);
const char *hub_broker_problem(const struct hub *hub);

/* For the MQTT front end. */
/* What an earlier run published as the device's, or the gateway's, whole state. It stands until it is read again. */
void hub_recall(struct hub *hub, int device, const char *state);
void hub_note_broker_problem(struct hub *hub, const char *problem);
/* Each is as in automation.h. */
bool hub_note_broker(struct hub *hub, bool is_connected);
const struct publication *hub_take_publication(struct hub *hub);

#endif
