#include "av2mqtt/cli/client.h"

#include "av2mqtt/base/text.h"
#include "av2mqtt/io/mqtt.h"
#include "av2mqtt/model/topic.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    /* To connect and to hear from the gateway, within the promised five seconds. The name's look-up does not count. */
    CONTACT_MS = 4000,
    /* A command may rightly take minutes, so the gateway is asked for a sign of life in between. */
    PATIENCE_MS = 1000,
    SIGN_OF_LIFE_MS = 3000,
    RESULT_MS = 5 * 60 * 1000,
    GOODBYE_MS = 400,
};

struct waiting {
    struct client *client;
    const char *id;   /* NULL to wait for the subscriptions, or for the connection's end */
    time_us deadline; /* 0 for that of the first contact */
    bool for_stop;
};

static void on_connected(void *context)
{
    ((struct client *)context)->connected = true;
}

static bool is_reached(const struct client *client)
{
    return client->connected || mqtt_trouble(client->mqtt, MQTT_SUBSCRIPTION_REFUSED);
}

static void on_failed(void *context, const char *reason)
{
    struct client *client = context;
    if (!client->failure.length)
        buffer_printf(&client->failure, "%s %s: %s", is_reached(client) ? "at" : "cannot reach the broker at",
                      client->settings->broker.shown_url, reason);
}

static void on_troubled(void *context, enum mqtt_trouble kind)
{
    struct client *client = context;
    if (kind != MQTT_LIMITED && mqtt_trouble(client->mqtt, kind))
        on_failed(client, mqtt_trouble(client->mqtt, kind));
}

static void on_message(void *context, const struct message *message)
{
    struct client *client = context;
    struct own_topic own;
    if (client->on_message) {
        client->on_message(client, message);
        return;
    }
    bool is_own = topic_split(client->settings, message->topic, &own);
    if (is_own && text_same(own.rest, "result")) {
        json_t *result = json_loads(message->payload, 0, NULL);
        if (text_starts(json_text(result, "id"), client->id_prefix))
            json_object_set(client->results, json_text(result, "id"), result);
        json_decref(result);
    } else if (is_own && own.device != NO_INDEX && text_starts(own.rest, "state/")) {
        client->states_seen += !message->retained;
        if (!message->retained && client->on_state)
            client->on_state(client);
    } else {
        json_object_set_new(client->retained, message->topic, json_string(message->payload));
    }
    if (is_own && own.device == NO_INDEX && text_same(own.rest, "availability") &&
        text_same(message->payload, "offline") && !client->failure.length)
        buffer_printf(&client->failure, "the gateway \"%s\" is not running: the broker has it as offline",
                      client->settings->gateway);
}

static bool has_arrived(const struct waiting *waiting)
{
    if (waiting->for_stop)
        return mqtt_has_stopped(waiting->client->mqtt);
    return waiting->id ? json_object_get(waiting->client->results, waiting->id) != NULL
                       : mqtt_is_settled(waiting->client->mqtt);
}

static time_us tick(void *context, time_us now)
{
    struct waiting *waiting = context;
    time_us progress_at = mqtt_progress_at(waiting->client->mqtt), deadline = waiting->deadline;
    if (!deadline)
        deadline = progress_at == NEVER ? NEVER : progress_at + from_ms(CONTACT_MS);
    if (now >= deadline || has_arrived(waiting) || (waiting->client->failure.length && !waiting->for_stop))
        loop_stop(waiting->client->loop);
    return deadline;
}

static bool wait_for(struct waiting waiting)
{
    loop_run(waiting.client->loop, tick, &waiting);
    return has_arrived(&waiting);
}

/* Gives the id, which the caller frees. */
static char *send_request(struct client *client, const char *owner, const char *verb, const char *property,
                          json_t *payload)
{
    char *id = text_format("%s%d", client->id_prefix, ++client->requests);
    char *topic = text_format("%s/%s/%s%s%s", client->settings->base_topic, owner, verb, property ? "/" : "",
                              property ? property : "");
    json_object_set_new(payload, "id", json_string(id));
    mqtt_publish(client->mqtt, message_new(topic, json_dumps(payload, JSON_COMPACT), false));
    json_decref(payload);
    return id;
}

