#include "av2mqtt/backup/snapshot.h"

#include "av2mqtt/base/text.h"
#include "av2mqtt/hub/json.h"

bool snapshot_covers(const struct device_settings *device, int index)
{
    const struct property *property = &device->profile->properties[index];
    return property->readable && property->writable && !property->transient && property->group == NO_INDEX;
}

bool snapshot_value(const struct device_settings *device, json_t *snapshot, int property, struct change *change)
{
    struct buffer error = {0};
    json_t *value = json_object_get(json_object_get(snapshot, device->profile->properties[property].name), "value");
    bool found = value && json_to_change(device, property, value, change, &error);
    buffer_free(&error);
    return found;
}

const char *snapshot_failure(const json_t *outcome)
{
    const char *word = json_text(outcome, "status");
    for (enum status status = STATUS_OK; status <= STATUS_CANCELLED; status++)
        if (text_same(word, status_name(status)))
            return status == STATUS_OK || status == STATUS_SENT ? NULL : status_name(status);
    return status_name(STATUS_TIMEOUT);
}

/* The outcome that makes a read of everything useless, or NULL. */
static json_t *find_obstacle(json_t *result)
{
    const char *name;
    json_t *outcome;
    bool any = false;
    /* A function that the firmware lacks times out; a device that went away midway leaves the rest offline. */
    json_object_foreach(json_object_get(result, "properties"), name, outcome)
    {
        const char *failure = snapshot_failure(outcome);
        if (text_same(failure, "offline") || text_same(failure, "cancelled"))
            return outcome;
        any |= !failure;
    }
    return any ? NULL : result;
}

json_t *snapshot_take(const struct device_settings *device, json_t *result, struct buffer *complaints,
                      const char **failure)
{
    json_t *properties = json_object_get(result, "properties"), *obstacle = find_obstacle(result);
    struct change power;
    bool in_standby = device->profile->power != NO_INDEX &&
                      snapshot_value(device, properties, device->profile->power, &power) &&
                      power.fields[0] == SWITCH_OFF;
    if (!in_standby && !obstacle)
        return json_incref(properties);
    *failure = in_standby || !snapshot_failure(obstacle) ? status_name(STATUS_REFUSED) : snapshot_failure(obstacle);
    buffer_printf(complaints, "cannot read %s: %s\n", device->name,
                  in_standby ? "it is in standby, where its settings do not answer; set power ON first"
                             : json_text(obstacle, "error"));
    return NULL;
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
