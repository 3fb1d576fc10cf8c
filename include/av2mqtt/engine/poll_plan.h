/* Which property to read when nobody has asked for one. */
#ifndef AV2MQTT_ENGINE_POLL_PLAN_H
#define AV2MQTT_ENGINE_POLL_PLAN_H

#include "av2mqtt/engine/parts.h"

/* Each is NO_INDEX if nothing of its kind is due. */
struct due_polls {
    int watched; /* has an interval of its own, or a trigger depends on it */
    int routine;
};

struct poll_plan *poll_plan_new(const struct parts *parts);
void poll_plan_free(struct poll_plan *plan);

struct due_polls poll_plan_due(const struct poll_plan *plan, time_us now, time_us *wake_at);
/* What to ask of a device that is only probed. */
int poll_plan_probe(const struct poll_plan *plan);
void poll_plan_note_asked(struct poll_plan *plan, int property);
/* Whether all has been asked that must be known before the device counts as online. */
bool poll_plan_has_joined(const struct poll_plan *plan);
/* Whether an answer for this property shows that the device has finished starting. */
bool poll_shows_start(const struct property *property);

#endif
