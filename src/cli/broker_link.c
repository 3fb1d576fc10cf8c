#include "av2mqtt/cli/broker_link.h"

#include "av2mqtt/base/log.h"
#include "av2mqtt/base/text.h"
#include "av2mqtt/cli/retained_commands.h"
#include "av2mqtt/io/mqtt.h"

#include <stdlib.h>
#include <string.h>

struct broker_link {
    struct bridge *bridge;
    struct mqtt *mqtt;
    struct retained_commands *retained_commands;
    bool announce_connection, has_connected, stopping, was_late;
};

static const char *url_of(const struct broker_link *link)
{
    return bridge_settings(link->bridge)->broker.shown_url;
}

static void on_connected(void *context)
{
    struct broker_link *link = context;
    if (link->announce_connection)
        log_info("connected to %s", url_of(link));
    link->announce_connection = false;
    bridge_connected(link->bridge);
    /* The first filters also had the topics from which state is recalled. */
    if (!link->has_connected)
        mqtt_subscribe(link->mqtt, bridge_filters(link->bridge));
    link->has_connected = true;
}

static void on_failed(void *context, const char *reason)
{
    struct broker_link *link = context;
    log_warning("%s: %s", url_of(link), reason);
    link->announce_connection = true;
}

static void on_troubled(void *context, enum mqtt_trouble kind)
{
    struct broker_link *link = context;
    const char *worst = NULL;
    if (mqtt_trouble(link->mqtt, kind))
        log_warning("%s: %s", url_of(link), mqtt_trouble(link->mqtt, kind));
    else if (kind == MQTT_SUBSCRIPTION_REFUSED)
        log_info("%s: every subscription is granted now", url_of(link));
    for (int each = 0; each < MQTT_TROUBLES && !worst; each++)
        worst = mqtt_trouble(link->mqtt, (enum mqtt_trouble)each);
    bridge_note_broker_problem(link->bridge, worst);
}

static void on_message(void *context, const struct message *message)
{
    struct broker_link *link = context;
    if (message->late && !link->was_late)
        log_warning("%s: messages come too late from the broker, and are dropped", url_of(link));
    link->was_late = message->late;
    bridge_receive(link->bridge, message, loop_now());
    if (!link->stopping)
        retained_commands_see(link->retained_commands, bridge_settings(link->bridge), message, loop_now());
}

/* Somebody waits for a result, so one that is too large goes without its details. */
static void on_too_large(void *context, const struct message *message)
{
    struct broker_link *link = context;
    static const char LAST_KEPT[] = ",\"elapsed_ms\":";
    /* Cut as text, so that the id stays as it was sent. Inside a JSON string, the key's quotes would be escaped. */
    const char *elapsed = message->retained ? NULL : strstr(message->payload, LAST_KEPT);
    const char *details = elapsed ? strchr(elapsed + 1, ',') : NULL;
    if (!details || text_starts(details, ",\"truncated\""))
        return;
    struct message *shorter = message_copy(message);
    free(shorter->payload);
    shorter->payload = text_format("%.*s,\"truncated\":true}", (int)(details - message->payload), message->payload);
    shorter->length = strlen(shorter->payload);
    mqtt_publish(link->mqtt, shorter);
}

struct broker_link *broker_link_start(struct loop *loop, struct bridge *bridge)
{
    const struct settings *settings = bridge_settings(bridge);
    struct broker_link *link = memory_new(sizeof *link);
    char *will_topic = text_format("%s/%s/availability", settings->base_topic, settings->gateway);
    link->bridge = bridge;
    link->announce_connection = true;
    link->mqtt =
        mqtt_start(loop, &settings->broker, will_topic, bridge_filters(bridge),
                   (struct mqtt_listener){link, on_connected, on_failed, on_troubled, on_message, on_too_large});
    link->retained_commands = retained_commands_new(loop, link->mqtt);
    free(will_topic);
    return link;
}

void broker_link_update(struct broker_link *link)
{
    link->announce_connection |= mqtt_update(link->mqtt, &bridge_settings(link->bridge)->broker);
    mqtt_subscribe(link->mqtt, bridge_filters(link->bridge));
}

bool broker_link_publish(struct broker_link *link, time_us now)
{
    if (!mqtt_is_connected(link->mqtt))
        bridge_disconnected(link->bridge);
    while (!link->stopping && mqtt_has_room(link->mqtt)) {
        struct message *message = bridge_next_message(link->bridge, now);
        if (!message)
            return true;
        mqtt_publish(link->mqtt, message);
    }
    return !mqtt_is_connected(link->mqtt);
}

void broker_link_stop(struct broker_link *link)
{
    link->stopping = true;
    mqtt_stop(link->mqtt);
}

bool broker_link_has_stopped(struct broker_link *link)
{
    return mqtt_has_stopped(link->mqtt);
}

void broker_link_free(struct broker_link *link)
{
    retained_commands_free(link->retained_commands);
    mqtt_free(link->mqtt);
    free(link);
}
