#include "av2mqtt/cli/broker_link.h"

#include "av2mqtt/base/log.h"
#include "av2mqtt/io/mqtt.h"

#include <stdlib.h>

struct broker_link {
    struct bridge *bridge;
    struct mqtt *mqtt;
    bool announce_connection, stopping;
};

static void on_connected(void *context)
{
    struct broker_link *link = context;
    if (link->announce_connection)
        log_info("connected to %s", bridge_settings(link->bridge)->broker.shown_url);
    link->announce_connection = false;
    bridge_connected(link->bridge);
}

static void on_failed(void *context, const char *reason)
{
    struct broker_link *link = context;
    log_warning("%s: %s", bridge_settings(link->bridge)->broker.shown_url, reason);
    link->announce_connection = true;
}

static void on_message(void *context, const struct message *message)
{
    bridge_receive(((struct broker_link *)context)->bridge, message, loop_now());
}

struct broker_link *broker_link_start(struct loop *loop, struct bridge *bridge)
{
    const struct settings *settings = bridge_settings(bridge);
    struct broker_link *link = memory_new(sizeof *link);
    char *will_topic = text_format("%s/%s/availability", settings->base_topic, settings->gateway);
    link->bridge = bridge;
    link->announce_connection = true;
    link->mqtt = mqtt_start(loop, &settings->broker, will_topic, bridge_filters(bridge),
                            (struct mqtt_listener){link, on_connected, on_failed, on_message});
    free(will_topic);
    return link;
}

void broker_link_update(struct broker_link *link)
{
    link->announce_connection |=
        mqtt_update(link->mqtt, &bridge_settings(link->bridge)->broker, bridge_filters(link->bridge));
}

bool broker_link_publish(struct broker_link *link, time_us now)
{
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
    mqtt_free(link->mqtt);
    free(link);
}
