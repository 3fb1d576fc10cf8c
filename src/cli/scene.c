#include "av2mqtt/cli/client.h"

#include <stdlib.h>

int command_scene(const struct invocation *invocation)
{
    struct client client;
    struct table table = {0};
    struct buffer error = {0};
    int status = client_load(&client, invocation->file, CONFIG_SCENES, NULL);
    int scene = status ? NO_INDEX : settings_find_scene(client.settings, invocation->arguments[0], &error);
    if (!status && scene == NO_INDEX)
        status = cli_fail_with(EXIT_USAGE, &error);
    if (!status)
        status = client_connect(&client);
    if (status)
        return client_close(&client, status);
    for (int i = 0; i < client.settings->scenes[scene].step_count; i++)
        client.extra_time += from_ms(client.settings->scenes[scene].steps[i].wait_ms) +
                             from_ms(client.settings->scenes[scene].steps[i].timeout_ms);
    json_t *result = client_ask(&client, client.settings->gateway, "set", "scene",
                                json_pack("{ss}", "value", client.settings->scenes[scene].name)),
           *device;
    const char *name;
    json_object_foreach(json_object_get(result, "devices"), name, device)
    {
        char *prefix = text_format("%s\t", name);
        table_add_outcomes(&table, prefix, json_object_get(device, "properties"));
        free(prefix);
    }
    return client_close(&client, client_report(result, &table, invocation->json));
}
