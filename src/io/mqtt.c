#include "av2mqtt/io/mqtt.h"

#include "av2mqtt/base/text.h"
#include "av2mqtt/io/broker_session.h"
#include "av2mqtt/io/dialer.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    RETRY_MS = 1000,
    QUICK_RETRIES = 5,
    /* Up to 4 s, so that the gateway is back within 5 s of its broker. */
    DOUBLINGS_MAX = 2,
    BRIEF_CONNECTION_MS = 10000,
    BRIEF_CONNECTIONS_MAX = 3,
};

struct mqtt {
    char *will_topic;
    struct inbox *inbox;
    struct outbox *outbox;
    struct broker_session *session;

    /* The loop's thread only. */
    struct mqtt_listener listener;
    struct watch *stall_timer;
    char *troubles[MQTT_TROUBLES];
    int generation, settled_generation;
    time_us progress_at;
    bool is_up, has_stopped;
};

/* What the link's thread remembers from one connect to the next. */
struct history {
    struct buffer reported; /* the reasons given in this outage, a line each */
    int brief_connections;
    int rebuffs; /* how often in a row a server has turned us away, or dropped us at once */
};

static void report(struct mqtt *mqtt, struct history *history, const char *reason)
{
    char *line = text_format("%s\n", reason);
    if (!strstr(buffer_text(&history->reported), line)) {
        buffer_add_text(&history->reported, line);
        inbox_put(mqtt->inbox, (struct letter){.kind = LETTER_FAILURE, .text = memory_text(reason)});
    }
    free(line);
}

static void note_loss(struct history *history, bool was_brief, struct buffer *reason)
{
    history->brief_connections = was_brief ? history->brief_connections + 1 : 0;
    if (history->brief_connections <= BRIEF_CONNECTIONS_MAX) {
        buffer_clear(&history->reported);
        return;
    }
    history->brief_connections--;
    buffer_add_text(reason,
                    ", again and again; does another gateway use the same name or client_id, or does the broker "
                    "hang up on what its access list forbids?");
}

static void connect_and_serve(struct mqtt *mqtt, struct dialer *dialer, struct history *history)
{
    struct buffer reason = {0};
    struct terms terms;
    broker_session_prepare(mqtt->session);
    enum dial dial = dialer_connect(dialer, &terms, &reason);
    bool was_brief = false;
    if (dial == DIAL_CONNECTED) {
        time_us connected_at = loop_now();
        enum broker_session_end end = broker_session_serve(mqtt->session, terms, &reason);
        was_brief = end == SESSION_LOST && loop_now() - connected_at < from_ms(BRIEF_CONNECTION_MS);
        if (end != SESSION_LEFT) {
            note_loss(history, was_brief, &reason);
            report(mqtt, history, buffer_text(&reason));
        }
        dialer_hang_up(dialer);
    } else {
        history->brief_connections = 0;
        report(mqtt, history, buffer_text(&reason));
    }
    if (dial != DIAL_TURNED_AWAY && !was_brief)
        history->rebuffs = 0;
    else if (history->rebuffs < QUICK_RETRIES + DOUBLINGS_MAX)
        history->rebuffs++;
    buffer_free(&reason);
}

/* Asking costs nothing where nobody listens. A server that keeps turning us away is asked less often. */
static time_us pause_after(const struct history *history)
{
    return from_ms(RETRY_MS << (history->rebuffs > QUICK_RETRIES ? history->rebuffs - QUICK_RETRIES : 0));
}

static bool settings_hold(struct mqtt *mqtt)
{
    return !outbox_is_stopping(mqtt->outbox) && !outbox_has_new_settings(mqtt->outbox);
}

static void *run(void *argument)
{
    struct mqtt *mqtt = argument;
    for (const struct broker_settings *settings; (settings = outbox_take_settings(mqtt->outbox));) {
        struct dialer *dialer =
            dialer_new(settings, mqtt->will_topic, broker_session_connection(mqtt->session), mqtt->inbox);
        struct history history = {0};
        while (settings_hold(mqtt)) {
            connect_and_serve(mqtt, dialer, &history);
            for (time_us retry_at = loop_now() + pause_after(&history); settings_hold(mqtt) && loop_now() < retry_at;)
                outbox_wait(mqtt->outbox, retry_at);
        }
        buffer_free(&history.reported);
        dialer_free(dialer);
    }
    inbox_put(mqtt->inbox, (struct letter){.kind = LETTER_STOPPED});
    return NULL;
}

static void take_trouble(struct mqtt *mqtt, enum mqtt_trouble kind, const char *text)
{
    if (text_same(mqtt->troubles[kind], text))
        return;
    free(mqtt->troubles[kind]);
    mqtt->troubles[kind] = text ? memory_text(text) : NULL;
    mqtt->listener.troubled(mqtt->listener.context, kind);
}

