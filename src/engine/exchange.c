/* One exchange on a line: its frames with their silences, then its reply. */
#include "av2mqtt/base/log.h"
#include "av2mqtt/engine/internal.h"

#include <stdio.h>

enum { DRAIN_MS = 1000, NOISE_PATIENCE_MS = 250 };

static void trace(const struct line *line, const struct device *device, char direction, const uint8_t *bytes,
                  size_t length, time_us at)
{
    if (line->engine->trace_start == NEVER)
        return;
    struct buffer shown = {0};
    buffer_add_frame(&shown, bytes, length, device->profile->is_binary);
    log_info("%11.6f %s %c %s", (double)(at - line->engine->trace_start) / 1e6, device->settings->name, direction,
             buffer_text(&shown));
    buffer_free(&shown);
}

void exchange_abandon(struct line *line)
{
    line->phase = PHASE_IDLE;
}

bool exchange_is_sending(const struct device *device)
{
    const struct line *line = device->line;
    return line->device == device && (line->phase == PHASE_SENDING || line->phase == PHASE_DRAINING);
}

static void note_unmatched(const struct line *line, const struct answer *answer)
{
    struct buffer shown = {0};
    if (answer->verdict == VERDICT_SILENCE)
        buffer_add_frame(&shown, line->heard, line->heard_length, line->device->profile->is_binary);
    snprintf(line->device->unmatched, sizeof line->device->unmatched, "%s", buffer_text(&shown));
    buffer_free(&shown);
}

static void finish(struct line *line, const struct answer *answer, time_us now)
{
    struct device *device = line->device;
    bool unanswered = answer->verdict == VERDICT_SILENCE || answer->verdict == VERDICT_GARBLED;
    line->phase = PHASE_IDLE;
    note_unmatched(line, answer);
    if (unanswered) {
        /* The start of a late reply may have come just before the timeout. */
        line->free_at = later(line->free_at, line->received_at + line->gap);
        /* A reply that does not name its question must have come and gone before the next is asked. */
        if (!device->profile->replies_named)
            line->free_at = later(line->free_at, now + from_ms(device->settings->timeout_ms));
        if (device->presence == PRESENCE_ABSENT)
            line->absent_probe_at = now;
        if (line->port->is_backed_up && line->port->is_backed_up(line->port))
            line_fail(line, "the peer takes no data");
    } else if (answer->verdict != VERDICT_SENT) {
        time_us round_trip = line->received_at - line->started_at, *average = &device->health.round_trip;
        *average = *average ? (*average * 7 + round_trip) / 8 : round_trip;
        line->free_at = later(line->clear_at, line->received_at) + line->gap;
    }
    line->blocked_since = later(now, line->free_at);
    device->health.line_time += later(now, line->free_at) - line->started_at;
    line_wake(line);
    device_answered(device, line->task, answer, now);
}

/* Silence counts from the frame's last bit, which leaves the port a wire time after the write. */
void exchange_frame_written(struct line *line, time_us now)
{
    const struct device_settings *settings = line->device->settings;
    const struct frame *frame = &line->plan.frames[line->next_frame++];
    trace(line, line->device, '>', frame->bytes, frame->length, now);
    line->clear_at = now + line_wire_time(&settings->port.format, frame->length);
    line->free_at = line->clear_at + later(from_ms(frame->silence_ms), line->gap) + from_ms(settings->margin_ms);
    if (line->next_frame < line->plan.count) {
        line->phase = PHASE_SENDING;
    } else if (line->plan.expects_reply && settings->feedback) {
        line->phase = PHASE_AWAITING;
        line->deadline = line->clear_at + from_ms(settings->timeout_ms + line->task->extra_timeout_ms);
        line->pause_at = NEVER;
        line->heard_length = 0;
    } else {
        finish(line, &(struct answer){.verdict = VERDICT_SENT}, now);
    }
}

