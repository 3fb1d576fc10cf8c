#include "av2mqtt/io/outbox.h"

#include <pthread.h>
#include <stdlib.h>
#include <time.h>

enum { MESSAGES_MAX = 32 };

struct own_settings {
    struct arena arena;
    struct broker_settings broker;
};

struct outbox {
    struct inbox *inbox;
    pthread_mutex_t lock;
    pthread_cond_t poked;
    struct own_settings *settings, *next_settings;
    char **filters;
    int generation;
    char *retained_wish;
    struct link messages;
    int message_count;
    bool was_poked, room_wanted, stopping;
};

static struct own_settings *copy_settings(const struct broker_settings *broker)
{
    struct own_settings *own = memory_new(sizeof *own);
    struct broker_settings *copy = &own->broker;
    *copy = *broker;
    const char **texts[] = {&copy->url,       &copy->shown_url, &copy->websocket_path, &copy->host,
                            &copy->client_id, &copy->username,  &copy->password,       &copy->ca_file,
                            &copy->cert_file, &copy->key_file};
    for (int i = 0; i < COUNT(texts); i++)
        if (*texts[i])
            *texts[i] = arena_text(&own->arena, *texts[i]);
    return own;
}

static void free_settings(struct own_settings *own)
{
    if (own)
        arena_free(&own->arena);
    free(own);
}

static void free_filters(char **filters)
{
    for (char **filter = filters; filter && *filter; filter++)
        free(*filter);
    free((void *)filters);
}

struct outbox *outbox_new(struct inbox *inbox)
{
    struct outbox *outbox = memory_new(sizeof *outbox);
    pthread_condattr_t monotonic;
    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(&outbox->poked, &monotonic);
    pthread_mutex_init(&outbox->lock, NULL);
    list_init(&outbox->messages);
    outbox->inbox = inbox;
    return outbox;
}

void outbox_free(struct outbox *outbox)
{
    message_free_all(&outbox->messages);
    free_settings(outbox->settings);
    free_settings(outbox->next_settings);
    free_filters(outbox->filters);
    free(outbox->retained_wish);
    free(outbox);
}

static void poke_and_unlock(struct outbox *outbox)
{
    outbox->was_poked = true;
    pthread_mutex_unlock(&outbox->lock);
    pthread_cond_signal(&outbox->poked);
}

void outbox_poke(struct outbox *outbox)
{
    pthread_mutex_lock(&outbox->lock);
    poke_and_unlock(outbox);
}

bool outbox_set_settings(struct outbox *outbox, const struct broker_settings *settings)
{
    pthread_mutex_lock(&outbox->lock);
    const struct own_settings *latest = outbox->next_settings ? outbox->next_settings : outbox->settings;
    bool differs = !latest || !broker_settings_equal(&latest->broker, settings);
    if (differs) {
        free_settings(outbox->next_settings);
        outbox->next_settings = copy_settings(settings);
    }
    poke_and_unlock(outbox);
    return differs;
}

int outbox_set_filters(struct outbox *outbox, char **filters)
{
    pthread_mutex_lock(&outbox->lock);
    free_filters(outbox->filters);
    outbox->filters = filters;
    int generation = ++outbox->generation;
    poke_and_unlock(outbox);
    return generation;
}

void outbox_ask_for_retained(struct outbox *outbox, const char *filter)
{
    pthread_mutex_lock(&outbox->lock);
    free(outbox->retained_wish);
    outbox->retained_wish = memory_text(filter);
    poke_and_unlock(outbox);
}

bool outbox_has_room(struct outbox *outbox)
{
    pthread_mutex_lock(&outbox->lock);
    bool has_room = outbox->message_count < MESSAGES_MAX;
    outbox->room_wanted = !has_room;
    pthread_mutex_unlock(&outbox->lock);
    return has_room;
}

void outbox_put(struct outbox *outbox, struct message *message)
{
    pthread_mutex_lock(&outbox->lock);
    list_append(&outbox->messages, &message->link);
    outbox->message_count++;
    poke_and_unlock(outbox);
}

void outbox_stop(struct outbox *outbox)
{
    pthread_mutex_lock(&outbox->lock);
    outbox->stopping = true;
    poke_and_unlock(outbox);
}

const struct broker_settings *outbox_take_settings(struct outbox *outbox)
{
    pthread_mutex_lock(&outbox->lock);
    if (outbox->next_settings) {
        free_settings(outbox->settings);
        outbox->settings = outbox->next_settings;
        outbox->next_settings = NULL;
    }
    const struct broker_settings *settings = outbox->stopping ? NULL : &outbox->settings->broker;
    pthread_mutex_unlock(&outbox->lock);
    return settings;
}

char **outbox_take_filters(struct outbox *outbox, int *generation)
{
    pthread_mutex_lock(&outbox->lock);
    char **filters = outbox->filters;
    outbox->filters = NULL;
    *generation = outbox->generation;
    pthread_mutex_unlock(&outbox->lock);
    return filters;
}

char *outbox_take_retained_wish(struct outbox *outbox)
{
    pthread_mutex_lock(&outbox->lock);
    char *filter = outbox->retained_wish;
    outbox->retained_wish = NULL;
    pthread_mutex_unlock(&outbox->lock);
    return filter;
}

const struct message *outbox_peek(struct outbox *outbox)
{
    pthread_mutex_lock(&outbox->lock);
    struct message *message = outbox->message_count ? CONTAINER(outbox->messages.next, struct message, link) : NULL;
    pthread_mutex_unlock(&outbox->lock);
    return message;
}

static void remove_message(struct outbox *outbox, struct message *message)
{
    list_remove(&message->link);
    if (--outbox->message_count <= MESSAGES_MAX / 2 && outbox->room_wanted) {
        outbox->room_wanted = false;
        inbox_wake_loop(outbox->inbox);
    }
}

struct message *outbox_take(struct outbox *outbox)
{
    pthread_mutex_lock(&outbox->lock);
    struct message *message = CONTAINER(outbox->messages.next, struct message, link);
    remove_message(outbox, message);
    pthread_mutex_unlock(&outbox->lock);
    return message;
}

void outbox_drop_retained(struct outbox *outbox)
{
    pthread_mutex_lock(&outbox->lock);
    LIST_EACH (at, &outbox->messages) {
        struct message *message = CONTAINER(at, struct message, link);
        if (!message->retained)
            continue;
        remove_message(outbox, message);
        message_free(message);
    }
    pthread_mutex_unlock(&outbox->lock);
}

bool outbox_has_new_settings(struct outbox *outbox)
{
    pthread_mutex_lock(&outbox->lock);
    bool has_new = outbox->next_settings;
    pthread_mutex_unlock(&outbox->lock);
    return has_new;
}

bool outbox_is_stopping(struct outbox *outbox)
{
    pthread_mutex_lock(&outbox->lock);
    bool stopping = outbox->stopping;
    pthread_mutex_unlock(&outbox->lock);
    return stopping;
}

void outbox_wait(struct outbox *outbox, time_us deadline)
{
    struct timespec at = {.tv_sec = (time_t)(deadline / 1000000), .tv_nsec = (long)(deadline % 1000000 * 1000)};
    pthread_mutex_lock(&outbox->lock);
    while (!outbox->was_poked && pthread_cond_timedwait(&outbox->poked, &outbox->lock, &at) == 0) {
    }
    outbox->was_poked = false;
    pthread_mutex_unlock(&outbox->lock);
}
