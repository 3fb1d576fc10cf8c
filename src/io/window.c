#include "av2mqtt/io/window.h"

#include <pthread.h>
#include <stdlib.h>
#include <string.h>

enum { PACKET_OVERHEAD = 16, HARMLESS_SIZE = 256 };

struct window {
    pthread_mutex_t lock;
    struct {
        struct message *message;
        time_us sent_at;
    } flights[WINDOW_MAX];
    int first, count;
    size_t largest_answered, fatal_size;
    bool holds_record, has_suspected;
};

struct window *window_new(void)
{
    struct window *window = memory_new(sizeof *window);
    pthread_mutex_init(&window->lock, NULL);
    window->largest_answered = HARMLESS_SIZE;
    window->fatal_size = SIZE_MAX;
    return window;
}

void window_free(struct window *window)
{
    window_close(window, false);
    free(window);
}

size_t window_weigh(const struct message *message)
{
    return strlen(message->topic) + message->length + message->correlation_length + PACKET_OVERHEAD;
}

size_t window_fatal_size(struct window *window)
{
    pthread_mutex_lock(&window->lock);
    size_t size = window->fatal_size;
    pthread_mutex_unlock(&window->lock);
    return size;
}

static bool is_record(const struct window *window, const struct message *message)
{
    return window_weigh(message) > window->largest_answered;
}

bool window_is_record(struct window *window, const struct message *message)
{
    pthread_mutex_lock(&window->lock);
    bool is = is_record(window, message);
    pthread_mutex_unlock(&window->lock);
    return is;
}

bool window_admits(struct window *window, const struct message *message, int width)
{
    pthread_mutex_lock(&window->lock);
    bool admits = !window->count || (window->count < width && !window->holds_record && !is_record(window, message));
    pthread_mutex_unlock(&window->lock);
    return admits;
}

bool window_is_empty(struct window *window)
{
    pthread_mutex_lock(&window->lock);
    bool is_empty = !window->count;
    pthread_mutex_unlock(&window->lock);
    return is_empty;
}

void window_add(struct window *window, struct message *message, time_us now)
{
    pthread_mutex_lock(&window->lock);
    int at = (window->first + window->count++) % WINDOW_MAX;
    window->flights[at].message = message;
    window->flights[at].sent_at = now;
    window->holds_record = is_record(window, message);
    pthread_mutex_unlock(&window->lock);
}

static struct message *take_oldest(struct window *window)
{
    struct message *message = window->flights[window->first].message;
    window->first = (window->first + 1) % WINDOW_MAX;
    window->count--;
    window->holds_record = false;
    return message;
}

struct message *window_take(struct window *window, time_us *sent_at)
{
    pthread_mutex_lock(&window->lock);
    *sent_at = window->flights[window->first].sent_at;
    struct message *message = window->count ? take_oldest(window) : NULL;
    if (message && is_record(window, message))
        window->largest_answered = window_weigh(message);
    pthread_mutex_unlock(&window->lock);
    return message;
}

struct message *window_close(struct window *window, bool hung_up)
{
    pthread_mutex_lock(&window->lock);
    struct message *suspect = hung_up && window->holds_record ? take_oldest(window) : NULL;
    while (window->count)
        message_free(take_oldest(window));
    /* Once may be chance. After any other end the broker may be a new one, with another limit. */
    if (!suspect || window->has_suspected)
        window->fatal_size = suspect ? window_weigh(suspect) : SIZE_MAX;
    window->has_suspected = suspect;
    window->largest_answered = HARMLESS_SIZE;
    pthread_mutex_unlock(&window->lock);
    return suspect;
}
