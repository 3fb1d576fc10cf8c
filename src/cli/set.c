#include "av2mqtt/cli/client.h"
#include "av2mqtt/hub/json.h"

#include <stdlib.h>
#include <string.h>

/* The value as JSON, so that an id can go with it; NULL if it is one that the gateway would call invalid. */
static json_t *check_value(const struct device_settings *device, const char *name, const char *text,
                           struct buffer *error)
{
    struct payload payload = {0};
    struct change change;
    json_t *value = NULL;
    int property = profile_require(device->profile, name, error);
    if (property != NO_INDEX && payload_read(text, strlen(text), &payload, error) &&
        payload_to_change(device, property, &payload, &change, error) &&
        spelling_permit(device, &change, error) != STATUS_INVALID)
        value = payload.json && spelling_find_choice(device, property, payload.text) == NO_INDEX
                    ? json_incref(payload.json)
                    : json_string(payload.text);
    payload_free(&payload);
    return value;
}

static bool read_pairs(const struct invocation *invocation, const struct device_settings *device, json_t *values,
                       struct buffer *error)
{
    for (const char **pair = invocation->arguments + 1; pair[0]; pair += 2) {
        if (profile_require(device->profile, pair[0], error) == NO_INDEX)
            return false;
        if (!pair[1] || json_object_get(values, pair[0])) {
            buffer_printf(error, pair[1] ? "%s is given twice" : "%s has no value", pair[0]);
            return false;
        }
        if (json_object_set_new(values, pair[0], check_value(device, pair[0], pair[1], error)) != 0)
            return false;
    }
    return true;
}

int command_set(const struct invocation *invocation)
{
    struct client client;
    struct table table = {0};
    struct buffer error = {0};
    json_t *values = json_object();
    int status = client_load(&client, invocation->file, CONFIG_DEVICES, invocation->arguments[0]);
    if (!status && !read_pairs(invocation, client.device, values, &error))
        status = client_reject(&error, invocation->json);
    if (!status)
        status = client_connect(&client);
    if (!status) {
        json_t *result = client_ask(&client, client.device->name, "set", NULL, json_incref(values));
        table_add_outcomes(&table, "", json_object_get(result, "properties"));
        status = client_report(result, &table, invocation->json);
    }
    json_decref(values);
    buffer_free(&error);
    return client_close(&client, status);
}
