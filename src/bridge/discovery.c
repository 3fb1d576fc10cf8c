#include "av2mqtt/bridge/discovery.h"

#include "av2mqtt/base/version.h"
#include "av2mqtt/hub/json.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

/* The gateway's own entities, where a slot's `index` is not a scene. */
enum { ENTITY_CURRENT_SCENE = -1, ENTITY_RELOAD = -2 };

static int add_entity(struct slot *slots, int count, int device, int index, int choice)
{
    if (slots)
        slots[count] = (struct slot){.kind = SLOT_ENTITY, .device = device, .index = index, .choice = choice};
    return count + 1;
}

int discovery_slots(const struct settings *settings, int device, struct slot *slots)
{
    int count = 0;
    if (!settings->discovery)
        return 0;
    if (device == NO_INDEX) {
        for (int i = ENTITY_RELOAD; i < settings->scene_count; i++)
            count = add_entity(slots, count, device, i, NO_INDEX);
        return count;
    }
    const struct profile *profile = settings->devices[device].profile;
    for (int i = 0; i < profile->property_count; i++) {
        const struct property *property = &profile->properties[i];
        if (property->guarded)
            continue;
        if (property->kind != KIND_ACTION)
            count = add_entity(slots, count, device, i, NO_INDEX);
        for (int choice = 0; choice < property->choice_count && property->kind == KIND_ACTION; choice++)
            count = add_entity(slots, count, device, i, choice);
        if (property->wakes && property->writable)
            count = add_entity(slots, count, device, i, SWITCH_ON);
    }
    return count;
}

static const struct property *property_of(const struct settings *settings, const struct slot *slot)
{
    return &settings->devices[slot->device].profile->properties[slot->index];
}

static const char *component(const struct settings *settings, const struct slot *slot)
{
    if (slot->device == NO_INDEX)
        return slot->index == ENTITY_RELOAD ? "button" : slot->index == ENTITY_CURRENT_SCENE ? "sensor" : "scene";
    const struct property *property = property_of(settings, slot);
    if (slot->choice != NO_INDEX)
        return "button";
    if (!property->writable)
        return property->kind == KIND_SWITCH ? "binary_sensor" : "sensor";
    return property->kind == KIND_GROUP ? "sensor" : kind_names[property->kind];
}

/* The end of the unique id. It comes from names, never labels, so that relabelling keeps an entity's history. */
static char *object_name(const struct settings *settings, const struct slot *slot)
{
    if (slot->device == NO_INDEX && slot->index < 0)
        return memory_text(slot->index == ENTITY_RELOAD ? "reload" : "scene");
    if (slot->device == NO_INDEX)
        return text_format("scene_%s", settings->scenes[slot->index].name);
    struct buffer name = {0};
    const struct property *property = property_of(settings, slot);
    buffer_printf(&name, "%s%s", property->name, slot->choice == NO_INDEX ? "" : "_");
    for (const char *at = slot->choice == NO_INDEX ? "" : property->choices[slot->choice].name; *at; at++) {
        unsigned char letter = (unsigned char)*at;
        if (isalnum(letter) || strchr(" -_", letter))
            buffer_add_byte(&name, isalnum(letter) ? tolower(letter) : '_');
        else
            buffer_printf(&name, "%02x", letter);
    }
    return buffer_take(&name);
}

char *discovery_topic(const struct settings *settings, const struct slot *slot, const char *name)
{
    char *object = object_name(settings, slot);
    char *topic = text_format("%s/%s/av2mqtt_%s_%s/%s/config", settings->discovery_prefix, component(settings, slot),
                              settings->gateway, name, object);
    free(object);
    return topic;
}

static void put(json_t *config, const char *key, const char *text)
{
    if (text)
        json_object_set_new(config, key, json_string(text));
}

static json_t *topic_of(const struct settings *settings, int device, const char *verb, const char *property)
{
    return json_sprintf("%s/%s/%s%s", settings->base_topic, settings_name_of(settings, device), verb, property);
}

static json_t *identifier(const struct settings *settings, int device)
{
    return json_sprintf("av2mqtt_%s_%s", settings->gateway, settings_name_of(settings, device));
}

/* Only keys that every release knows: an unknown one here is fatal to older ones. */
static json_t *device_block(const struct settings *settings, int index)
{
    if (index == NO_INDEX)
        return json_pack("{s[o] ss ss ss ss}", "identifiers", identifier(settings, index), "name",
                         settings->gateway_label, "manufacturer", "av2mqtt", "model", "Gateway", "sw_version",
                         AV2MQTT_VERSION);
    const struct device_settings *device = &settings->devices[index];
    return json_pack("{s[o] ss ss* ss* so}", "identifiers", identifier(settings, index), "name", device->label,
                     "manufacturer", device->profile->manufacturer, "model", device->profile->model, "via_device",
                     identifier(settings, NO_INDEX));
}

static void describe_gateway_entity(json_t *config, const struct settings *settings, int index)
{
    if (index == ENTITY_CURRENT_SCENE) {
        json_object_update_new(config, json_pack("{ss ss so}", "name", "Scene", "icon", "mdi:palette", "state_topic",
                                                 topic_of(settings, NO_INDEX, "state/", "scene")));
    } else if (index == ENTITY_RELOAD) {
        json_object_update_new(config, json_pack("{ss ss ss so}", "name", "Reload configuration", "icon", "mdi:reload",
                                                 "entity_category", "config", "command_topic",
                                                 topic_of(settings, NO_INDEX, "set/", "reload")));
    } else {
        json_object_update_new(config, json_pack("{ss ss so}", "name", settings->scenes[index].label, "payload_on",
                                                 settings->scenes[index].name, "command_topic",
                                                 topic_of(settings, NO_INDEX, "set/", "scene")));
    }
}

