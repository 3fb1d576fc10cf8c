#include "av2mqtt/engine/port_life.h"

#include "av2mqtt/base/memory.h"
#include "av2mqtt/base/text.h"
#include "av2mqtt/model/device.h"

#include <stdlib.h>

enum {
    FIRST_RETRY_MS = 250,
    LAST_RETRY_MS = 1000,
    LAST_RETRY_IF_TURNED_AWAY_MS = 4000,
    FIRST_RETRY_IF_DENIED_MS = 30 * 1000,
    LAST_RETRY_IF_DENIED_MS = 10 * 60 * 1000,
    /* A connection that was in use has this long to come back before anybody is told. */
    GRACE_MS = 1500,
    RETRY_IN_GRACE_MS = 150,
    /* A server that closes a connection sooner has turned it away; one that says something first gets longer. */
    ACCEPTED_MS = 300,
    ACCEPTED_DESPITE_WORDS_MS = 2000,
    WORDS_MAX = 120,
};

struct port_life {
    struct port_opener opener;
    struct port_life_listener listener;
    struct port *port;
    enum { CLOSED, PARKED, OPENING, JUST_OPENED, PROVING, READY } state;
    enum port_status status;

    /* Of the present connection. */
    time_us opened_at;
    bool has_had_answer, is_logged_in;
    struct buffer words;
    char *failure;
    bool failed_by_itself;
    enum port_fault fault;

    time_us retry_at, retry_pause, grace_until;
    bool was_turned_away, has_quoted_words, was_denied;
    char *reason, *logged_reason;
};

struct port_life *port_life_new(struct port_opener opener, struct port_life_listener listener)
{
    struct port_life *life = memory_new(sizeof *life);
    *life = (struct port_life){.opener = opener, .listener = listener, .grace_until = NEVER};
    return life;
}

void port_life_free(struct port_life *life)
{
    if (life->port)
        life->port->close(life->port);
    buffer_free(&life->words);
    free(life->failure);
    free(life->reason);
    free(life->logged_reason);
    free(life);
}

void port_life_close(struct port_life *life, enum port_fault fault, const char *reason)
{
    if (!life->port || (life->failure && fault != FAULT_DENIED))
        return;
    free(life->failure);
    life->failure = memory_text(reason);
    life->fault = fault;
    life->failed_by_itself = false;
    life->listener.wake(life->listener.context);
}

static void on_opened(void *context, time_us now)
{
    struct port_life *life = context;
    life->state = JUST_OPENED;
    life->opened_at = now;
    life->listener.wake(life->listener.context);
}

static void on_failed(void *context, const char *reason)
{
    struct port_life *life = context;
    if (!life->failure) {
        life->failure = memory_text(reason);
        life->fault = FAULT_PLAIN;
        life->failed_by_itself = true;
    }
    life->listener.wake(life->listener.context);
}

static void on_received(void *context, const uint8_t *bytes, size_t length, time_us now)
{
    const struct port_life_listener *listener = &((struct port_life *)context)->listener;
    listener->received(listener->context, bytes, length, now);
}

static void on_drained(void *context, time_us now)
{
    const struct port_life_listener *listener = &((struct port_life *)context)->listener;
    listener->drained(listener->context, now);
}

static void set_reason(struct port_life *life, const char *port, char *why)
{
    free(life->reason);
    life->reason = text_format("%s: %s", port, why);
    free(why);
}

/* One reason stands for a whole run of refusals, though a reset may swallow the server's words now and then. */
static void explain_turning_away(struct port_life *life, const char *port)
{
    char words[WORDS_MAX];
    text_from_device(words, sizeof words, buffer_text(&life->words), life->words.length);
    const char *said = text_trim(words);
    if (life->was_turned_away && (life->has_quoted_words || !*said))
        return;
    life->has_quoted_words = *said;
    set_reason(life, port,
               *said ? text_format("the server closes each new connection, saying \"%s\"", said)
                     : memory_text("the server closes each new connection; does another program hold its only one?"));
}

static void back_off(struct port_life *life, int first_ms, int last_ms, time_us now)
{
    life->retry_pause = later(from_ms(first_ms), earlier(2 * life->retry_pause, from_ms(last_ms)));
    life->retry_at = now + life->retry_pause;
}

