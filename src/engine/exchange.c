#include "av2mqtt/engine/exchange.h"

#include "av2mqtt/base/memory.h"

#include <stdlib.h>

enum { DRAIN_MS = 1000, NOISE_PATIENCE_MS = 250 };

struct exchange {
    struct frame_observer observer;
    time_us gap;
    enum { PHASE_IDLE, PHASE_SENDING, PHASE_DRAINING, PHASE_AWAITING } phase;
    struct plan plan;
    struct pacing pacing;
    int next_frame;
    time_us started_at, clear_at, deadline, pause_at, received_at;
    struct buffer heard;
    time_us free_at, rests_until;
    time_us blocked_since; /* by bytes that nobody asked for */
};

struct exchange *exchange_new(struct frame_observer observer)
{
    struct exchange *exchange = memory_new(sizeof *exchange);
    exchange->observer = observer;
    return exchange;
}

void exchange_free(struct exchange *exchange)
{
    buffer_free(&exchange->heard);
    free(exchange);
}

void exchange_set_gap(struct exchange *exchange, time_us gap)
{
    exchange->gap = gap;
}

void exchange_hold(struct exchange *exchange, time_us until)
{
    exchange->free_at = exchange->blocked_since = later(exchange->free_at, until);
}

static void await_reply(struct exchange *exchange, time_us from)
{
    exchange->phase = PHASE_AWAITING;
    exchange->deadline =
        from + (exchange->plan.patience_ms ? from_ms(exchange->plan.patience_ms) : exchange->pacing.timeout);
    exchange->pause_at = NEVER;
}

void exchange_start(struct exchange *exchange, const struct plan *plan, const struct pacing *pacing, time_us now)
{
    exchange->plan.count = plan->count;
    exchange->plan.expects_reply = plan->expects_reply && pacing->timeout;
    exchange->plan.patience_ms = plan->patience_ms;
    for (int i = 0; i < plan->count; i++)
        exchange->plan.frames[i] = plan->frames[i];
    exchange->pacing = *pacing;
    exchange->next_frame = 0;
    exchange->started_at = now;
    exchange->phase = PHASE_SENDING;
    buffer_clear(&exchange->heard);
    if (!plan->count && exchange->plan.expects_reply)
        await_reply(exchange, now);
}

/* Silence counts from the frame's last bit, which leaves the port a wire time after the write. */
static void note_written(struct exchange *exchange, time_us now)
{
    const struct frame *frame = &exchange->plan.frames[exchange->next_frame++];
    exchange->observer.sent(exchange->observer.context, frame, now);
    exchange->clear_at = now + line_wire_time(&exchange->pacing.format, frame->length);
    exchange->free_at = exchange->clear_at + later(from_ms(frame->silence_ms), exchange->gap) + exchange->pacing.margin;
    exchange->phase = PHASE_SENDING;
    if (exchange->next_frame == exchange->plan.count && exchange->plan.expects_reply)
        await_reply(exchange, exchange->clear_at);
}

void exchange_take_drained(struct exchange *exchange, time_us now)
{
    if (exchange->phase == PHASE_DRAINING)
        note_written(exchange, now);
}

static void send_frame(struct exchange *exchange, struct port *port, time_us now)
{
    const struct frame *frame = &exchange->plan.frames[exchange->next_frame];
    exchange->phase = PHASE_DRAINING;
    exchange->deadline = now + from_ms(DRAIN_MS);
    time_us written_at = port->write(port, frame->bytes, frame->length, now);
    if (written_at != NEVER)
        exchange_take_drained(exchange, written_at);
}

