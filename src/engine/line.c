#include "av2mqtt/engine/line.h"

#include "av2mqtt/base/log.h"
#include "av2mqtt/base/memory.h"
#include "av2mqtt/engine/port_life.h"
#include "av2mqtt/engine/secrets.h"

#include <stdlib.h>

enum {
    /* Covers the last frame of a process that has just died, and lets stale input arrive and be dropped. */
    QUIET_AFTER_OPEN_MS = 130,
    MUTE_PEER_MS = 5000,
    MUTE_PEER_IN_STANDBY_MS = 60000,
    /* A power-on waits this long for a silent device to answer a probe after all. */
    SEARCH_PATIENCE_MS = 100,
    EARLY_BYTES_MAX = 4096,
};

struct line {
    struct port_life *life;
    struct exchange *exchange;
    struct scheduler *scheduler;
    struct device **devices;
    struct bid *bids;
    int device_count;

    struct device *speaker; /* whose exchange this is, or the last one was */
    enum turn turn;
    enum { LOGIN_NONE, LOGIN_TO_BEGIN, LOGIN_TO_CONTINUE } login;
    struct buffer early_bytes; /* that came during a login while no reply was awaited */
    bool was_up;

    struct secrets secrets;
    const bool *shows_frames;
    time_us wake_at;
};

static const struct device_settings *settings_of(const struct device *device)
{
    return device_parts(device)->subject->settings;
}

const struct device_settings *line_settings(const struct line *line)
{
    return line->device_count ? settings_of(line->devices[0]) : NULL;
}

const char *line_port_failure(const struct line *line, bool *was_denied)
{
    *was_denied = port_life_was_denied(line->life);
    return port_life_status(line->life) == PORT_DOWN ? port_life_reason(line->life) : NULL;
}

void line_wake(struct line *line)
{
    line->wake_at = 0;
}

static void show(const struct line *line, enum engine_event_kind kind, const struct buffer *bytes, time_us at)
{
    if (*line->shows_frames && bytes->length)
        subject_tell(device_parts(line->speaker ? line->speaker : line->devices[0])->subject,
                     (struct engine_event){
                         .kind = kind, .at = at, .bytes = (const uint8_t *)bytes->data, .length = bytes->length});
}

static void on_sent(void *context, const struct frame *frame, time_us at)
{
    struct line *line = context;
    struct buffer shown = {0};
    secrets_hide_sent(&line->secrets, frame, &shown);
    show(line, ENGINE_SENT, &shown, at);
    buffer_free(&shown);
}

static void follow_login(struct line *line, enum verdict verdict)
{
    if (verdict == VERDICT_CONTINUE)
        return;
    line->login = LOGIN_NONE;
    if (verdict == VERDICT_SILENCE || verdict == VERDICT_GARBLED || verdict == VERDICT_REFUSED)
        port_life_close(line->life, FAULT_PLAIN,
                        "connected, but the greeting or login did not go as the profile expects; check the port number "
                        "and the profile");
    else if (verdict != VERDICT_DENIED)
        port_life_note_login(line->life);
}

static void finish(struct line *line, const struct answer *answer, time_us now)
{
    enum verdict verdict = answer->verdict;
    bool is_unanswered = verdict == VERDICT_SILENCE || verdict == VERDICT_GARBLED, is_login = line->login;
    struct port *port = port_life_port(line->life);
    struct exchange_record record = exchange_finish(line->exchange,
                                                    is_unanswered             ? ENDING_UNANSWERED
                                                    : verdict == VERDICT_SENT ? ENDING_SENT
                                                                              : ENDING_ANSWERED,
                                                    now);
    if (verdict == VERDICT_DENIED)
        port_life_close(line->life, FAULT_DENIED, answer->raw);
    else if (is_unanswered && port && port->is_backed_up && port->is_backed_up(port))
        port_life_close(line->life, FAULT_PLAIN, "the peer takes no data");
    else if (!is_login && !is_unanswered && verdict != VERDICT_SENT)
        port_life_note_answer(line->life);
    if (is_login)
        follow_login(line, verdict);
    else if (line_settings(line)->profile->closes_after_request && verdict != VERDICT_CONTINUE)
        port_life_close(line->life, FAULT_PARKED, "the request is done");
    device_end(line->speaker, verdict == VERDICT_DENIED ? NULL : answer, &record, now);
    line_wake(line);
}

