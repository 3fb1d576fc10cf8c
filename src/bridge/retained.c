#include "av2mqtt/bridge/retained.h"

#include "av2mqtt/bridge/discovery.h"

char *retained_topic(const struct settings *settings, const struct slot *slot, const char *name)
{
    static const char *const endings[] = {[SLOT_META] = "meta",
                                          [SLOT_ALL_STATE] = "state",
                                          [SLOT_HEALTH] = "health",
                                          [SLOT_AVAILABILITY] = "availability"};
    static const char *const gateway_states[] = {[GATEWAY_SCENE] = "scene", [GATEWAY_RUNNING] = "running"};
    const struct device_settings *device = slot->device == NO_INDEX ? NULL : &settings->devices[slot->device];
    switch (slot->kind) {
    case SLOT_COMMON_ENTITY:
    case SLOT_PROPERTY_ENTITY:
    case SLOT_SCENE_ENTITY:
        return discovery_topic(settings, slot, name);
    case SLOT_MAPPED_STATE:
        return settings->mappings[slot->index].state_topic ? memory_text(settings->mappings[slot->index].state_topic)
                                                           : NULL;
    case SLOT_STATE:
        if (device && !device_has_state(device, slot->index))
            return NULL;
        return text_format("%s/%s/state/%s", settings->base_topic, name,
                           device ? device->profile->properties[slot->index].name : gateway_states[slot->index]);
    default:
        if (slot->kind == SLOT_ALL_STATE && device && !device->feedback)
            return NULL;
        return text_format("%s/%s/%s", settings->base_topic, name, endings[slot->kind]);
    }
}

static char *value_payload(const struct hub *hub, int index, int property)
{
    const struct settings *settings = hub_settings(hub);
    if (index == NO_INDEX && property == GATEWAY_RUNNING)
        return memory_text(hub_is_running_scene(hub) ? "ON" : "OFF");
    if (index == NO_INDEX)
        return memory_text(hub_current_scene(hub) == NO_INDEX ? "None" : settings->scenes[hub_current_scene(hub)].name);
    const struct device_settings *device = &settings->devices[index];
    const struct value *value = hub_value(hub, index, property);
    if (!value)
        return NULL;
    if (value->known && device->profile->properties[property].kind == KIND_GROUP)
        return json_finish(json_of_value(device, property, value));
    struct buffer text = {0};
    spelling_format(device, property, value, &text);
    return buffer_take(&text);
}

static char *mapped_payload(const struct hub *hub, const struct mapping *mapping)
{
    const struct value *value = hub_value(hub, mapping->device, mapping->property);
    for (int i = 0; value && i < mapping->value_count; i++)
        if (change_is_met(&mapping->values[i].change, value))
            return memory_text(mapping->values[i].payload);
    return value_payload(hub, mapping->device, mapping->property);
}

static char *meta_payload(const struct hub *hub, int device, json_t *record)
{
    json_t *meta = view_meta(hub, device);
    if (device == NO_INDEX)
        json_object_set(meta, "retained", record);
    return json_finish(meta);
}

char *retained_payload(const struct hub *hub, const struct slot *slot, json_t *record, struct line_meter *meter,
                       time_us now)
{
    const char *availability = view_availability(hub, slot->device);
    switch (slot->kind) {
    case SLOT_COMMON_ENTITY:
    case SLOT_PROPERTY_ENTITY:
    case SLOT_SCENE_ENTITY:
        return discovery_payload(hub_settings(hub), slot);
    case SLOT_STATE:
        return value_payload(hub, slot->device, slot->index);
    case SLOT_MAPPED_STATE:
        return mapped_payload(hub, &hub_settings(hub)->mappings[slot->index]);
    case SLOT_ALL_STATE:
        return availability ? json_finish(view_state(hub, slot->device)) : NULL;
    case SLOT_HEALTH:
        return json_finish(view_health(hub, slot->device, meter, now));
    case SLOT_META:
        return meta_payload(hub, slot->device, record);
    default:
        /* The gateway's own `offline` is the connection's last word. */
        return !availability || (slot->device == NO_INDEX && hub_is_stopping(hub)) ? NULL : memory_text(availability);
    }
}
