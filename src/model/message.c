#include "av2mqtt/model/message.h"

#include "av2mqtt/base/memory.h"

#include <stdlib.h>
#include <string.h>

struct message *message_new(char *topic, char *payload, bool retained)
{
    struct message *message = memory_new(sizeof *message);
    message->topic = topic;
    message->payload = payload;
    message->length = strlen(payload);
    message->retained = retained;
    return message;
}

struct message *message_copy(const struct message *message)
{
    struct message *copy = message_new(memory_text(message->topic), memory_text(message->payload), message->retained);
    copy->correlation_length = message->correlation_length;
    if (message->correlation)
        copy->correlation = memory_copy(message->correlation, message->correlation_length);
    return copy;
}

void message_free(struct message *message)
{
    free(message->topic);
    free(message->payload);
    free(message->response_topic);
    free(message->correlation);
    free(message);
}

void message_free_all(struct link *list)
{
    for (struct link *link; (link = list_take(list));)
        message_free(CONTAINER(link, struct message, link));
}