static void on_letter(void *context, const struct letter *letter)
{
    struct mqtt *mqtt = context;
    const struct mqtt_listener *listener = &mqtt->listener;
    switch (letter->kind) {
    case LETTER_MESSAGE:
        letter->message->late = !letter->message->retained && loop_now() - letter->time > from_ms(STALL_MS);
        listener->received(listener->context, letter->message);
        break;
    case LETTER_TOO_LARGE:
        if (listener->too_large)
            listener->too_large(listener->context, letter->message);
        break;
    case LETTER_PROGRESS:
        mqtt->progress_at = loop_now();
        break;
    case LETTER_SETTLED:
        mqtt->settled_generation = letter->number;
        if (!mqtt->is_up && letter->number == mqtt->generation) {
            mqtt->is_up = true;
            listener->connected(listener->context);
        }
        break;
    case LETTER_DOWN:
        mqtt->is_up = false;
        break;
    case LETTER_FAILURE:
        listener->failed(listener->context, letter->text);
        break;
    case LETTER_TROUBLE:
        take_trouble(mqtt, (enum mqtt_trouble)letter->number, letter->text);
        break;
    case LETTER_STOPPED:
        mqtt->has_stopped = true;
        break;
    }
}

static void on_stall_timer(void *context, int unused)
{
    struct mqtt *mqtt = context;
    (void)unused;
    watch_set_timer(mqtt->stall_timer, broker_session_watch(mqtt->session, loop_now()));
}

struct mqtt *mqtt_start(struct loop *loop, const struct broker_settings *settings, const char *will_topic,
                        char **filters, struct mqtt_listener listener)
{
    struct mqtt *mqtt = memory_new(sizeof *mqtt);
    mqtt->listener = listener;
    mqtt->will_topic = will_topic ? memory_text(will_topic) : NULL;
    mqtt->progress_at = NEVER;
    mqtt->inbox = inbox_new(loop, on_letter, mqtt);
    mqtt->outbox = outbox_new(mqtt->inbox);
    mqtt->session = broker_session_new(mqtt->inbox, mqtt->outbox, mqtt->will_topic);
    mqtt->stall_timer = loop_watch_timer(loop, on_stall_timer, mqtt);
    on_stall_timer(mqtt, 0);
    mqtt_update(mqtt, settings);
    mqtt_subscribe(mqtt, filters);
    if (!loop_start_thread(run, mqtt)) {
        fputs("av2mqtt: cannot start a thread\n", stderr);
        exit(EXIT_FAILURE);
    }
    return mqtt;
}

bool mqtt_update(struct mqtt *mqtt, const struct broker_settings *settings)
{
    return outbox_set_settings(mqtt->outbox, settings);
}

void mqtt_subscribe(struct mqtt *mqtt, char **filters)
{
    mqtt->generation = outbox_set_filters(mqtt->outbox, filters);
}

void mqtt_ask_for_retained(struct mqtt *mqtt, const char *filter)
{
    outbox_ask_for_retained(mqtt->outbox, filter);
}

bool mqtt_is_connected(const struct mqtt *mqtt)
{
    return mqtt->is_up;
}

bool mqtt_is_settled(const struct mqtt *mqtt)
{
    return mqtt->is_up && mqtt->settled_generation == mqtt->generation;
}

time_us mqtt_progress_at(const struct mqtt *mqtt)
{
    return mqtt->progress_at;
}

const char *mqtt_trouble(const struct mqtt *mqtt, enum mqtt_trouble kind)
{
    return mqtt->troubles[kind];
}

bool mqtt_has_room(struct mqtt *mqtt)
{
    return mqtt->is_up && outbox_has_room(mqtt->outbox);
}

void mqtt_publish(struct mqtt *mqtt, struct message *message)
{
    outbox_put(mqtt->outbox, message);
}

void mqtt_stop(struct mqtt *mqtt)
{
    outbox_stop(mqtt->outbox);
    inbox_never_wait(mqtt->inbox);
}

bool mqtt_has_stopped(const struct mqtt *mqtt)
{
    return mqtt->has_stopped;
}

void mqtt_free(struct mqtt *mqtt)
{
    watch_close(mqtt->stall_timer);
    broker_session_free(mqtt->session);
    outbox_free(mqtt->outbox);
    inbox_free(mqtt->inbox);
    for (int kind = 0; kind < MQTT_TROUBLES; kind++)
        free(mqtt->troubles[kind]);
    free(mqtt->will_topic);
    free(mqtt);
}
