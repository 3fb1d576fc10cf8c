/* The payloads of the retained topics, made from what the engine knows at the moment of publishing. */
#include "av2mqtt/base/version.h"
#include "av2mqtt/bridge/internal.h"

#include <math.h>

enum { LINE_USE_WINDOW_MS = 5000 };

static char *value_payload(const struct device_settings *device, int property, const struct value *value)
{
    if (!value)
        return NULL;
    if (value->known && device->profile->properties[property].kind == KIND_GROUP)
        return json_finish(json_of_value(device, property, value));
    struct buffer text = {0};
    spelling_format(device, property, value, &text);
    return buffer_take(&text);
}

static char *mapped_payload(const struct bridge *bridge, const struct mapping *mapping)
{
    const struct value *value = engine_value(bridge->engine, mapping->device, mapping->property);
    for (int i = 0; value && i < mapping->value_count; i++)
        if (change_is_met(&mapping->values[i].change, value))
            return memory_text(mapping->values[i].payload);
    return value_payload(&bridge->settings->devices[mapping->device], mapping->property, value);
}

static char *all_state_payload(const struct bridge *bridge, int index)
{
    const struct device_settings *device = &bridge->settings->devices[index];
    if (engine_availability(bridge->engine, index) == AVAILABILITY_UNDECIDED)
        return NULL;
    json_t *values = json_object();
    for (int i = 0; i < device->profile->property_count; i++)
        if (device_has_state(device, i))
            json_object_set_new(values, device->profile->properties[i].name,
                                json_of_value(device, i, engine_value(bridge->engine, index, i)));
    return json_finish(values);
}

static char *health_payload(struct bridge *bridge, int device, time_us now)
{
    const struct health *health = engine_health(bridge->engine, device);
    struct branch *branch = branch_of(bridge, device);
    if (branch->measured_at == NEVER || now - branch->measured_at >= from_ms(LINE_USE_WINDOW_MS)) {
        if (branch->measured_at != NEVER)
            branch->line_use =
                fmin(1, (double)(health->line_time - branch->line_time) / (double)(now - branch->measured_at));
        branch->measured_at = now;
        branch->line_time = health->line_time;
    }
    return json_finish(
        json_pack("{sI sI sI so so ss?}", "commands", (json_int_t)health->commands, "timeouts",
                  (json_int_t)health->timeouts, "reconnects", (json_int_t)health->reconnects, "round_trip_ms",
                  health->round_trip ? json_of_number(round((double)health->round_trip / 100) / 10) : json_null(),
                  "line_use", json_of_number(round(branch->line_use * 100) / 100), "last_error", health->last_error));
}

static char *gateway_meta(const struct bridge *bridge)
{
    const struct settings *settings = bridge->settings;
    json_t *devices = json_array(), *scenes = json_array();
    for (int i = 0; i < settings->device_count; i++)
        json_array_append_new(devices, json_string(settings->devices[i].name));
    for (int i = 0; i < settings->scene_count; i++)
        json_array_append_new(scenes, json_string(settings->scenes[i].name));
    return json_finish(json_pack("{ss ss ss so s{s{ss ss so} s{ss ss}} sO}", "name", settings->gateway, "label",
                                 settings->gateway_label, "version", AV2MQTT_VERSION, "devices", devices, "properties",
                                 "scene", "kind", "select", "access", "read-write", "options", scenes, "reload", "kind",
                                 "action", "access", "write", "retained", bridge->record));
}

static char *gateway_payload(const struct bridge *bridge, enum slot_kind kind)
{
    int current = engine_current_scene(bridge->engine);
    const char *scene = current == NO_INDEX ? NULL : bridge->settings->scenes[current].name;
    switch (kind) {
    case SLOT_STATE:
        return memory_text(scene ? scene : "None");
    case SLOT_ALL_STATE:
        return json_finish(json_pack("{ss?}", "scene", scene));
    case SLOT_HEALTH:
        return json_finish(
            json_pack("{ss? ss*}", "last_error", bridge->last_error, "broker_error", bridge->broker_problem));
    case SLOT_META:
        return gateway_meta(bridge);
    /* Its `offline` is the connection's last word. */
    default:
        return bridge->stopping ? NULL : memory_text("online");
    }
}

char *state_payload(struct bridge *bridge, const struct slot *slot, time_us now)
{
    if (slot->device == NO_INDEX)
        return gateway_payload(bridge, slot->kind);
    const struct device_settings *device = &bridge->settings->devices[slot->device];
    enum availability availability =
        bridge->stopped ? AVAILABILITY_OFFLINE : engine_availability(bridge->engine, slot->device);
    switch (slot->kind) {
    case SLOT_STATE:
        return value_payload(device, slot->index, engine_value(bridge->engine, slot->device, slot->index));
    case SLOT_MAPPED_STATE:
        return mapped_payload(bridge, &bridge->settings->mappings[slot->index]);
    case SLOT_ALL_STATE:
        return all_state_payload(bridge, slot->device);
    case SLOT_HEALTH:
        return health_payload(bridge, slot->device, now);
    case SLOT_META:
        return json_finish(json_of_device(device));
    default:
        return availability == AVAILABILITY_UNDECIDED
                   ? NULL
                   : memory_text(availability == AVAILABILITY_ONLINE ? "online" : "offline");
    }
}
