#include "av2mqtt/io/broker_session.h"

#include "av2mqtt/io/mqtt.h"
#include "av2mqtt/io/subscriptions.h"
#include "av2mqtt/io/window.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>

enum {
    PROBE_AFTER_MS = 4000,
    /* Before Paho gives up by itself, since it would disconnect cleanly and so suppress the will. */
    BLOCKED_MAX_MS = ANSWER_WAIT_MS - 1000,
    /* Some brokers fetch retained messages after they have answered the subscription. */
    RETAINED_QUIET_MS = 15,
    RETAINED_WAIT_MS = 1000,
    FIRST_RETRY_MS = 1000,
    LAST_RETRY_MS = 16000,
    FAREWELL_MS = 1000,
};

struct broker_session {
    struct inbox *inbox;
    struct outbox *outbox;
    const char *will_topic;
    struct connection *connection;
    struct window *window;
    atomic_uint retained_seen;
    atomic_bool has_told[MQTT_TROUBLES];

    /* The link's thread only. */
    struct subscriptions *subscriptions;
    struct terms terms;
    int generation, retry_ms;
    time_us retry_at;
    bool is_settled, awaits_retained;

    pthread_mutex_t lock;
    time_us fresh_at;   /* when the last answered request was sent */
    time_us blocked_at; /* since when the link's thread waits in Paho for an answer, or NEVER */
    char *loss;
    bool is_serving, has_stalled;
};

static void tell_trouble(struct broker_session *session, enum mqtt_trouble kind, char *text)
{
    inbox_put(session->inbox, (struct letter){.kind = LETTER_TROUBLE, .number = (int)kind, .text = text});
}

static bool is_first(struct broker_session *session, enum mqtt_trouble kind)
{
    return !atomic_exchange(&session->has_told[kind], true);
}

static time_us fresh_at(struct broker_session *session)
{
    pthread_mutex_lock(&session->lock);
    time_us at = session->fresh_at;
    pthread_mutex_unlock(&session->lock);
    return at;
}

static void note_answer(struct broker_session *session, time_us asked_at)
{
    pthread_mutex_lock(&session->lock);
    session->fresh_at = later(session->fresh_at, asked_at);
    pthread_mutex_unlock(&session->lock);
}

static bool is_lost(struct broker_session *session)
{
    pthread_mutex_lock(&session->lock);
    bool lost = session->loss;
    pthread_mutex_unlock(&session->lock);
    return lost;
}

static void on_lost(void *context, const char *reason)
{
    struct broker_session *session = context;
    pthread_mutex_lock(&session->lock);
    if (!session->loss)
        session->loss = memory_text(reason);
    pthread_mutex_unlock(&session->lock);
    outbox_poke(session->outbox);
}

static void on_received(void *context, struct message *message)
{
    struct broker_session *session = context;
    session->retained_seen += message->retained;
    inbox_put(session->inbox, (struct letter){.kind = LETTER_MESSAGE, .time = fresh_at(session), .message = message});
}

static void give_back(struct broker_session *session, struct message *message)
{
    inbox_put(session->inbox, (struct letter){.kind = LETTER_TOO_LARGE, .message = message});
}

static void on_acknowledged(void *context, int code)
{
    struct broker_session *session = context;
    time_us sent_at;
    struct message *message = window_take(session->window, &sent_at);
    if (!message)
        return;
    note_answer(session, sent_at);
    if (code == CODE_TOO_LARGE && is_first(session, MQTT_TOO_LARGE))
        tell_trouble(session, MQTT_TOO_LARGE,
                     text_format("%s is not published, as the broker finds its %zu bytes too large; raise its limit on "
                                 "the size of a message",
                                 message->topic, message->length));
    else if (code != CODE_TOO_LARGE && code >= CODE_FIRST_REFUSAL && is_first(session, MQTT_PUBLISH_REFUSED))
        tell_trouble(session, MQTT_PUBLISH_REFUSED,
                     text_format("the broker refuses some of our messages, such as %s: %s; check its access list",
                                 message->topic, connection_code_text(code)));
    if (code == CODE_TOO_LARGE)
        give_back(session, message);
    else
        message_free(message);
    outbox_poke(session->outbox);
}

struct broker_session *broker_session_new(struct inbox *inbox, struct outbox *outbox, const char *will_topic)
{
    struct broker_session *session = memory_new(sizeof *session);
    pthread_mutex_init(&session->lock, NULL);
    session->inbox = inbox;
    session->outbox = outbox;
    session->will_topic = will_topic;
    session->blocked_at = NEVER;
    session->window = window_new();
    session->subscriptions = subscriptions_new();
    session->connection = connection_new((struct connection_events){session, on_received, on_acknowledged, on_lost});
    return session;
}

void broker_session_free(struct broker_session *session)
{
    connection_free(session->connection);
    subscriptions_free(session->subscriptions);
    window_free(session->window);
    free(session->loss);
    free(session);
}

