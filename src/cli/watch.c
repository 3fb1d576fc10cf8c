/* av2mqtt watch: the frames, results and changes of the running gateway, as they happen. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/cli/client.h"
#include "av2mqtt/hub/json.h"
#include "av2mqtt/io/mqtt.h"
#include "av2mqtt/io/system.h"
#include "av2mqtt/model/topic.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    /* The gateway stops publishing frames 15 s after the last of these. */
    RENEWAL_MS = 5000,
    /* A reply arrives in pieces, which go on one line. */
    GATHERING_MS = 40,
    GATHERED_MAX = 400,
    DAY_MS = 24 * 60 * 60 * 1000,
};

struct watching {
    struct client client;
    bool as_json, is_over, has_begun;
    int name_width;
    time_us renew_at;
    json_t *latest; /* payloads by topic */

    /* A line of received bytes that may go on, and the lines that wait behind it. */
    struct buffer gathered, waiting;
    int gathered_device;
    time_us gathered_until;
};

static void flush(struct watching *self)
{
    printf("%s%s%s", buffer_text(&self->gathered), self->gathered.length ? "\n" : "", buffer_text(&self->waiting));
    buffer_clear(&self->gathered);
    buffer_clear(&self->waiting);
    self->gathered_until = NEVER;
    self->is_over |= fflush(stdout) != 0;
}

static void begin_line(const struct watching *self, struct buffer *line, int device, const char *kind)
{
    time_us utc = system_utc();
    int ms = (int)((utc / 1000 + (int64_t)system_utc_offset_at(utc) * 1000) % DAY_MS);
    buffer_printf(line, "%02d:%02d:%02d.%03d  %-*s  %s ", ms / 3600000, ms / 60000 % 60, ms / 1000 % 60, ms % 1000,
                  self->name_width, settings_name_of(self->client.settings, device), kind);
}

/* Anybody on the broker may have sent the text, and a terminal obeys control characters. */
static void show_line(struct watching *self, int device, const char *kind, const char *text)
{
    begin_line(self, &self->waiting, device, kind);
    (text_is_plain(text) ? buffer_add : buffer_add_escaped)(&self->waiting, text, strlen(text));
    buffer_add_byte(&self->waiting, '\n');
    self->gathered_until = earlier(self->gathered_until, loop_now() + from_ms(GATHERING_MS));
}

static void show_frame(struct watching *self, int device, const json_t *frame)
{
    bool is_sent = text_same(json_text(frame, "direction"), "sent");
    bool is_binary = self->client.settings->devices[device].profile->is_binary;
    if (is_sent || (self->gathered.length && device != self->gathered_device) || self->gathered.length > GATHERED_MAX)
        flush(self);
    if (!self->gathered.length)
        begin_line(self, &self->gathered, device, is_sent ? ">" : "<");
    else if (is_binary)
        buffer_add_byte(&self->gathered, ' ');
    cli_add_frame(&self->gathered, json_text(frame, "hex"), is_binary);
    self->gathered_device = device;
    self->gathered_until = loop_now() + from_ms(GATHERING_MS);
    if (is_sent)
        flush(self);
}

static void show_result(struct watching *self, int device, json_t *result)
{
    struct buffer text = {0};
    const char *name;
    json_t *outcome;
    buffer_add_text(&text, json_text(result, "status"));
    json_object_foreach(json_object_get(result, "properties"), name, outcome)
    {
        buffer_printf(&text, " %s%s", name, json_object_get(outcome, "value") ? "=" : "");
        if (json_object_get(outcome, "value"))
            cli_add_value(&text, json_object_get(outcome, "value"));
    }
    if (*json_text(result, "error"))
        buffer_printf(&text, ": %s", json_text(result, "error"));
    show_line(self, device, "result", buffer_text(&text));
    buffer_free(&text);
}

/* Takes over the JSON. */
static void show_json(struct watching *self, int device, const char *kind, json_t *members)
{
    json_t *event = json_pack("{ss ss}", "device", settings_name_of(self->client.settings, device), "kind", kind);
    json_object_update_missing_new(event, members);
    char *line = json_finish(event);
    buffer_printf(&self->waiting, "%s\n", line);
    free(line);
    flush(self);
}

static void take_change(struct watching *self, const struct own_topic *own, const struct message *message)
{
    const char *property = topic_after(own->rest, "state");
    json_t *payload = json_string(message->payload);
    const json_t *before = json_object_get(self->latest, message->topic);
    /* A retained message is news only after a lost connection. */
    bool is_news = payload && message->length && (before || !message->retained) && !json_equal(payload, before);
    json_object_set_new(self->latest, message->topic, payload);
    if (!is_news)
        return;
    if (own->device == NO_INDEX && !property)
        self->renew_at = 0;
    if (self->as_json) {
        show_json(self, own->device, property ? "state" : "availability",
                  json_pack("{ss* ss}", "property", property, "value", message->payload));
        return;
    }
    char *text = text_format("%s%s%s", property ? property : "", property ? " = " : "", message->payload);
    show_line(self, own->device, property ? "state" : "is", text);
    free(text);
}

