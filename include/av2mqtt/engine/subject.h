/* Which device a part of the engine works for, and where its news goes. A reload changes the settings and the index. */
#ifndef AV2MQTT_ENGINE_SUBJECT_H
#define AV2MQTT_ENGINE_SUBJECT_H

#include "av2mqtt/engine/event.h"
#include "av2mqtt/model/device.h"

struct subject {
    const struct device_settings *settings;
    const struct profile *profile;
    int index;
    bool is_stopping; /* so it begins nothing new */
    struct engine_listener listener;
    struct health health;
};

const struct property *subject_property(const struct subject *subject, int property);
void subject_tell(const struct subject *subject, struct engine_event event);
void subject_note_error(struct subject *subject, const char *error);

#endif