struct connection *broker_session_connection(struct broker_session *session)
{
    return session->connection;
}

void broker_session_prepare(struct broker_session *session)
{
    pthread_mutex_lock(&session->lock);
    free(session->loss);
    session->loss = NULL;
    session->has_stalled = false;
    pthread_mutex_unlock(&session->lock);
}

time_us broker_session_watch(struct broker_session *session, time_us now)
{
    pthread_mutex_lock(&session->lock);
    time_us stalled_at = earlier(session->blocked_at, now) + from_ms(BLOCKED_MAX_MS);
    if (session->is_serving && !session->loss)
        stalled_at = earlier(stalled_at, session->fresh_at + from_ms(STALL_MS));
    if (now >= stalled_at && !session->loss) {
        session->has_stalled = true;
        session->loss = memory_text("the link has stalled; connecting anew, so that no command runs late");
        connection_cut(session->connection);
        outbox_poke(session->outbox);
    }
    pthread_mutex_unlock(&session->lock);
    return now >= stalled_at ? now + from_ms(BLOCKED_MAX_MS) : stalled_at;
}

static void begin_request(struct broker_session *session)
{
    pthread_mutex_lock(&session->lock);
    session->blocked_at = loop_now();
    pthread_mutex_unlock(&session->lock);
}

static bool end_request(struct broker_session *session, bool answered)
{
    pthread_mutex_lock(&session->lock);
    if (answered)
        session->fresh_at = session->blocked_at;
    session->blocked_at = NEVER;
    pthread_mutex_unlock(&session->lock);
    if (!answered)
        on_lost(session, "the connection was lost");
    return answered;
}

/* A round trip that needs no permission, and that no other client sees. Paho does not tell of its own pings. */
static bool probe(struct broker_session *session)
{
    begin_request(session);
    return end_request(session, connection_unsubscribe(session->connection, (char *[]){"av2mqtt/probe"}, 1));
}

static bool is_leaving(struct broker_session *session)
{
    return outbox_has_new_settings(session->outbox) ||
           (outbox_is_stopping(session->outbox) && !outbox_peek(session->outbox));
}

/* MQTT marks no end of the retained messages. A round trip in which none came is the best sign of it. */
static void await_retained(struct broker_session *session)
{
    time_us give_up_at = loop_now() + from_ms(RETAINED_WAIT_MS);
    unsigned seen;
    do {
        seen = session->retained_seen;
        for (time_us until = loop_now() + from_ms(RETAINED_QUIET_MS); loop_now() < until;)
            outbox_wait(session->outbox, until);
    } while (probe(session) && seen != session->retained_seen && loop_now() < give_up_at && !is_leaving(session));
}

static char *describe_limits(const struct terms *terms)
{
    static const char no_retain[] = "the broker keeps no retained messages, so a program that connects later gets no "
                                    "state until it changes",
                      no_qos[] = "the broker has no QoS 1, so a message may be lost without notice";
    if (terms->retains)
        return terms->qos ? NULL : memory_text(no_qos);
    return terms->qos ? memory_text(no_retain) : text_format("%s; %s", no_retain, no_qos);
}

static void settle(struct broker_session *session)
{
    char *refusal = subscriptions_refusal(session->subscriptions);
    session->retry_at = refusal ? earlier(session->retry_at, loop_now() + from_ms(session->retry_ms)) : NEVER;
    tell_trouble(session, MQTT_SUBSCRIPTION_REFUSED, refusal);
    tell_trouble(session, MQTT_LIMITED, describe_limits(&session->terms));
    if (session->awaits_retained)
        await_retained(session);
    session->awaits_retained = false;
    session->is_settled = true;
    if (!is_lost(session))
        inbox_put(session->inbox, (struct letter){.kind = LETTER_SETTLED, .number = session->generation});
}

/* Whether there was anything to do. */
static bool tend_subscriptions(struct broker_session *session, time_us now)
{
    char **filters = outbox_take_filters(session->outbox, &session->generation);
    char *wish = outbox_take_retained_wish(session->outbox);
    if (filters) {
        session->awaits_retained |= subscriptions_change(session->subscriptions, filters);
        session->is_settled = false;
    }
    if (wish)
        subscriptions_renew(session->subscriptions, wish);
    free(wish);
    if (now >= session->retry_at) {
        subscriptions_retry_refused(session->subscriptions);
        session->retry_at = NEVER;
        session->retry_ms *= session->retry_ms < LAST_RETRY_MS ? 2 : 1;
        session->is_settled = false;
    }
    if (subscriptions_are_due(session->subscriptions)) {
        session->is_settled = false;
        begin_request(session);
        end_request(session, subscriptions_send(session->subscriptions, session->connection, &session->terms));
        return true;
    }
    if (session->is_settled)
        return false;
    settle(session);
    return true;
}

