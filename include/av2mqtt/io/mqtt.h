/* The link to the broker, as the event loop sees it. Look-ups and Paho block, so they happen on a thread of the link's
 * own. It connects again by itself. */
#ifndef AV2MQTT_IO_MQTT_H
#define AV2MQTT_IO_MQTT_H

#include "av2mqtt/io/loop.h"
#include "av2mqtt/model/message.h"
#include "av2mqtt/model/settings.h"

/* What can be wrong while connected, the worst first. */
enum mqtt_trouble { MQTT_SUBSCRIPTION_REFUSED, MQTT_PUBLISH_REFUSED, MQTT_TOO_LARGE, MQTT_LIMITED, MQTT_TROUBLES };

/* Called on the loop's thread. */
struct mqtt_listener {
    void *context;
    /* The filters are in force, and their retained messages have been received. */
    void (*connected)(void *context);
    /* A connect failed, or the connection was lost. Each reason comes once in an outage. */
    void (*failed)(void *context, const char *reason);
    /* What mqtt_trouble gives for this kind has changed. */
    void (*troubled)(void *context, enum mqtt_trouble kind);
    void (*received)(void *context, const struct message *message);
    /* The broker does not take this message of ours. May be NULL. */
    void (*too_large)(void *context, const struct message *message);
};

/* Copies the settings and the will's topic, which may be NULL. Takes over `filters`, which ends with NULL. */
struct mqtt *mqtt_start(struct loop *loop, const struct broker_settings *settings, const char *will_topic,
                        char **filters, struct mqtt_listener listener);
/* Connects again only if the settings differ, and says whether they do. */
bool mqtt_update(struct mqtt *mqtt, const struct broker_settings *settings);
/* Takes over the filters. Those that were there before are not touched. */
void mqtt_subscribe(struct mqtt *mqtt, char **filters);
/* Has the broker send the retained messages of the subscriptions that overlap this filter once more. */
void mqtt_ask_for_retained(struct mqtt *mqtt, const char *filter);

bool mqtt_is_connected(const struct mqtt *mqtt);
/* Connected, with the latest filters in force and their retained messages received. */
bool mqtt_is_settled(const struct mqtt *mqtt);
/* When connecting last got a step further; NEVER during the first look-up of the name. */
time_us mqtt_progress_at(const struct mqtt *mqtt);
/* In words, or NULL. */
const char *mqtt_trouble(const struct mqtt *mqtt, enum mqtt_trouble kind);

/* If not, the loop is woken when there is. */
bool mqtt_has_room(struct mqtt *mqtt);
/* Takes over the message. */
void mqtt_publish(struct mqtt *mqtt, struct message *message);
/* Publishes what is queued and then the will, disconnects, and wakes the loop. */
void mqtt_stop(struct mqtt *mqtt);
bool mqtt_has_stopped(const struct mqtt *mqtt);
/* Only once it has stopped. A thread that is stuck in a look-up or a connect is left to the process's exit. */
void mqtt_free(struct mqtt *mqtt);

#endif
