/* Scenes, triggers and schedules. It is one more sender of commands, and knows only the engine's public header. */
#ifndef AV2MQTT_AUTOMATION_AUTOMATION_H
#define AV2MQTT_AUTOMATION_AUTOMATION_H

#include "av2mqtt/automation/report.h"
#include "av2mqtt/automation/wall_clock.h"
#include "av2mqtt/engine/engine.h"

struct automation *automation_new(const struct settings *settings, struct engine *engine, struct wall_clock clock,
                                  struct automation_listener listener);
/* Only once it has settled after automation_wind_down. */
void automation_free(struct automation *automation);

/* Pass it every event of the engine's. */
void automation_take(struct automation *automation, const struct engine_event *event);
/* Call before engine_run, and again for as long as it is restless. */
time_us automation_run(struct automation *automation, time_us now);
bool automation_is_restless(const struct automation *automation);

/* `caller` comes back in the scene's report. */
void automation_start_scene(struct automation *automation, int scene, void *caller, time_us now);
/* One message, and for each trigger that listens to its topic, whether the payload passed that trigger's test. */
void automation_take_message(struct automation *automation, const struct trigger_match *matches, int count,
                             time_us now);
/* The last scene to have run, while its values hold; else NO_INDEX. */
int automation_current_scene(const struct automation *automation);
/* Whether any scene has begun and not yet ended. */
bool automation_is_running(const struct automation *automation);
/* The current scene of an earlier run of the gateway. */
void automation_recall_scene(struct automation *automation, int scene);

/* Without a broker, a publish step fails at once. Says whether that is news, so that it must run again. */
bool automation_note_broker(struct automation *automation, bool is_connected);
/* The message of a publish step, which thereby counts as sent; or NULL. Send it at once, and run again. */
const struct publication *automation_take_publication(struct automation *automation);

/* As the engine's. Switch the engine first. */
void automation_wind_down(struct automation *automation, const struct settings *next, time_us now);
bool automation_is_settled(const struct automation *automation);
void automation_switch(struct automation *automation, const struct settings *next);

#endif
