#include "av2mqtt/bridge/property_entity.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

const char *property_entity_component(const struct property *property, int choice)
{
    if (choice != NO_INDEX)
        return "button";
    if (!property->writable)
        return property->kind == KIND_SWITCH ? "binary_sensor" : "sensor";
    return property->kind == KIND_GROUP ? "sensor" : kind_names[property->kind];
}

/* It comes from names, never labels, so that relabelling keeps an entity's history. */
char *property_entity_object(const struct property *property, int choice)
{
    struct buffer name = {0};
    buffer_printf(&name, "%s%s", property->name, choice == NO_INDEX ? "" : "_");
    for (const char *at = choice == NO_INDEX ? "" : property->choices[choice].name; *at; at++) {
        unsigned char letter = (unsigned char)*at;
        if (isalnum(letter) || strchr(" -_", letter))
            buffer_add_byte(&name, isalnum(letter) ? tolower(letter) : '_');
        else
            buffer_printf(&name, "%02x", letter);
    }
    return buffer_take(&name);
}

static char *button_words(const struct device_settings *device, int index, int choice)
{
    const struct choice *option = &device->profile->properties[index].choices[choice];
    const char *label = device->properties[index].labels ? device->properties[index].labels[choice] : NULL;
    if (label || option->button_label)
        return memory_text(label ? label : option->button_label);
    char *words = memory_text(option->name);
    for (char *at = words; (at = strchr(at, '_'));)
        *at = ' ';
    words[0] = (char)toupper((unsigned char)words[0]);
    return words;
}

static void describe_button(json_t *entity, const struct device_settings *device, int index, int choice)
{
    const struct property *property = &device->profile->properties[index];
    const char *label = device->properties[index].label;
    char *words = button_words(device, index, choice);
    /* The property's label keeps its buttons together in a list. One that is shown apart does not need it. */
    json_object_set_new(entity, "name",
                        property->wakes                      ? json_sprintf("%s on", label)
                        : property->choices[choice].everyday ? json_string(words)
                                                             : json_sprintf("%s: %s", label, words));
    entity_put(entity, "payload_press", property->choices[choice].name);
    free(words);
}

/* State stays true outside `only`, and Home Assistant logs an error for a state that is no option. */
static void describe_options(json_t *entity, const struct device_settings *device, int index)
{
    json_t *options = json_array();
    for (int i = 0; i < device->profile->properties[index].choice_count; i++)
        if (device_allows_choice(device, index, i))
            json_array_append_new(options, json_string(device_choice_name(device, index, i)));
    json_object_set(entity, "options", options);
    /* A JSON list of strings is a Jinja one too, whatever the labels hold. */
    char *list = json_finish(options);
    if (device->properties[index].allowed && device_has_state(device, index))
        json_object_set_new(entity, "value_template", json_sprintf("{{ value if value in %s else 'None' }}", list));
    free(list);
}

/* Likewise for a number outside `min` and `max`, which is then left to an attribute. */
static void describe_range(json_t *entity, const struct settings *settings, int device, int index)
{
    const struct property *property = &settings->devices[device].profile->properties[index];
    const struct property_settings *limits = &settings->devices[device].properties[index];
    double lowest = value_scaled(property, limits->minimum), highest = value_scaled(property, limits->maximum);
    json_object_update_new(entity, json_pack("{so so so}", "min", json_of_number(lowest), "max",
                                             json_of_number(highest), "step", json_of_number(property->step)));
    if ((limits->minimum == property->minimum && limits->maximum == property->maximum) ||
        !device_has_state(&settings->devices[device], index))
        return;
    json_object_set_new(entity, "value_template",
                        json_sprintf("{{ value if value | is_number and %.15g <= value | float <= %.15g else 'None' }}",
                                     lowest, highest));
    entity_put_topic(entity, "json_attributes_topic", settings, device, "state/", property->name);
    entity_put(entity, "json_attributes_template", "{{ {'device_value': value | float(none)} | to_json }}");
}

static bool is_main_switch(const struct profile *profile, int index)
{
    return profile->properties[index].kind == KIND_SWITCH && profile->properties[index].writable &&
           index == (profile->power != NO_INDEX ? profile->power : profile_find(profile, "power"));
}

static void describe_value(json_t *entity, const struct settings *settings, int owner, int index)
{
    const struct device_settings *device = &settings->devices[owner];
    const struct property *property = &device->profile->properties[index];
    const char *label = device->properties[index].label;
    /* Without a name of its own it takes the device's, and so "turn on the receiver" finds it. */
    bool is_nameless = is_main_switch(device->profile, index) && label == property->label;
    json_object_set_new(entity, "name", is_nameless ? json_null() : json_string(label));
    entity_put(entity, "device_class", property->derived ? "enum" : property->device_class);
    entity_put(entity, "unit_of_measurement", property->unit);
    if (property->kind == KIND_SWITCH) {
        entity_put(entity, "payload_on", device_choice_name(device, index, SWITCH_ON));
        entity_put(entity, "payload_off", device_choice_name(device, index, SWITCH_OFF));
    } else if (property->kind == KIND_GROUP) {
        entity_put(entity, "value_template",
                   "{{ 'None' if value == 'None' else '%dx%d+%d+%d' % (value_json.width, value_json.height, "
                   "value_json.x, value_json.y) }}");
    } else if (property->kind == KIND_SELECT && (property->writable || property->derived)) {
        describe_options(entity, device, index);
    } else if (property->kind == KIND_NUMBER && property->writable) {
        describe_range(entity, settings, owner, index);
    }
}

json_t *property_entity_new(const struct settings *settings, int device, int index, int choice)
{
    const struct device_settings *owner = &settings->devices[device];
    const struct property *property = &owner->profile->properties[index];
    bool is_button = choice != NO_INDEX, is_control = property->writable && property->kind != KIND_GROUP;
    bool has_state = !is_button && device_has_state(owner, index);
    if (owner->properties[index].hidden || !(is_control || has_state) ||
        (is_button && !device_allows_choice(owner, index, choice)))
        return NULL;
    json_t *entity = entity_new(settings, device);
    if (is_button)
        describe_button(entity, owner, index, choice);
    else
        describe_value(entity, settings, device, index);
    entity_put(entity, "icon", property->icon);
    if (is_control)
        entity_put_topic(entity, "command_topic", settings, device, "set/", property->name);
    if (has_state)
        entity_put_topic(entity, "state_topic", settings, device, "state/", property->name);
    /* The power state belongs beside the switch: it is why a projector that is on takes no command yet. */
    bool is_up_front = is_button ? property->choices[choice].everyday : property->derived;
    entity_put_display(entity, is_up_front ? DISPLAY_EVERYDAY : property->display, is_control);
    /* A device that is silent in standby, and not known for it, counts as offline just when this button is needed. */
    if (!(is_button && property->wakes))
        entity_depend_on(entity, settings, device);
    return entity;
}
