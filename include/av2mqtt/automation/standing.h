/* Where each scene stands: whether it is in effect, which `during` asks, and which is the current one. */
#ifndef AV2MQTT_AUTOMATION_STANDING_H
#define AV2MQTT_AUTOMATION_STANDING_H

#include "av2mqtt/automation/report.h"
#include "av2mqtt/engine/engine.h"

enum effect {
    EFFECT_NONE,
    EFFECT_PENDING, /* it is running; or the gateway has restarted, and not all of its values have been read */
    EFFECT_FULL,    /* it has ended, and no other scene has touched its devices since */
};

struct standing *standing_new(const struct settings *settings, const struct engine *engine);
void standing_free(struct standing *standing);
void standing_switch(struct standing *standing, const struct settings *next);

void standing_note_start(struct standing *standing, int scene);
void standing_note_end(struct standing *standing, const struct scene_report *report);
void standing_recall(struct standing *standing, int scene);
/* Call after values or availability have changed. Says whether the current scene has. */
bool standing_update(struct standing *standing);

enum effect standing_effect(const struct standing *standing, int scene);
int standing_current(const struct standing *standing);
bool scenes_share_a_device(const struct scene *a, const struct scene *b);

#endif
