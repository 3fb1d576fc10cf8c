#include "av2mqtt/io/inbox.h"

#include "av2mqtt/base/memory.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

enum {
    BYTES_MAX = 512 * 1024,
    /* So that a flood cannot keep the loop from its lines. */
    HANDLED_AT_ONCE = 32,
};

struct queued_letter {
    struct link link;
    struct letter letter;
};

struct inbox {
    void (*handler)(void *context, const struct letter *letter);
    void *context;
    struct watch *wake;
    pthread_mutex_t lock;
    pthread_cond_t has_room;
    struct link entries;
    size_t bytes;
    bool never_waits;
};

static size_t weight(const struct letter *letter)
{
    const struct message *message = letter->message;
    if (!message)
        return 0;
    return sizeof(struct queued_letter) + sizeof *message + strlen(message->topic) + message->length +
           message->correlation_length + (message->response_topic ? strlen(message->response_topic) : 0);
}

static void free_entries(struct link *entries)
{
    for (struct link *link; (link = list_take(entries));) {
        struct queued_letter *entry = CONTAINER(link, struct queued_letter, link);
        if (entry->letter.message)
            message_free(entry->letter.message);
        free(entry->letter.text);
        free(entry);
    }
}

static void on_wake(void *context, int unused)
{
    struct inbox *inbox = context;
    struct link taken;
    (void)unused;
    list_init(&taken);
    pthread_mutex_lock(&inbox->lock);
    for (int i = 0; i < HANDLED_AT_ONCE && !list_empty(&inbox->entries); i++) {
        inbox->bytes -= weight(&CONTAINER(inbox->entries.next, struct queued_letter, link)->letter);
        list_append(&taken, inbox->entries.next);
    }
    if (!list_empty(&inbox->entries))
        watch_wake(inbox->wake);
    pthread_cond_signal(&inbox->has_room);
    pthread_mutex_unlock(&inbox->lock);
    LIST_EACH (at, &taken)
        inbox->handler(inbox->context, &CONTAINER(at, struct queued_letter, link)->letter);
    free_entries(&taken);
}

struct inbox *inbox_new(struct loop *loop, void (*handler)(void *context, const struct letter *letter), void *context)
{
    struct inbox *inbox = memory_new(sizeof *inbox);
    inbox->handler = handler;
    inbox->context = context;
    inbox->wake = loop_watch_wakes(loop, on_wake, inbox);
    pthread_mutex_init(&inbox->lock, NULL);
    pthread_cond_init(&inbox->has_room, NULL);
    list_init(&inbox->entries);
    return inbox;
}

void inbox_free(struct inbox *inbox)
{
    watch_close(inbox->wake);
    free_entries(&inbox->entries);
    free(inbox);
}

void inbox_put(struct inbox *inbox, struct letter letter)
{
    struct queued_letter *entry = memory_new(sizeof *entry);
    entry->letter = letter;
    pthread_mutex_lock(&inbox->lock);
    while (letter.kind == LETTER_MESSAGE && inbox->bytes > BYTES_MAX && !inbox->never_waits)
        pthread_cond_wait(&inbox->has_room, &inbox->lock);
    list_append(&inbox->entries, &entry->link);
    inbox->bytes += weight(&letter);
    /* The loop frees the inbox once it has the last letter, which it must not get before this call is done with it. */
    if (letter.kind == LETTER_STOPPED) {
        watch_wake(inbox->wake);
        pthread_mutex_unlock(&inbox->lock);
    } else {
        pthread_mutex_unlock(&inbox->lock);
        watch_wake(inbox->wake);
    }
}

void inbox_never_wait(struct inbox *inbox)
{
    pthread_mutex_lock(&inbox->lock);
    inbox->never_waits = true;
    pthread_cond_signal(&inbox->has_room);
    pthread_mutex_unlock(&inbox->lock);
}

void inbox_wake_loop(struct inbox *inbox)
{
    watch_wake(inbox->wake);
}