static void send_frame(struct line *line, time_us now)
{
    const struct frame *frame = &line->plan.frames[line->next_frame];
    line->phase = PHASE_DRAINING;
    line->deadline = now + from_ms(DRAIN_MS);
    time_us written_at = line->port->write(line->port, frame->bytes, frame->length, now);
    if (written_at != NEVER)
        exchange_frame_written(line, written_at);
}

void exchange_start(struct line *line, struct device *device, struct task *task, time_us now)
{
    line->device = device;
    line->task = task;
    line->plan.count = line->next_frame = 0;
    line->plan.expects_reply = false;
    line->started_at = now;
    device->profile->driver->plan(&device->session, &task->request, &line->plan);
    line->phase = PHASE_SENDING;
    exchange_advance(line, now);
}

static void await_reply(struct line *line, time_us now)
{
    struct device *device = line->device;
    if (line->pause_at != NEVER) {
        if (!has_come(earlier(line->pause_at, line->deadline + from_ms(NOISE_PATIENCE_MS)), now, &line->wake_at))
            return;
        struct answer answer = device->profile->driver->pause(&device->session, &line->task->request);
        finish(line, &answer, now);
    } else if (has_come(line->deadline, now, &line->wake_at)) {
        finish(line, &(struct answer){.verdict = VERDICT_SILENCE}, now);
    }
}

void exchange_advance(struct line *line, time_us now)
{
    if (line->phase == PHASE_SENDING && line->free_at <= now)
        send_frame(line, now);
    if (line->phase == PHASE_SENDING)
        has_come(line->free_at, now, &line->wake_at);
    if (line->phase == PHASE_DRAINING && has_come(line->deadline, now, &line->wake_at))
        line_fail(line, "the port takes no data");
    if (line->phase == PHASE_AWAITING)
        await_reply(line, now);
}

static void feed(struct line *line, struct device *device, uint8_t byte, time_us now)
{
    bool awaited = line->phase == PHASE_AWAITING && line->device == device;
    struct answer answer = device->profile->driver->feed(&device->session, awaited ? &line->task->request : NULL, byte);
    if (answer.report_count && answer.reports->transit) {
        answer.property = answer.reports->property;
        answer.verdict = answer.verdict == VERDICT_PUSH ? VERDICT_STALE : VERDICT_CHANGING;
    }
    if (answer.verdict == VERDICT_PAUSE)
        line->pause_at =
            now + later(line->gap, from_ms(device->profile->gap_ms)) + from_ms(device->settings->margin_ms);
    else if (answer.verdict == VERDICT_PUSH || answer.verdict == VERDICT_STALE)
        device_told(device, &answer, now);
    else if (answer.verdict != VERDICT_NOTHING && awaited)
        finish(line, &answer, now);
}

void exchange_receive(struct line *line, const uint8_t *bytes, size_t length, time_us now)
{
    time_us silence = now - line->received_at;
    line->received_at = now;
    trace(line, line->device ? line->device : CONTAINER(line->devices.next, struct device, link), '<', bytes, length,
          now);
    for (size_t i = 0; i < length && line->phase == PHASE_AWAITING && line->heard_length < HEARD_MAX; i++)
        line->heard[line->heard_length++] = bytes[i];
    LIST_EACH (at, &line->devices) {
        struct device *device = CONTAINER(at, struct device, link);
        /* The start of a reply whose end was lost must not be completed by the next one. */
        if (silence > from_ms(device->settings->timeout_ms) * 3 / 4)
            device->session.input_length = 0;
        for (size_t i = 0; i < length && device->settings->feedback; i++)
            feed(line, device, bytes[i], now);
    }
    /* The gap counts from the last byte, of a trailing prompt too; but endless noise must not block the line. */
    if (line->phase != PHASE_IDLE)
        return;
    if (now > line->free_at)
        line->blocked_since = now;
    if (now - line->blocked_since < from_ms(NOISE_PATIENCE_MS))
        line->free_at = later(line->free_at, now + line->gap);
}