static void plan_retry(struct port_life *life, const struct port_settings *settings, bool was_open, time_us now)
{
    bool was_accepted =
        was_open && (life->has_had_answer ||
                     (life->state == READY &&
                      now - life->opened_at >= from_ms(life->words.length ? ACCEPTED_DESPITE_WORDS_MS : ACCEPTED_MS)));
    bool by_server = was_open && life->failed_by_itself && port_is_network(settings),
         is_turned_away = by_server && !was_accepted;
    if (is_turned_away)
        explain_turning_away(life, settings->name);
    else
        set_reason(life, settings->name, memory_text(life->failure));
    if (life->has_had_answer || (was_accepted && by_server)) {
        life->retry_pause = 0;
        free(life->logged_reason);
        life->logged_reason = NULL;
    }
    life->was_turned_away = is_turned_away;
    life->was_denied = life->fault == FAULT_DENIED;
    if (life->status == PORT_UP && (life->fault >= FAULT_RENEWAL || (by_server && was_accepted))) {
        life->grace_until = now + from_ms(GRACE_MS);
        life->retry_at = now;
    } else if (life->was_denied) {
        life->grace_until = now;
        back_off(life, FIRST_RETRY_IF_DENIED_MS, LAST_RETRY_IF_DENIED_MS, now);
    } else if (life->grace_until != NEVER && now < life->grace_until) {
        life->retry_at = now + from_ms(RETRY_IN_GRACE_MS);
    } else {
        life->grace_until = now;
        back_off(life, FIRST_RETRY_MS,
                 is_turned_away || (was_open && life->state != READY) ? LAST_RETRY_IF_TURNED_AWAY_MS : LAST_RETRY_MS,
                 now);
    }
}

static void close_port(struct port_life *life, const struct device_settings *settings, time_us now)
{
    life->port->close(life->port);
    life->port = NULL;
    plan_retry(life, &settings->port, life->state > OPENING, now);
    bool parks = life->grace_until > now && life->state == READY && settings->profile->closes_after_request;
    life->state = parks ? PARKED : CLOSED;
    if (parks)
        life->grace_until = NEVER;
    free(life->failure);
    life->failure = NULL;
}

static void open_port(struct port_life *life, const struct device_settings *settings, time_us now)
{
    life->state = OPENING;
    life->has_had_answer = life->is_logged_in = false;
    buffer_clear(&life->words);
    life->port = life->opener.open(life->opener.context, settings,
                                   (struct port_listener){life, on_opened, on_failed, on_received, on_drained}, now);
}

static bool is_proven(const struct port_life *life, struct port_demand demand, time_us now, time_us *wake_at)
{
    if (demand.settings->profile->logs_in)
        return life->is_logged_in;
    if (demand.has_feedback || !port_is_network(&demand.settings->port) ||
        (life->status == PORT_UP && !life->was_turned_away))
        return true;
    return has_come(life->opened_at + from_ms(life->was_turned_away ? ACCEPTED_DESPITE_WORDS_MS : ACCEPTED_MS), now,
                    wake_at);
}

enum port_news port_life_run(struct port_life *life, struct port_demand demand, time_us now, time_us *wake_at)
{
    if (life->state < JUST_OPENED && !life->failure && has_come(life->grace_until, now, wake_at)) {
        life->grace_until = NEVER;
        life->status = PORT_DOWN;
        if (!text_same(life->reason, life->logged_reason)) {
            free(life->logged_reason);
            life->logged_reason = memory_text(life->reason);
            return PORT_FAILED_ANEW;
        }
    }
    if (life->state == CLOSED && demand.is_wanted && has_come(life->retry_at, now, wake_at))
        open_port(life, demand.settings, now);
    if (life->failure) {
        close_port(life, demand.settings, now);
        return PORT_CLOSED;
    }
    if (life->state == JUST_OPENED) {
        life->state = PROVING;
        return PORT_CONNECTED;
    }
    if (life->state != PROVING || !is_proven(life, demand, now, wake_at))
        return PORT_NO_NEWS;
    life->state = READY;
    life->status = PORT_UP;
    life->was_denied = false;
    return PORT_READY;
}

void port_life_resume(struct port_life *life)
{
    life->state = CLOSED;
    life->listener.wake(life->listener.context);
}

void port_life_note_login(struct port_life *life)
{
    life->is_logged_in = true;
}

void port_life_note_answer(struct port_life *life)
{
    life->has_had_answer = true;
    life->grace_until = NEVER;
}

void port_life_note_words(struct port_life *life, const char *bytes, size_t length)
{
    if (!life->has_had_answer && life->words.length < WORDS_MAX)
        buffer_add(&life->words, bytes, length);
}

struct port *port_life_port(const struct port_life *life)
{
    return life->state > OPENING && !life->failure ? life->port : NULL;
}

enum port_status port_life_status(const struct port_life *life)
{
    return life->status;
}

bool port_life_is_ready(const struct port_life *life)
{
    return life->state == READY && !life->failure;
}

bool port_life_is_parked(const struct port_life *life)
{
    return life->state == PARKED;
}

bool port_life_was_denied(const struct port_life *life)
{
    return life->was_denied;
}

bool port_life_has_had_answer(const struct port_life *life)
{
    return life->has_had_answer;
}

time_us port_life_opened_at(const struct port_life *life)
{
    return life->opened_at;
}

const char *port_life_reason(const struct port_life *life)
{
    return life->reason ? life->reason : "the port is not open yet";
}
