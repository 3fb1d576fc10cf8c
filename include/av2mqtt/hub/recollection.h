/* Values from before a restart, or from before a reload changed the device. Each stands until it is read again. */
#ifndef AV2MQTT_HUB_RECOLLECTION_H
#define AV2MQTT_HUB_RECOLLECTION_H

#include "av2mqtt/engine/engine.h"

struct recollection *recollection_new(const struct settings *settings, const struct engine *engine);
void recollection_free(struct recollection *recollection);
/* Call before engine_switch. Gives the one for the next settings, and frees this one. */
struct recollection *recollection_carry(struct recollection *recollection, const struct settings *next);

/* `state` is the JSON of all the device's values. */
void recollection_take(struct recollection *recollection, int device, const char *state);
/* NULL if there is none, or the engine knows better. */
const struct value *recollection_value(const struct recollection *recollection, int device, int property);

#endif
