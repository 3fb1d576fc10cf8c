/* An MQTT message on its way in or out. It owns its parts. */
#ifndef AV2MQTT_MODEL_MESSAGE_H
#define AV2MQTT_MODEL_MESSAGE_H

#include "av2mqtt/base/list.h"

#include <stddef.h>

struct message {
    struct link link;
    char *topic;
    char *payload; /* followed by a NUL; empty if the message was too large to keep */
    size_t length; /* as published */
    bool retained;
    bool late;            /* it may have been on its way for so long that it must not be acted on */
    char *response_topic; /* MQTT 5, or NULL */
    char *correlation;    /* MQTT 5, or NULL */
    size_t correlation_length;
};

/* Takes over both strings. */
struct message *message_new(char *topic, char *payload, bool retained);
/* Of a message on its way out. */
struct message *message_copy(const struct message *message);
void message_free(struct message *message);
void message_free_all(struct link *list);

#endif