static void cut(struct line *line, time_us now)
{
    if (exchange_is_idle(line->exchange))
        return;
    struct exchange_record record = exchange_finish(line->exchange, ENDING_CUT, now);
    device_end(line->speaker, NULL, &record, now);
}

static void feed_unasked(struct line *line, struct device *device, uint8_t byte, time_us now)
{
    struct answer answer = device_feed(device, byte, false, now);
    /* Where a login ends with the password, only a refusal is answered, and at any time. */
    if (answer.verdict == VERDICT_DENIED)
        port_life_close(line->life, FAULT_DENIED, answer.raw);
}

static void feed(struct line *line, const uint8_t *bytes, size_t length, time_us now)
{
    for (size_t at = 0; at < length; at++) {
        bool is_awaited = exchange_is_awaiting(line->exchange);
        /* A prompt may come in the same breath as the greeting, before the step that waits for it has begun. */
        if (line->login && !is_awaited) {
            if (line->early_bytes.length < EARLY_BYTES_MAX)
                buffer_add(&line->early_bytes, bytes + at, length - at);
            return;
        }
        for (int i = 0; i < line->device_count; i++)
            if (!is_awaited || line->devices[i] != line->speaker)
                feed_unasked(line, line->devices[i], bytes[at], now);
        struct answer answer = is_awaited ? device_feed(line->speaker, bytes[at], true, now) : (struct answer){0};
        if (answer.verdict == VERDICT_PAUSE)
            exchange_await_pause(line->exchange, now);
        else if (answer.verdict != VERDICT_NOTHING)
            finish(line, &answer, now);
    }
}

static void feed_early_bytes(struct line *line, time_us now)
{
    struct buffer bytes = line->early_bytes;
    line->early_bytes = (struct buffer){0};
    feed(line, (const uint8_t *)bytes.data, bytes.length, now);
    buffer_free(&bytes);
}

static void on_received(void *context, const uint8_t *bytes, size_t length, time_us now)
{
    struct line *line = context;
    struct buffer shown = {0};
    secrets_hide_received(&line->secrets, bytes, length, &shown);
    show(line, ENGINE_RECEIVED, &shown, now);
    port_life_note_words(line->life, buffer_text(&shown), shown.length);
    time_us silence = exchange_take_bytes(line->exchange, (const uint8_t *)buffer_text(&shown), shown.length, now);
    buffer_free(&shown);
    for (int i = 0; i < line->device_count && !line->login; i++)
        device_take_silence(line->devices[i], silence);
    feed(line, bytes, length, now);
    line_wake(line);
}

static void on_drained(void *context, time_us now)
{
    struct line *line = context;
    exchange_take_drained(line->exchange, now);
    line_wake(line);
}

static void on_port_news(void *context)
{
    line_wake(context);
}

struct line *line_new(struct port_opener opener, const bool *shows_frames)
{
    struct line *line = memory_new(sizeof *line);
    line->life = port_life_new(opener, (struct port_life_listener){line, on_port_news, on_received, on_drained});
    line->exchange = exchange_new((struct frame_observer){line, on_sent});
    line->scheduler = scheduler_new();
    line->shows_frames = shows_frames;
    return line;
}

void line_free(struct line *line)
{
    port_life_free(line->life);
    exchange_free(line->exchange);
    scheduler_free(line->scheduler);
    secrets_free(&line->secrets);
    buffer_free(&line->early_bytes);
    free((void *)line->devices);
    free(line->bids);
    free(line);
}

static void expect_login(struct line *line)
{
    line->login = line_settings(line)->profile->logs_in ? LOGIN_TO_BEGIN : LOGIN_NONE;
    buffer_clear(&line->early_bytes);
}

void line_add(struct line *line, struct device *device, time_us now)
{
    size_t count = (size_t)++line->device_count;
    line->devices = memory_resize((void *)line->devices, count * sizeof(struct device *));
    line->bids = memory_resize(line->bids, count * sizeof *line->bids);
    line->devices[count - 1] = device;
    if (count == 1)
        expect_login(line);
    if (port_life_status(line->life) == PORT_UP)
        device_take_port_opened(device, false, now);
}

void line_remove(struct line *line, struct device *device)
{
    int kept = 0;
    for (int i = 0; i < line->device_count; i++)
        if (line->devices[i] != device)
            line->devices[kept++] = line->devices[i];
    line->device_count = kept;
    if (line->speaker != device)
        return;
    line->speaker = NULL;
    if (line->login == LOGIN_TO_CONTINUE)
        port_life_close(line->life, FAULT_RENEWAL, "a reload cut the login short");
}