/* Fails if the gateway has said that the broker refuses it the subscription to this verb's topics. */
static bool can_be_heard(struct client *client, const char *verb)
{
    json_t *health = client_retained_json(client, client->settings->gateway, "health");
    char *filter = text_format(" %s/+/%s/#", client->settings->base_topic, verb);
    if (strstr(json_text(health, "broker_error"), filter) && !client->failure.length)
        buffer_printf(&client->failure, "the gateway \"%s\" cannot hear this command: %s", client->settings->gateway,
                      json_text(health, "broker_error"));
    free(filter);
    json_decref(health);
    return !client->failure.length;
}

/* A retained `online` can outlive a gateway that hangs, so only an answer counts. */
static bool hears_gateway(struct client *client, time_us deadline)
{
    char *id = send_request(client, client->settings->gateway, "get", NULL, json_object());
    bool heard = wait_for((struct waiting){client, id, loop_now() + from_ms(PATIENCE_MS), false}) ||
                 (can_be_heard(client, "get") && wait_for((struct waiting){client, id, deadline, false}));
    if (!heard && !client->failure.length)
        buffer_printf(&client->failure, "the gateway \"%s\" does not answer on %s; is it running?",
                      client->settings->gateway, client->settings->broker.shown_url);
    json_object_del(client->results, id);
    free(id);
    return !client->failure.length;
}

int client_load(struct client *client, const char *file, enum config_part needed, const char *device)
{
    struct buffer error = {0};
    *client =
        (struct client){.settings = cli_load_needed(file, needed), .retained = json_object(), .results = json_object()};
    if (!client->settings)
        return EXIT_USAGE;
    int index = device ? settings_find_device(client->settings, device, &error) : NO_INDEX;
    if (index != NO_INDEX)
        client->device = &client->settings->devices[index];
    return device && index == NO_INDEX ? cli_fail_with(EXIT_USAGE, &error) : EXIT_SUCCESS;
}

/* Whatever is retained is asked for by its whole name, since RabbitMQ gives no retained message to a wildcard. */
static char **filters_for(const struct client *client, const json_t *names)
{
    static const char *const of_gateway[] = {"result", "availability", "meta", "state", "health"};
    const char *base = client->settings->base_topic;
    char **filters = memory_new((COUNT(of_gateway) + 2 * json_array_size(names) + 3) * sizeof(char *)),
         **next = filters;
    for (int i = 0; i < COUNT(of_gateway); i++)
        *next++ = text_format("%s/%s/%s", base, client->settings->gateway, of_gateway[i]);
    if (client->device)
        *next++ = text_format("%s/%s/result", base, client->device->name);
    if (client->device && client->on_state)
        *next++ = text_format("%s/%s/state/+", base, client->device->name);
    for (size_t i = 0; i < json_array_size(names); i++) {
        const char *name = json_string_value(json_array_get(names, i));
        if (!name || !text_is_name(name))
            continue;
        *next++ = text_format("%s/%s/availability", base, name);
        *next++ = text_format("%s/%s/health", base, name);
    }
    return filters;
}

static bool gateway_runs_device(const struct client *client)
{
    json_t *meta = client_retained_json(client, client->settings->gateway, "meta"),
           *devices = json_object_get(meta, "devices");
    bool found = !devices;
    for (size_t i = 0; i < json_array_size(devices); i++)
        found |= text_same(json_string_value(json_array_get(devices, i)), client->device->name);
    json_decref(meta);
    return found;
}

int client_connect(struct client *client)
{
    struct broker_settings broker = client->settings->broker;
    /* The gateway's own client id would throw it off the broker. */
    snprintf(client->id_prefix, sizeof client->id_prefix, "av2mqtt-cli-%x-%x-", (unsigned)getpid(),
             (unsigned)(loop_now() & 0xFFFFFF));
    broker.client_id = client->id_prefix;
    client->loop = loop_new();
    client->mqtt = mqtt_start(client->loop, &broker, NULL, filters_for(client, NULL),
                              (struct mqtt_listener){client, on_connected, on_failed, on_troubled, on_message, NULL});
    if (!wait_for((struct waiting){client, NULL, 0, false}))
        on_failed(client, "no answer");
    if (client->failure.length || !hears_gateway(client, 0))
        return cli_fail(EXIT_FAILURE, "%s", buffer_text(&client->failure));
    if (client->device && !gateway_runs_device(client))
        return cli_fail(EXIT_FAILURE,
                        "the running gateway has no device %s; reload it after a change of the configuration",
                        client->device->name);
    return EXIT_SUCCESS;
}

