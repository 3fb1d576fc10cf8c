/* What a device would do with each kind of turn on its line. */
#ifndef AV2MQTT_ENGINE_AGENDA_H
#define AV2MQTT_ENGINE_AGENDA_H

#include "av2mqtt/engine/task.h"
#include "av2mqtt/engine/write.h"

struct agenda *agenda_new(const struct parts *parts, struct write *write);
void agenda_free(struct agenda *agenda);

/* A bit for each kind of turn that it has a use for now. */
unsigned agenda_turns(const struct agenda *agenda, time_us now, time_us *wake_at);
/* NULL if what was waiting turned out not to need the line. */
struct task *agenda_take(struct agenda *agenda, enum turn turn, time_us now);
/* Whether all has been asked that must be known before the device counts as online. */
bool agenda_has_joined(const struct agenda *agenda);
/* The device is greeted before anything else, if its profile has a greeting. */
void agenda_want_greeting(struct agenda *agenda, bool wanted);
/* Forgets requests that are half done. */
void agenda_interrupt(struct agenda *agenda);

#endif