bool line_is_sending_for(const struct line *line, const struct device *device)
{
    return line->speaker == device && exchange_is_sending(line->exchange);
}

bool line_is_clear_of(const struct line *line, const struct device *device, time_us now)
{
    /* A frame's silence is part of it: whoever opens the port next must not cut it short. */
    return line->speaker != device || (exchange_is_idle(line->exchange) && now >= exchange_clear_at(line->exchange) &&
                                       now >= earlier(exchange_free_at(line->exchange), device_stop_by(device)));
}

void line_cut_off(struct line *line, const struct device *device, time_us now)
{
    if (line->speaker == device)
        cut(line, now);
}

static struct port_demand demand_of(const struct line *line)
{
    struct port_demand demand = {.settings = line_settings(line)};
    for (int i = 0; i < line->device_count; i++) {
        demand.is_wanted |= device_stop_by(line->devices[i]) == NEVER;
        demand.has_feedback |= settings_of(line->devices[i])->feedback;
    }
    return demand;
}

static void log_new_reason(const struct line *line)
{
    for (int i = 0; i < line->device_count; i++) {
        const struct parts *parts = device_parts(line->devices[i]);
        if (condition_of(parts->condition) != CONDITION_ABSENT)
            continue;
        log_warning("%s: %s", parts->subject->settings->name, port_life_reason(line->life));
        subject_note_error(parts->subject, port_life_reason(line->life));
    }
}

static void take_on_longest_gap(const struct line *line)
{
    time_us gap = 0;
    for (int i = 0; i < line->device_count; i++)
        gap = later(gap, from_ms(settings_of(line->devices[i])->gap_ms));
    exchange_set_gap(line->exchange, gap);
}

static void take_port_news(struct line *line, enum port_news news, time_us now)
{
    const struct profile *profile = line_settings(line)->profile;
    if (news == PORT_CLOSED) {
        /* A server that takes requests and only ever hangs up must not pass for a device that is there. */
        if (exchange_is_awaiting(line->exchange) && !port_life_has_had_answer(line->life) && !line->login)
            finish(line, &(struct answer){.verdict = VERDICT_SILENCE}, now);
        cut(line, now);
        exchange_skip_rest(line->exchange);
        expect_login(line);
    } else if (news == PORT_FAILED_ANEW) {
        log_new_reason(line);
    } else if (news == PORT_CONNECTED) {
        take_on_longest_gap(line);
        for (int i = 0; i < line->device_count; i++)
            device_take_silence(line->devices[i], NEVER);
        if (!profile->logs_in && !profile->closes_after_request)
            exchange_hold(line->exchange, port_life_opened_at(line->life) + from_ms(QUIET_AFTER_OPEN_MS));
    } else {
        for (int i = 0; i < line->device_count; i++)
            device_take_port_opened(line->devices[i], line->was_up, now);
        feed_early_bytes(line, now);
    }
    line->was_up = port_life_status(line->life) == PORT_UP;
}

static void run_exchange(struct line *line, time_us now)
{
    struct port *port = port_life_port(line->life);
    enum exchange_news news = port ? exchange_run(line->exchange, port, now, &line->wake_at) : EXCHANGE_NO_NEWS;
    if (news == EXCHANGE_STUCK) {
        port_life_close(line->life, FAULT_PLAIN, "the port takes no data");
    } else if (news == EXCHANGE_PAUSED) {
        struct answer answer = device_pause(line->speaker, now);
        if (answer.verdict > VERDICT_PAUSE)
            finish(line, &answer, now);
        line_wake(line);
    } else if (news != EXCHANGE_NO_NEWS) {
        finish(line, &(struct answer){.verdict = news == EXCHANGE_SENT ? VERDICT_SENT : VERDICT_SILENCE}, now);
    } else if (line->early_bytes.length && exchange_is_awaiting(line->exchange)) {
        feed_early_bytes(line, now);
        line_wake(line);
    }
}

static void run_devices(struct line *line, time_us now)
{
    struct line_facts facts = {port_life_status(line->life), port_life_reason(line->life),
                               port_life_was_denied(line->life), line->device_count > 1, false};
    for (int i = 0; i < line->device_count; i++) {
        struct device *device = line->devices[i];
        if (has_come(device_stop_by(device), now, &line->wake_at) && !line_is_sending_for(line, device)) {
            device_abandon_write(device, "the gateway stopped or reloaded", now);
            line_cut_off(line, device, now);
        }
        facts.is_exchanging = line->speaker == device && !exchange_is_idle(line->exchange);
        device_run(device, &facts, now, &line->wake_at);
    }
}

