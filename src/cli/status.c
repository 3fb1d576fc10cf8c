#include "av2mqtt/base/text.h"
#include "av2mqtt/cli/client.h"

#include <stdio.h>
#include <stdlib.h>

/* The running gateway's; or the file's, where the broker has not kept the gateway's meta. */
static json_t *device_names(const struct client *client)
{
    json_t *meta = client_retained_json(client, client->settings->gateway, "meta");
    json_t *names = meta ? json_incref(json_object_get(meta, "devices")) : json_array();
    for (int i = 0; !meta && i < client->settings->device_count; i++)
        json_array_append_new(names, json_string(client->settings->devices[i].name));
    json_decref(meta);
    return names;
}

static json_t *gather(const struct client *client, const json_t *names)
{
    const char *gateway = client->settings->gateway;
    json_t *meta = client_retained_json(client, gateway, "meta"),
           *state = client_retained_json(client, gateway, "state"),
           *health = client_retained_json(client, gateway, "health");
    json_t *devices = json_object(), *broker_error = json_incref(json_object_get(health, "broker_error"));
    bool retains = client_retained(client, gateway, "availability");
    if (!retains && !json_is_string(broker_error)) {
        json_decref(broker_error);
        broker_error =
            json_string("the broker has retained nothing of the gateway's, so the devices' state is unknown");
    }
    for (size_t i = 0; i < json_array_size(names); i++) {
        const char *name = json_string_value(json_array_get(names, i)),
                   *availability = name ? client_retained(client, name, "availability") : NULL;
        if (name)
            json_object_set_new(devices, name,
                                json_pack("{ss so?}", "availability",
                                          availability ? availability
                                          : retains    ? "starting"
                                                       : "unknown",
                                          "health", client_retained_json(client, name, "health")));
    }
    json_t *status = json_pack("{ss ss ss ss sO? sO? so? so}", "gateway", gateway, "availability", "online", "version",
                               json_text(meta, "version"), "broker", client->settings->broker.shown_url, "scene",
                               json_object_get(state, "scene"), "last_error", json_object_get(health, "last_error"),
                               "broker_error", broker_error, "devices", devices);
    json_decref(meta);
    json_decref(state);
    json_decref(health);
    return status;
}

static void print_status(json_t *status)
{
    struct table table = {0};
    const char *name, *scene = json_text(status, "scene"), *version = json_text(status, "version");
    json_t *device;
    printf("Gateway \"%s\" is online on %s, version %s. Scene: %s\n", json_text(status, "gateway"),
           json_text(status, "broker"), *version ? version : "unknown", *scene ? scene : "none");
    if (*json_text(status, "last_error"))
        printf("The last reload failed: %s\n", json_text(status, "last_error"));
    if (*json_text(status, "broker_error"))
        printf("Trouble with the broker: %s\n", json_text(status, "broker_error"));
    table_add(&table, "\nDEVICE\tSTATE\tCOMMANDS\tTIMEOUTS\tRECONNECTS\tROUND TRIP\tLINE USE\tLAST ERROR");
    json_object_foreach(json_object_get(status, "devices"), name, device)
    {
        json_t *health = json_object_get(device, "health");
        table_add(&table, "%s\t%s\t%.0f\t%.0f\t%.0f\t%.0f ms\t%.0f%%\t%s", name, json_text(device, "availability"),
                  json_number_value(json_object_get(health, "commands")),
                  json_number_value(json_object_get(health, "timeouts")),
                  json_number_value(json_object_get(health, "reconnects")),
                  json_number_value(json_object_get(health, "round_trip_ms")),
                  json_number_value(json_object_get(health, "line_use")) * 100,
                  *json_text(health, "last_error") ? json_text(health, "last_error") : "-");
    }
    table_print(&table);
}

int command_status(const struct invocation *invocation)
{
    struct client client;
    int exit_status = client_load(&client, invocation->file, CONFIG_BROKER, NULL);
    if (!exit_status)
        exit_status = client_connect(&client);
    json_t *names = exit_status ? NULL : device_names(&client);
    if (!exit_status)
        exit_status = client_fetch_devices(&client, names);
    if (!exit_status) {
        json_t *status = gather(&client, names);
        if (invocation->json)
            cli_print_json(json_incref(status));
        else
            print_status(status);
        json_decref(status);
    }
    json_decref(names);
    return client_close(&client, exit_status);
}
