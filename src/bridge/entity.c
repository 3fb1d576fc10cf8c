#include "av2mqtt/bridge/entity.h"

#include "av2mqtt/base/version.h"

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

json_t *entity_new(const struct settings *settings, int device)
{
    json_t *entity =
        json_pack("{s[] ss si so s{ss ss}}", "availability", "availability_mode", "all", "qos", 1, "device",
                  device_block(settings, device), "origin", "name", "av2mqtt", "sw_version", AV2MQTT_VERSION);
    entity_depend_on(entity, settings, NO_INDEX);
    return entity;
}

void entity_put(json_t *entity, const char *key, const char *text)
{
    if (text)
        json_object_set_new(entity, key, json_string(text));
}

void entity_put_topic(json_t *entity, const char *key, const struct settings *settings, int device, const char *verb,
                      const char *property)
{
    json_object_set_new(entity, key, topic_of(settings, device, verb, property));
}

void entity_depend_on(json_t *entity, const struct settings *settings, int device)
{
    json_array_append_new(json_object_get(entity, "availability"),
                          json_pack("{so}", "topic", topic_of(settings, device, "availability", "")));
}

void entity_put_display(json_t *entity, enum display display, bool is_control)
{
    if (display != DISPLAY_EVERYDAY)
        entity_put(entity, "entity_category", is_control ? "config" : "diagnostic");
    if (display == DISPLAY_RARE)
        json_object_set_new(entity, "enabled_by_default", json_false());
}
