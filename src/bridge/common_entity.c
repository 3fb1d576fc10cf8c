#include "av2mqtt/bridge/common_entity.h"

#include "av2mqtt/model/command.h"

#include <stdlib.h>

enum owners { OF_GATEWAY = 1, OF_DEVICES = 2, OF_BOTH = OF_GATEWAY | OF_DEVICES };

struct common_entity {
    const char *component, *object, *name, *icon;
    const char *state_topic, *command_topic; /* the ends of the owner's */
    const char *value_template, *unit;
    void (*add_more)(json_t *entity, const struct settings *settings);
    enum owners owners;
    enum display display;
};

static void add_failure_types(json_t *entity, const struct settings *settings)
{
    (void)settings;
    json_t *types = json_array();
    for (enum status status = STATUS_OK; status <= STATUS_CANCELLED; status++)
        if (status_is_failure(status))
            json_array_append_new(types, json_string(status_name(status)));
    json_object_set_new(entity, "event_types", types);
}

static void add_scene_labels(json_t *entity, const struct settings *settings)
{
    json_t *labels = json_object();
    for (int i = 0; i < settings->scene_count; i++)
        json_object_set_new(labels, settings->scenes[i].name, json_string(settings->scenes[i].label));
    /* A JSON object of strings is a Jinja one too, whatever the labels hold. */
    char *table = json_finish(labels);
    json_object_set_new(entity, "value_template", json_sprintf("{{ %s.get(value) }}", table));
    free(table);
}

/* A state holds 255 characters. */
#define SHORTENED " | truncate(255, true, '…', 0)"
/* The topic is emptied when its device leaves the configuration. */
#define UNLESS_CLEARED(expression) "{{ (" expression ") if value else none }}"

/* No object of the gateway's may start with scene_, as those are the scenes'. The recorder writes a row for each change
 * of state, so the figures that move while all is well are rare, and start disabled. */
static const struct common_entity ENTITIES[] = {
    {"button", "reload", "Reload configuration", "mdi:reload", .command_topic = "set/reload", .owners = OF_GATEWAY,
     .display = DISPLAY_SETTING},
    {"sensor", "scene", "Scene", "mdi:palette", "state/scene", .owners = OF_GATEWAY},
    {"sensor", "current_scene", "Current scene", "mdi:palette", "state/scene", .add_more = add_scene_labels,
     .owners = OF_GATEWAY},
    {"binary_sensor", "running", "Scene running", "mdi:play-circle-outline", "state/running", .owners = OF_GATEWAY},

    {"event", "failure", "Failure", "mdi:alert-circle-outline", "result",
     .value_template = "{{ {'event_type': value_json.status, 'message': value_json.message} | to_json "
                       "if 'message' in value_json else '' }}",
     .add_more = add_failure_types, .owners = OF_BOTH, .display = DISPLAY_SETTING},
    /* A device's Activity shows only an event's type, and this puts the sentence there. A success keeps the state. */
    {"sensor", "last_failure", "Last failure", "mdi:alert-circle-outline", "result",
     .value_template = "{{ value_json.message" SHORTENED " if 'message' in value_json "
                       "else this.state if has_value(entity_id) else none }}",
     .owners = OF_BOTH, .display = DISPLAY_SETTING},

    {"sensor", "health_last_error", "Last error", "mdi:serial-port", "health",
     .value_template = UNLESS_CLEARED("value_json.last_error" SHORTENED " if value_json.last_error else none"),
     .owners = OF_DEVICES, .display = DISPLAY_SETTING},
    {"sensor", "health_timeouts", "Timeouts", "mdi:timer-alert-outline", "health",
     .value_template = UNLESS_CLEARED("value_json.timeouts"), .owners = OF_DEVICES, .display = DISPLAY_SETTING},
    {"sensor", "health_reconnects", "Reconnects", "mdi:connection", "health",
     .value_template = UNLESS_CLEARED("value_json.reconnects"), .owners = OF_DEVICES, .display = DISPLAY_SETTING},
    {"sensor", "health_commands", "Commands", "mdi:counter", "health",
     .value_template = UNLESS_CLEARED("value_json.commands"), .owners = OF_DEVICES, .display = DISPLAY_RARE},
    {"sensor", "health_round_trip", "Round trip", "mdi:timer-outline", "health",
     .value_template = UNLESS_CLEARED("value_json.round_trip_ms | round if value_json.round_trip_ms else none"),
     .unit = "ms", .owners = OF_DEVICES, .display = DISPLAY_RARE},
    {"sensor", "health_line_use", "Line use", "mdi:gauge", "health",
     .value_template = UNLESS_CLEARED("(value_json.line_use * 100) | round"), .unit = "%", .owners = OF_DEVICES,
     .display = DISPLAY_RARE},
};

int common_entity_count(void)
{
    return COUNT(ENTITIES);
}

bool common_entity_belongs_to(int number, const struct settings *settings, int device)
{
    if (device == NO_INDEX)
        return ENTITIES[number].owners & OF_GATEWAY;
    /* A profile's own property of the same name keeps its unique id. */
    return (ENTITIES[number].owners & OF_DEVICES) &&
           profile_find(settings->devices[device].profile, ENTITIES[number].object) == NO_INDEX;
}

const char *common_entity_component(int number)
{
    return ENTITIES[number].component;
}

const char *common_entity_object(int number)
{
    return ENTITIES[number].object;
}

/* None depends on its device being online: they say why it is not. */
json_t *common_entity_new(int number, const struct settings *settings, int device)
{
    const struct common_entity *common = &ENTITIES[number];
    json_t *entity = entity_new(settings, device);
    entity_put(entity, "name", common->name);
    entity_put(entity, "icon", common->icon);
    entity_put(entity, "value_template", common->value_template);
    entity_put(entity, "unit_of_measurement", common->unit);
    if (common->command_topic)
        entity_put_topic(entity, "command_topic", settings, device, common->command_topic, "");
    else
        entity_put_topic(entity, "state_topic", settings, device, common->state_topic, "");
    entity_put_display(entity, common->display, common->command_topic != NULL);
    if (common->add_more)
        common->add_more(entity, settings);
    return entity;
}