/* Each of our commands begins with one, to see whether the gateway is there. */
static bool is_sign_of_life(const struct own_topic *own, const json_t *result)
{
    return own->device == NO_INDEX && text_starts(json_text(result, "id"), "av2mqtt-cli-") &&
           json_object_get(json_object_get(result, "properties"), "scene") && !json_object_get(result, "devices") &&
           outcome_succeeded(result);
}

static void on_message(struct client *client, const struct message *message)
{
    struct watching *self = CONTAINER(client, struct watching, client);
    struct own_topic own;
    if (!topic_split(client->settings, message->topic, &own))
        return;
    bool is_frame = text_same(own.rest, "frames") && own.device != NO_INDEX;
    if (!is_frame && !text_same(own.rest, "result")) {
        if (text_same(own.rest, "availability") || text_starts(own.rest, "state/"))
            take_change(self, &own, message);
        return;
    }
    json_t *json = message->retained ? NULL : json_loads(message->payload, 0, NULL);
    if (json_is_object(json) && !is_sign_of_life(&own, json)) {
        if (self->as_json)
            show_json(self, own.device, is_frame ? "frame" : "result", json_incref(json));
        else if (is_frame)
            show_frame(self, own.device, json);
        else
            show_result(self, own.device, json);
    }
    json_decref(json);
}

static char **make_filters(const struct client *client)
{
    static const char *const endings[] = {"frames", "result", "state/+", "availability"};
    const struct settings *settings = client->settings;
    char **filters = memory_new((COUNT(endings) + 2) * sizeof(char *));
    for (int i = 0; i < COUNT(endings); i++)
        filters[i] =
            text_format("%s/%s/%s", settings->base_topic, client->device ? client->device->name : "+", endings[i]);
    if (client->device)
        filters[COUNT(endings)] = text_format("%s/%s/availability", settings->base_topic, settings->gateway);
    return filters;
}

static void renew(struct watching *self, time_us now)
{
    const struct client *client = &self->client;
    const char *owner = client->device ? client->device->name : client->settings->gateway;
    if (!self->has_begun)
        fprintf(stderr, "Watching %s; Ctrl-C ends it.\n", client->device ? owner : "every device");
    self->has_begun = true;
    mqtt_publish(client->mqtt,
                 message_new(text_format("%s/%s/watch", client->settings->base_topic, owner), memory_text("1"), false));
    self->renew_at = now + from_ms(RENEWAL_MS);
}

static const char *refusal(const struct client *client)
{
    const char *subscription = mqtt_trouble(client->mqtt, MQTT_SUBSCRIPTION_REFUSED);
    return subscription ? subscription : mqtt_trouble(client->mqtt, MQTT_PUBLISH_REFUSED);
}

/* A broker that goes away is waited for: that may be the very fault that someone is watching for. */
static time_us tick(void *context, time_us now)
{
    struct watching *self = context;
    struct client *client = &self->client;
    bool is_settled = mqtt_is_settled(client->mqtt);
    if (now >= self->gathered_until)
        flush(self);
    if (client->failure.length)
        cli_fail_with(EXIT_FAILURE, &client->failure);
    if (is_settled && now >= self->renew_at)
        renew(self, now);
    if (self->is_over || refusal(client))
        loop_stop(client->loop);
    return earlier(self->gathered_until, is_settled ? self->renew_at : NEVER);
}

static void on_signal(void *context, int number)
{
    (void)number;
    ((struct watching *)context)->is_over = true;
}

static int watch(struct watching *self)
{
    struct client *client = &self->client;
    for (int i = NO_INDEX; i < client->settings->device_count; i++)
        self->name_width = (int)later(self->name_width, (int64_t)strlen(settings_name_of(client->settings, i)));
    self->latest = json_object();
    client->on_message = on_message;
    loop_watch_signal(client->loop, SIGINT, on_signal, self);
    loop_watch_signal(client->loop, SIGTERM, on_signal, self);
    mqtt_subscribe(client->mqtt, make_filters(client));
    loop_run(client->loop, tick, self);
    client->on_message = NULL;
    flush(self);
    json_decref(self->latest);
    buffer_free(&self->gathered);
    buffer_free(&self->waiting);
    return refusal(client) ? EXIT_FAILURE : EXIT_SUCCESS;
}

int command_watch(const struct invocation *invocation)
{
    struct watching self = {.as_json = invocation->json, .gathered_until = NEVER};
    int status = client_load(&self.client, invocation->file, CONFIG_DEVICES, invocation->arguments[0]);
    if (!status)
        status = client_connect(&self.client);
    return client_close(&self.client, status ? status : watch(&self));
}