enum exchange_news exchange_run(struct exchange *exchange, struct port *port, time_us now, time_us *wake_at)
{
    while (exchange->phase == PHASE_SENDING) {
        if (exchange->next_frame == exchange->plan.count)
            return EXCHANGE_SENT;
        if (!has_come(exchange->free_at, now, wake_at))
            return EXCHANGE_NO_NEWS;
        send_frame(exchange, port, now);
    }
    if (exchange->phase == PHASE_DRAINING)
        return has_come(exchange->deadline, now, wake_at) ? EXCHANGE_STUCK : EXCHANGE_NO_NEWS;
    if (exchange->phase != PHASE_AWAITING)
        return EXCHANGE_NO_NEWS;
    bool pauses = exchange->pause_at != NEVER;
    if (!has_come(pauses ? earlier(exchange->pause_at, exchange->deadline + from_ms(NOISE_PATIENCE_MS))
                         : exchange->deadline,
                  now, wake_at))
        return EXCHANGE_NO_NEWS;
    exchange->pause_at = NEVER;
    if (!pauses && !exchange->plan.patience_ms)
        return EXCHANGE_TIMEOUT;
    if (!pauses)
        exchange->plan.patience_ms = 0;
    return EXCHANGE_PAUSED;
}

time_us exchange_take_bytes(struct exchange *exchange, const uint8_t *bytes, size_t length, time_us now)
{
    time_us silence = now - exchange->received_at;
    exchange->received_at = now;
    if (exchange->phase == PHASE_AWAITING && exchange->heard.length < HEARD_MAX)
        buffer_add(&exchange->heard, bytes,
                   length < HEARD_MAX - exchange->heard.length ? length : HEARD_MAX - exchange->heard.length);
    if (exchange->phase != PHASE_IDLE)
        return silence;
    /* The gap counts from the last byte, of a trailing prompt too; but endless noise must not block the line. */
    if (now > exchange_free_at(exchange))
        exchange->blocked_since = now;
    if (now - exchange->blocked_since < from_ms(NOISE_PATIENCE_MS))
        exchange->free_at = later(exchange->free_at, now + exchange->gap);
    return silence;
}

void exchange_await_pause(struct exchange *exchange, time_us now)
{
    exchange->pause_at = now + later(exchange->gap, exchange->pacing.pause) + exchange->pacing.margin;
}

struct exchange_record exchange_finish(struct exchange *exchange, enum exchange_ending ending, time_us now)
{
    struct exchange_record record = {.heard = &exchange->heard};
    exchange->phase = PHASE_IDLE;
    if (ending == ENDING_UNANSWERED) {
        /* The start of a late reply may have come just before the timeout. */
        exchange->free_at = later(exchange->free_at, exchange->received_at + exchange->gap);
        exchange->rests_until = now + exchange->pacing.rest;
    } else if (ending == ENDING_ANSWERED) {
        record.round_trip = later(0, exchange->received_at - exchange->started_at);
        exchange->free_at = later(exchange->clear_at, exchange->received_at) + exchange->gap;
    } else if (ending == ENDING_SENT && exchange->received_at > exchange->clear_at) {
        exchange->free_at = later(exchange->free_at, exchange->received_at + exchange->gap);
    }
    exchange->blocked_since = later(now, exchange_free_at(exchange));
    record.line_time = exchange->blocked_since - exchange->started_at;
    return record;
}

void exchange_skip_rest(struct exchange *exchange)
{
    exchange->rests_until = 0;
}

bool exchange_is_idle(const struct exchange *exchange)
{
    return exchange->phase == PHASE_IDLE;
}

bool exchange_is_sending(const struct exchange *exchange)
{
    return exchange->phase == PHASE_SENDING || exchange->phase == PHASE_DRAINING;
}

bool exchange_is_awaiting(const struct exchange *exchange)
{
    return exchange->phase == PHASE_AWAITING;
}

time_us exchange_clear_at(const struct exchange *exchange)
{
    return exchange->clear_at;
}

time_us exchange_free_at(const struct exchange *exchange)
{
    return later(exchange->free_at, exchange->rests_until);
}

time_us exchange_received_at(const struct exchange *exchange)
{
    return exchange->received_at;
}
