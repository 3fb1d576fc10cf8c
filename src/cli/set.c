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

int command_set(const struct invocation *invocation)
{
    struct client client;
    struct table table = {0};
    struct buffer error = {0};
    int status = client_load(&client, invocation->file, CONFIG_DEVICES, invocation->arguments[0]);
    json_t *value =
        status ? NULL : check_value(client.device, invocation->arguments[1], invocation->arguments[2], &error);
    if (!status && !value && invocation->json)
        cli_print_json(json_pack("{ss ss}", "status", "invalid", "error", buffer_text(&error)));
    if (!status && !value)
        status = cli_fail_with(EXIT_USAGE, &error);
    if (!status)
        status = client_connect(&client);
    if (!status) {
        json_t *result =
            client_ask(&client, client.device->name, "set", NULL, json_pack("{sO}", invocation->arguments[1], value));
        table_add_outcomes(&table, "", json_object_get(result, "properties"));
        status = client_report(result, &table, invocation->json);
    }
    json_decref(value);
    buffer_free(&error);
    return client_close(&client, status);
}
