#include "av2mqtt/cli/snapshot.h"

#include "av2mqtt/base/text.h"
#include "av2mqtt/hub/json.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

bool snapshot_covers(const struct device_settings *device, int index)
{
    const struct property *property = &device->profile->properties[index];
    return property->readable && property->writable && !property->transient && property->group == NO_INDEX;
}

static void show_progress(struct client *client)
{
    int total = 0;
    for (int i = 0; i < client->device->profile->property_count; i++)
        total += device_has_state(client->device, i) && !client->device->profile->properties[i].derived;
    if (client->states_seen <= total)
        fprintf(stderr, "\rReading %s: %d of %d", client->device->name, client->states_seen, total);
}

void snapshot_prepare(struct client *client)
{
    client->on_state = isatty(STDERR_FILENO) ? show_progress : NULL;
}

bool snapshot_value(const struct device_settings *device, json_t *snapshot, int property, struct change *change)
{
    struct buffer error = {0};
    json_t *value = json_object_get(json_object_get(snapshot, device->profile->properties[property].name), "value");
    bool found = value && json_to_change(device, property, value, change, &error);
    buffer_free(&error);
    return found;
}

static const char *why_unusable(const struct device_settings *device, json_t *result)
{
    json_t *properties = json_object_get(result, "properties"), *outcome;
    const char *name;
    struct change power;
    bool any = false;
    if (device->profile->power != NO_INDEX && snapshot_value(device, properties, device->profile->power, &power) &&
        power.fields[0] == SWITCH_OFF)
        return "it is in standby, where its settings do not answer; set power ON first";
    /* A function that the firmware lacks times out; a device that went away midway leaves the rest offline. */
    json_object_foreach(properties, name, outcome)
    {
        if (text_same(json_text(outcome, "status"), "offline") || text_same(json_text(outcome, "status"), "cancelled"))
            return json_text(outcome, "error");
        any |= outcome_succeeded(outcome);
    }
    return any ? NULL : json_text(result, "error");
}

json_t *snapshot_read(struct client *client)
{
    client->states_seen = 0;
    json_t *result = client_ask(client, client->device->name, "get", NULL, json_object());
    if (client->on_state)
        fputs("\r\033[K", stderr);
    client->states_seen = INT16_MAX;
    const char *problem = result ? why_unusable(client->device, result) : NULL;
    if (problem)
        cli_fail(EXIT_FAILURE, "cannot read %s: %s", client->device->name, problem);
    json_t *properties = problem ? NULL : json_incref(json_object_get(result, "properties"));
    json_decref(result);
    return properties;
}

json_t *snapshot_spell(const struct device_settings *device, const struct change *change)
{
    const struct property *property = &device->profile->properties[change->property];
    struct value value = {.known = true};
    if (property->choice_count)
        return json_string(property->choices[change->fields[0]].name);
    for (int i = 0; i < FIELDS_MAX; i++)
        value.fields[i] = change->fields[i];
    return json_of_value(device, change->property, &value);
}
