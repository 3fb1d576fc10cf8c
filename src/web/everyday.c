#include "av2mqtt/web/everyday.h"

#include "av2mqtt/hub/hub.h"

static bool is_offered(const struct device_settings *device, int index)
{
    return !device->properties[index].hidden && !device->profile->properties[index].guarded;
}

static bool is_everyday(const struct device_settings *device, int index)
{
    return is_offered(device, index) && device->profile->properties[index].display == DISPLAY_EVERYDAY;
}

/* A profile can pick a few keys of a remote control for everyday use. */
static bool is_everyday_key(const struct device_settings *device, int index, int choice)
{
    const struct property *property = &device->profile->properties[index];
    return is_offered(device, index) && property->kind == KIND_ACTION && property->choices[choice].everyday &&
           device_allows_choice(device, index, choice);
}

bool everyday_covers(const struct device_settings *device, const struct change *change)
{
    if (!device)
        return change->property == GATEWAY_SCENE;
    return is_everyday(device, change->property) ||
           (change->operation == OPERATION_SET && is_everyday_key(device, change->property, change->fields[0]));
}

static json_t *captions_of(const struct device_settings *device, int index)
{
    const struct property *property = &device->profile->properties[index];
    json_t *captions = json_object();
    for (int i = 0; i < property->choice_count; i++)
        if (property->choices[i].button_label)
            json_object_set_new(captions, property->choices[i].name, json_string(property->choices[i].button_label));
    return captions;
}

static json_t *everyday_keys(const struct device_settings *device, int index)
{
    json_t *keys = json_array();
    for (int i = 0; i < device->profile->properties[index].choice_count; i++)
        if (is_everyday_key(device, index, i))
            json_array_append_new(keys, json_string(device_choice_name(device, index, i)));
    return keys;
}

/* The outputs of one crosspoint follow each other, from 1 on. */
static void add_output(json_t *matrices, const struct property *property)
{
    if (property->output == 1) {
        json_t *inputs = json_array();
        for (int i = 0; i < property->choice_count; i++)
            json_array_append_new(inputs, json_string(property->choices[i].name));
        json_array_append_new(matrices, json_pack("{s[] so}", "outputs", "inputs", inputs));
    }
    json_t *last = json_array_get(matrices, json_array_size(matrices) - 1);
    json_array_append_new(json_object_get(last, "outputs"), json_string(property->name));
}

json_t *everyday_layout(const struct device_settings *device)
{
    const struct profile *profile = device->profile;
    json_t *everyday = json_array(), *buttons = json_object(), *matrices = json_array(), *guarded = json_array(),
           *captions = json_object();
    for (int i = 0; i < profile->property_count; i++) {
        const struct property *property = &profile->properties[i];
        json_t *keys = everyday_keys(device, i);
        if (!is_everyday(device, i) && json_array_size(keys))
            json_object_set(buttons, property->name, keys);
        if (is_everyday(device, i) || json_array_size(keys))
            json_array_append_new(everyday, json_string(property->name));
        if (property->is_crosspoint && property->output)
            add_output(matrices, property);
        if (property->kind == KIND_ACTION)
            json_object_set_new(captions, property->name, captions_of(device, i));
        if (property->guarded)
            json_array_append_new(guarded, json_string(property->name));
        json_decref(keys);
    }
    int power = profile->power != NO_INDEX ? profile->power : profile_find(profile, "power");
    return json_pack("{so so so so so ss? sb sb sb}", "captions", captions, "everyday", everyday, "buttons", buttons,
                     "matrices", matrices, "guarded", guarded, "power",
                     power == NO_INDEX ? NULL : profile->properties[power].name, "sleeps", profile->power != NO_INDEX,
                     "raw", device->allow_raw, "binary", profile->is_binary);
}