static void describe_button(json_t *config, const struct device_settings *device, const struct slot *slot)
{
    const struct property *property = &device->profile->properties[slot->index];
    char *words = memory_text(property->wakes ? "on" : device_choice_name(device, slot->index, slot->choice));
    for (char *at = words; (at = strchr(at, '_'));)
        *at = ' ';
    json_object_set_new(config, "name", json_sprintf("%s %s", property->label, words));
    put(config, "payload_press", property->choices[slot->choice].name);
    free(words);
}

static void describe_options(json_t *config, const struct device_settings *device, int index)
{
    json_t *options = json_array();
    for (int i = 0; i < device->profile->properties[index].choice_count; i++)
        if (device_allows_choice(device, index, i))
            json_array_append_new(options, json_string(device_choice_name(device, index, i)));
    json_object_set(config, "options", options);
    char *list = json_finish(options);
    /* State stays true outside `only`, and Home Assistant logs an error for a state that is no option. A JSON list of
     * strings is a Jinja one too, whatever the labels hold. */
    if (device->properties[index].allowed && device_has_state(device, index))
        json_object_set_new(config, "value_template", json_sprintf("{{ value if value in %s else 'None' }}", list));
    free(list);
}

static void describe_value(json_t *config, const struct device_settings *device, int index)
{
    const struct property *property = &device->profile->properties[index];
    put(config, "name", property->label);
    put(config, "device_class", property->device_class);
    put(config, "unit_of_measurement", property->unit);
    if (property->kind == KIND_SWITCH) {
        put(config, "payload_on", device_choice_name(device, index, SWITCH_ON));
        put(config, "payload_off", device_choice_name(device, index, SWITCH_OFF));
    } else if (property->kind == KIND_GROUP) {
        put(config, "value_template",
            "{{ 'None' if value == 'None' else '%dx%d+%d+%d' % (value_json.width, value_json.height, value_json.x, "
            "value_json.y) }}");
    } else if (property->kind == KIND_SELECT && property->writable) {
        describe_options(config, device, index);
    } else if (property->kind == KIND_NUMBER && property->writable) {
        json_object_update_new(config,
                               json_pack("{so so so}", "min", json_of_number(value_scaled(property, property->minimum)),
                                         "max", json_of_number(value_scaled(property, property->maximum)), "step",
                                         json_of_number(property->step)));
    }
}

/* False if this device has no such entity. */
static bool describe_device_entity(json_t *config, const struct settings *settings, const struct slot *slot)
{
    const struct device_settings *device = &settings->devices[slot->device];
    const struct property *property = property_of(settings, slot);
    bool is_button = slot->choice != NO_INDEX, is_control = property->writable && property->kind != KIND_GROUP;
    bool has_state = !is_button && device_has_state(device, slot->index);
    if (device->properties[slot->index].hidden || !(is_control || has_state) ||
        (is_button && !device_allows_choice(device, slot->index, slot->choice)))
        return false;
    if (is_button)
        describe_button(config, device, slot);
    else
        describe_value(config, device, slot->index);
    put(config, "icon", property->icon);
    if (is_control)
        json_object_set_new(config, "command_topic", topic_of(settings, slot->device, "set/", property->name));
    if (has_state)
        json_object_set_new(config, "state_topic", topic_of(settings, slot->device, "state/", property->name));
    enum display display = is_button && property->choices[slot->choice].everyday ? DISPLAY_EVERYDAY : property->display;
    if (display != DISPLAY_EVERYDAY)
        put(config, "entity_category", is_control ? "config" : "diagnostic");
    if (display == DISPLAY_RARE)
        json_object_set_new(config, "enabled_by_default", json_false());
    /* Some devices say nothing in standby, and count as offline just when this button is needed. */
    if (!(is_button && property->wakes))
        json_array_append_new(json_object_get(config, "availability"),
                              json_pack("{so}", "topic", topic_of(settings, slot->device, "availability", "")));
    return true;
}

char *discovery_payload(const struct settings *settings, const struct slot *slot)
{
    json_t *config =
        json_pack("{s[{so}] ss si so s{ss ss}}", "availability", "topic",
                  topic_of(settings, NO_INDEX, "availability", ""), "availability_mode", "all", "qos", 1, "device",
                  device_block(settings, slot->device), "origin", "name", "av2mqtt", "sw_version", AV2MQTT_VERSION);
    if (slot->device == NO_INDEX) {
        describe_gateway_entity(config, settings, slot->index);
    } else if (!describe_device_entity(config, settings, slot)) {
        /* Cleared rather than left out, so that all devices of a profile share one entry in the record. */
        json_decref(config);
        return memory_text("");
    }
    const char *owner = settings_name_of(settings, slot->device);
    char *object = object_name(settings, slot), *entity = text_format("%s_%s", owner, object);
    for (char *at = entity; (at = strchr(at, '-'));)
        *at = '_';
    json_object_set_new(config, "unique_id", json_sprintf("av2mqtt_%s_%s_%s", settings->gateway, owner, object));
    /* Releases before 2025.10 know only the first key, and those from 2026.4 only the second. */
    put(config, "object_id", entity);
    json_object_set_new(config, "default_entity_id", json_sprintf("%s.%s", component(settings, slot), entity));
    free(entity);
    free(object);
    return json_finish(config);
}
