/* Users' gets. One waits for the writes before it, and then any read that begins answers it. A get of one property
 * goes before later writes; a get of everything takes seconds, and gives way to them. */
#ifndef AV2MQTT_ENGINE_GETS_H
#define AV2MQTT_ENGINE_GETS_H

#include "av2mqtt/engine/outcome.h"
#include "av2mqtt/engine/parts.h"

/* The next property that a get waits for, or NO_INDEX. */
int gets_next(const struct parts *parts, bool *is_for_all);
/* Ends the items that fresh readings have answered. */
void gets_resolve(const struct parts *parts, time_us now);
/* Ends those that waited for a read which gave no value. */
void gets_fail(const struct parts *parts, int property, time_us asked_at, const struct outcome *outcome, time_us now);

#endif
