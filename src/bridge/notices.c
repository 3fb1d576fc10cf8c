#include "av2mqtt/bridge/notices.h"

#include "av2mqtt/base/log.h"
#include "av2mqtt/base/text.h"
#include "av2mqtt/hub/views.h"
#include "av2mqtt/model/topic.h"

#include <stdlib.h>
#include <string.h>

enum {
    WAITING_BYTES_MAX = 4 * 1024 * 1024,
    /* Frames must never push results out. */
    WAITING_BYTES_MAX_FOR_FRAMES = 256 * 1024,
    CORRELATION_MAX = 1024,
};

struct notices {
    struct link waiting;
    size_t bytes;
    bool is_dropping;
};

struct notices *notices_new(void)
{
    struct notices *notices = memory_new(sizeof *notices);
    list_init(&notices->waiting);
    return notices;
}

void notices_free(struct notices *notices)
{
    message_free_all(&notices->waiting);
    free(notices);
}

void *notices_token(const struct message *command)
{
    /* Publishing to a malformed topic would make the broker drop us. */
    if (!command->response_topic || topic_problem(command->response_topic, false) ||
        command->correlation_length > CORRELATION_MAX)
        return NULL;
    struct message *response = message_new(memory_text(command->response_topic), memory_text(""), false);
    response->correlation =
        command->correlation ? memory_copy(command->correlation, command->correlation_length) : NULL;
    response->correlation_length = command->correlation_length;
    return response;
}

static size_t weight(const struct message *message)
{
    return sizeof *message + strlen(message->topic) + message->length + message->correlation_length;
}

struct message *notices_take(struct notices *notices)
{
    struct link *link = list_take(&notices->waiting);
    if (!link) {
        notices->is_dropping = false;
        return NULL;
    }
    struct message *message = CONTAINER(link, struct message, link);
    notices->bytes -= weight(message);
    return message;
}

static void enqueue(struct notices *notices, struct message *message)
{
    list_append(&notices->waiting, &message->link);
    notices->bytes += weight(message);
    while (notices->bytes > WAITING_BYTES_MAX) {
        if (!notices->is_dropping)
            log_warning("the broker is not taking results fast enough; the oldest are dropped");
        notices->is_dropping = true;
        message_free(notices_take(notices));
    }
}

/* A result must not come back as a command, or pass for state. */
static bool is_safe_to_answer(const struct settings *settings, const char *topic)
{
    struct own_topic own;
    return !topic_split(settings, topic, &own) ||
           !(topic_is_own_output(settings, topic) || topic_after(own.rest, "set") || topic_after(own.rest, "get") ||
             text_same(own.rest, "raw"));
}

void notices_add_result(struct notices *notices, const struct settings *settings, const struct news *news)
{
    struct message *response = news->token;
    char *topic = text_format("%s/%s/result", settings->base_topic, settings_name_of(settings, news->device));
    bool is_same = response && text_same(response->topic, topic);
    if (is_same)
        free(topic);
    else
        enqueue(notices, message_new(topic, memory_text(news->bytes), false));
    if (!response)
        return;
    if (!is_same && !is_safe_to_answer(settings, response->topic)) {
        message_free(response);
        return;
    }
    free(response->payload);
    response->payload = memory_text(news->bytes);
    response->length = news->length;
    enqueue(notices, response);
}

void notices_add_frame(struct notices *notices, const struct settings *settings, const struct news *news)
{
    if (notices->bytes < WAITING_BYTES_MAX_FOR_FRAMES)
        enqueue(notices,
                message_new(text_format("%s/%s/frames", settings->base_topic, settings->devices[news->device].name),
                            json_finish(view_frame(news)), false));
}