/* The broker would drop the connection for such a message, again after every connect. */
static bool withhold_if_too_large(struct broker_session *session, struct message *message)
{
    size_t size = window_weigh(message), fatal_size = window_fatal_size(session->window);
    if (size <= session->terms.packet_max && size < fatal_size)
        return false;
    if (is_first(session, MQTT_TOO_LARGE))
        tell_trouble(session, MQTT_TOO_LARGE,
                     size < fatal_size
                         ? text_format("%s is not published, as the broker takes packets of at most %zu bytes",
                                       message->topic, session->terms.packet_max)
                         : text_format("%s is not published, as the broker hangs up at a packet of %zu bytes; raise "
                                       "its limit on the size of a packet",
                                       message->topic, fatal_size));
    give_back(session, message);
    return true;
}

static void publish(struct broker_session *session, struct message *message)
{
    if (withhold_if_too_large(session, message))
        return;
    bool is_tracked = session->terms.qos || window_is_record(session->window, message);
    /* A copy, since its acknowledgement may come before the publish returns. */
    if (is_tracked)
        window_add(session->window, message_copy(message), loop_now());
    if (!connection_publish(session->connection, message, &session->terms))
        on_lost(session, "the connection was lost");
    else if (is_tracked && !session->terms.qos && probe(session))
        on_acknowledged(session, 0);
    message_free(message);
}

static bool await_acknowledgements(struct broker_session *session, time_us deadline)
{
    while (!window_is_empty(session->window) && !is_lost(session) && loop_now() < deadline)
        outbox_wait(session->outbox, deadline);
    return window_is_empty(session->window);
}

/* A clean disconnect suppresses the will, so it is published here. If that is in doubt, the will has to do it. */
static void say_farewell(struct broker_session *session)
{
    time_us deadline = loop_now() + from_ms(FAREWELL_MS);
    if (await_acknowledgements(session, deadline) && session->will_topic)
        publish(session, message_new(memory_text(session->will_topic), memory_text("offline"), true));
    if (!await_acknowledgements(session, deadline))
        connection_cut(session->connection);
}

static void begin(struct broker_session *session, struct terms terms)
{
    session->terms = terms;
    session->retry_ms = FIRST_RETRY_MS;
    session->retry_at = NEVER;
    session->is_settled = false;
    session->awaits_retained = true;
    subscriptions_start_over(session->subscriptions);
    outbox_drop_retained(session->outbox);
    session->has_told[MQTT_PUBLISH_REFUSED] = session->has_told[MQTT_TOO_LARGE] = false;
    tell_trouble(session, MQTT_PUBLISH_REFUSED, NULL);
    tell_trouble(session, MQTT_TOO_LARGE, NULL);
    pthread_mutex_lock(&session->lock);
    session->fresh_at = loop_now();
    session->is_serving = true;
    pthread_mutex_unlock(&session->lock);
}

static enum broker_session_end end(struct broker_session *session, struct buffer *reason)
{
    pthread_mutex_lock(&session->lock);
    bool lost = session->loss, hung_up = lost && !session->has_stalled;
    if (lost)
        buffer_add_text(reason, session->loss);
    session->is_serving = false;
    pthread_mutex_unlock(&session->lock);
    struct message *suspect = window_close(session->window, hung_up);
    if (!suspect)
        return lost ? SESSION_LOST : SESSION_LEFT;
    buffer_printf(reason, ", on publishing %zu bytes to %s", suspect->length, suspect->topic);
    give_back(session, suspect);
    return SESSION_LOST_TO_SIZE;
}

static bool goes_on(struct broker_session *session)
{
    /* After a freeze of the whole process, a request now would wait out Paho's timeout on a link about to be cut. */
    broker_session_watch(session, loop_now());
    return !is_lost(session) && !is_leaving(session);
}

enum broker_session_end broker_session_serve(struct broker_session *session, struct terms terms, struct buffer *reason)
{
    begin(session, terms);
    while (goes_on(session)) {
        time_us now = loop_now(), probe_at = fresh_at(session) + from_ms(PROBE_AFTER_MS);
        if (tend_subscriptions(session, now))
            continue;
        const struct message *next = outbox_peek(session->outbox);
        /* An acknowledgement that is still to come will serve as well, and at QoS 1 so will the next publish's. */
        bool needs_probe = window_is_empty(session->window) && !(next && session->terms.qos);
        if (needs_probe && now >= probe_at)
            probe(session);
        else if (next && window_admits(session->window, next, session->terms.window))
            publish(session, outbox_take(session->outbox));
        else
            outbox_wait(session->outbox, earlier(session->retry_at, needs_probe ? probe_at : now + from_ms(STALL_MS)));
    }
    inbox_put(session->inbox, (struct letter){.kind = LETTER_DOWN});
    if (!is_lost(session))
        say_farewell(session);
    return end(session, reason);
}
