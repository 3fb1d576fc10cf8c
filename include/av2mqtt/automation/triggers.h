/* Which triggers fire: on a change of state, on a message, or at a time of day. It starts no scene itself. */
#ifndef AV2MQTT_AUTOMATION_TRIGGERS_H
#define AV2MQTT_AUTOMATION_TRIGGERS_H

#include "av2mqtt/automation/standing.h"
#include "av2mqtt/automation/wall_clock.h"

struct triggers *triggers_new(const struct settings *settings, struct engine *engine, const struct standing *standing,
                              struct wall_clock clock);
void triggers_free(struct triggers *triggers);
void triggers_switch(struct triggers *triggers, const struct settings *next);

void triggers_take_event(struct triggers *triggers, const struct engine_event *event);
void triggers_take_message(struct triggers *triggers, const struct trigger_match *matches, int count);
void triggers_run(struct triggers *triggers, time_us now, time_us *wake_at);
/* The next scene to start, or NO_INDEX. All that fire together are judged before any starts, so that a button which
 * toggles between two scenes does not run both. */
int triggers_next_scene(struct triggers *triggers);

#endif
