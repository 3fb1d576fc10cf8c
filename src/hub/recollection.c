#include "av2mqtt/hub/recollection.h"

#include "av2mqtt/hub/json.h"

#include <stdlib.h>

struct recollection {
    const struct settings *settings;
    const struct engine *engine;
    struct value *values[]; /* for each device NULL, or one for each property */
};

struct recollection *recollection_new(const struct settings *settings, const struct engine *engine)
{
    struct recollection *recollection =
        memory_new(sizeof *recollection + (size_t)settings->device_count * sizeof(struct value *));
    recollection->settings = settings;
    recollection->engine = engine;
    return recollection;
}

void recollection_free(struct recollection *recollection)
{
    for (int i = 0; i < recollection->settings->device_count; i++)
        free(recollection->values[i]);
    free(recollection);
}

static void take(struct recollection *recollection, int index, json_t *state)
{
    const struct device_settings *device = &recollection->settings->devices[index];
    const struct profile *profile = device->profile;
    if (!recollection->values[index] && json_object_size(state)) {
        recollection->values[index] = memory_new((size_t)profile->property_count * sizeof(struct value));
        for (int i = 0; i < profile->property_count; i++)
            if (device_has_state(device, i))
                recollection->values[index][i] =
                    json_to_value(device, i, json_object_get(state, profile->properties[i].name));
    }
    json_decref(state);
}

void recollection_take(struct recollection *recollection, int device, const char *state)
{
    struct buffer error = {0};
    take(recollection, device, json_parse(state, &error));
    buffer_free(&error);
}

const struct value *recollection_value(const struct recollection *recollection, int device, int property)
{
    const struct value *values = recollection->values[device];
    return values && values[property].known && !engine_value_was_read(recollection->engine, device, property)
               ? &values[property]
               : NULL;
}

static json_t *last_state(const struct recollection *recollection, int index)
{
    const struct device_settings *device = &recollection->settings->devices[index];
    json_t *state = json_object();
    for (int i = 0; i < device->profile->property_count; i++) {
        const struct value *value = recollection_value(recollection, index, i);
        json_object_set_new(state, device->profile->properties[i].name,
                            json_of_value(device, i, value ? value : engine_value(recollection->engine, index, i)));
    }
    return state;
}

struct recollection *recollection_carry(struct recollection *recollection, const struct settings *next)
{
    struct recollection *carried = recollection_new(next, recollection->engine);
    for (int i = 0; i < recollection->settings->device_count; i++) {
        const struct device_settings *device = &recollection->settings->devices[i];
        int index = settings_find_device(next, device->name, NULL);
        if (index == NO_INDEX)
            continue;
        if (next->devices[index].fingerprint != device->fingerprint) {
            take(carried, index, last_state(recollection, i));
        } else {
            carried->values[index] = recollection->values[i];
            recollection->values[i] = NULL;
        }
    }
    recollection_free(recollection);
    return carried;
}