/* A serial server can hang with its connection up; only a new connection tells that from a silent device. */
static void check_mute_peer(struct line *line, time_us now)
{
    bool expects_silence = false;
    if (!port_is_network(&line_settings(line)->port) || !exchange_is_idle(line->exchange) ||
        line_settings(line)->is_examined)
        return;
    for (int i = 0; i < line->device_count; i++) {
        enum condition condition = condition_of(device_parts(line->devices[i])->condition);
        if (condition != CONDITION_ABSENT && condition != CONDITION_SILENT_STANDBY)
            return;
        expects_silence |= condition == CONDITION_SILENT_STANDBY || settings_of(line->devices[i])->silent_standby;
    }
    time_us since = later(port_life_opened_at(line->life), exchange_received_at(line->exchange));
    if (has_come(since + from_ms(expects_silence ? MUTE_PEER_IN_STANDBY_MS : MUTE_PEER_MS), now, &line->wake_at))
        port_life_close(line->life, expects_silence ? FAULT_RENEWAL : FAULT_PLAIN,
                        "connected, but nothing answers; connecting again");
}

static void make_way_for_power_on(struct line *line, time_us now)
{
    bool is_wanted = false;
    time_us silent_since = later(exchange_clear_at(line->exchange), exchange_received_at(line->exchange));
    if (line->turn != TURN_SEARCH || exchange_is_sending(line->exchange))
        return;
    for (int i = 0; i < line->device_count; i++)
        is_wanted |= device_wants_waking(line->devices[i]);
    if (!is_wanted || !has_come(silent_since + from_ms(SEARCH_PATIENCE_MS), now, &line->wake_at))
        return;
    cut(line, now);
    exchange_skip_rest(line->exchange);
}

static void start(struct line *line, struct device *speaker, enum turn turn, const struct plan *plan,
                  const struct pacing *pacing, time_us now)
{
    take_on_longest_gap(line);
    line->speaker = speaker;
    line->turn = turn;
    exchange_start(line->exchange, plan, pacing, now);
}

static void continue_login(struct line *line, time_us now)
{
    struct plan plan;
    struct pacing pacing;
    device_begin_login(line->devices[0], line->login == LOGIN_TO_BEGIN, &plan, &pacing, now);
    line->login = LOGIN_TO_CONTINUE;
    start(line, line->devices[0], TURN_CHECK, &plan, &pacing, now);
    line_wake(line);
}

static void give_turn(struct line *line, time_us now)
{
    struct plan plan;
    struct pacing pacing;
    unsigned turns = 0;
    for (int i = 0; i < line->device_count; i++) {
        line->bids[i] = device_bid(line->devices[i], now, &line->wake_at);
        turns |= line->bids[i].turns;
    }
    if (port_life_is_parked(line->life)) {
        if (turns)
            port_life_resume(line->life);
        return;
    }
    struct grant grant = scheduler_choose(line->scheduler, line->bids, line->device_count, now, &line->wake_at);
    if (grant.bidder < 0)
        return;
    if (device_begin(line->devices[grant.bidder], grant.turn, &plan, &pacing, now)) {
        start(line, line->devices[grant.bidder], grant.turn, &plan, &pacing, now);
        run_exchange(line, now);
    }
    line_wake(line);
}

time_us line_run(struct line *line, time_us now)
{
    while (line->wake_at <= now) {
        line->wake_at = NEVER;
        for (enum port_news news; (news = port_life_run(line->life, demand_of(line), now, &line->wake_at));)
            take_port_news(line, news, now);
        line->was_up = port_life_status(line->life) == PORT_UP;
        run_exchange(line, now);
        run_devices(line, now);
        if (port_life_is_ready(line->life)) {
            check_mute_peer(line, now);
            make_way_for_power_on(line, now);
        }
        if (!exchange_is_idle(line->exchange) || line->wake_at <= now)
            continue;
        if (line->login && port_life_port(line->life))
            continue_login(line, now);
        else if (has_come(exchange_free_at(line->exchange), now, &line->wake_at) &&
                 (port_life_is_ready(line->life) || port_life_is_parked(line->life)))
            give_turn(line, now);
    }
    return line->wake_at;
}