int client_fetch_devices(struct client *client, const json_t *names)
{
    mqtt_subscribe(client->mqtt, filters_for(client, names));
    if (!wait_for((struct waiting){client, NULL, loop_now() + from_ms(CONTACT_MS), false}))
        on_failed(client, "no answer");
    return client->failure.length ? cli_fail(EXIT_FAILURE, "%s", buffer_text(&client->failure)) : EXIT_SUCCESS;
}

json_t *client_ask(struct client *client, const char *owner, const char *verb, const char *property, json_t *payload)
{
    char *id = send_request(client, owner, verb, property, payload);
    time_us give_up_at = loop_now() + from_ms(RESULT_MS) + client->extra_time;
    while (!wait_for((struct waiting){client, id, loop_now() + from_ms(PATIENCE_MS), false}) &&
           can_be_heard(client, verb)) {
        if (hears_gateway(client, loop_now() + from_ms(SIGN_OF_LIFE_MS)) && loop_now() > give_up_at)
            buffer_add_text(&client->failure, "the gateway is running, but no result came; check the broker's access "
                                              "list, and its limit on the size of a message");
    }
    json_t *result = json_incref(json_object_get(client->results, id));
    json_object_del(client->results, id);
    json_object_del(result, "id");
    free(id);
    if (json_object_get(result, "truncated")) {
        buffer_printf(
            &client->failure,
            "the command ended as \"%s\", but its result is too large for the broker; raise the broker's limit on size",
            json_text(result, "status"));
        json_decref(result);
        result = NULL;
    }
    if (!result)
        cli_fail(EXIT_FAILURE, "%s", buffer_text(&client->failure));
    return result;
}

int client_close(struct client *client, int status)
{
    if (client->mqtt) {
        mqtt_stop(client->mqtt);
        /* Paho may be stuck in a look-up or a connect, and is not worth waiting for. */
        if (!wait_for((struct waiting){client, NULL, loop_now() + from_ms(GOODBYE_MS), true}))
            _exit(cli_flush(status));
        mqtt_free(client->mqtt);
        loop_free(client->loop);
    }
    json_decref(client->retained);
    json_decref(client->results);
    buffer_free(&client->failure);
    settings_free(client->settings);
    return status;
}

const char *client_retained(const struct client *client, const char *owner, const char *ending)
{
    char *topic = text_format("%s/%s/%s", client->settings->base_topic, owner, ending);
    const char *payload = json_string_value(json_object_get(client->retained, topic));
    free(topic);
    return payload;
}

json_t *client_retained_json(const struct client *client, const char *owner, const char *ending)
{
    const char *payload = client_retained(client, owner, ending);
    return payload ? json_loads(payload, 0, NULL) : NULL;
}

bool outcome_succeeded(const json_t *outcome)
{
    return text_same(json_text(outcome, "status"), "ok") || text_same(json_text(outcome, "status"), "sent");
}

void table_add_outcomes(struct table *table, const char *prefix, json_t *properties)
{
    const char *name;
    json_t *outcome;
    json_object_foreach(properties, name, outcome)
    {
        struct buffer value = {0};
        if (json_object_get(outcome, "value"))
            cli_add_value(&value, json_object_get(outcome, "value"));
        table_add(table, "%s%s\t%s\t%s", prefix, name, value.length ? value.data : "-", json_text(outcome, "status"));
        buffer_free(&value);
    }
}

int client_reject(struct buffer *error, bool as_json)
{
    if (as_json)
        cli_print_json(json_pack("{ss ss}", "status", "invalid", "error", buffer_text(error)));
    return cli_fail_with(EXIT_USAGE, error);
}

int client_report(json_t *result, struct table *table, bool as_json)
{
    if (result && as_json)
        cli_print_json(json_incref(result));
    else if (result)
        table_print(table);
    int status = !result ? EXIT_FAILURE
                 : outcome_succeeded(result)
                     ? EXIT_SUCCESS
                     : cli_fail(EXIT_FAILURE, "%s: %s", json_text(result, "status"), json_text(result, "error"));
    buffer_free(&table->cells);
    json_decref(result);
    return status;
}
