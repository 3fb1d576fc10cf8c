#include "av2mqtt/engine/device.h"

#include "av2mqtt/base/log.h"
#include "av2mqtt/base/memory.h"
#include "av2mqtt/engine/advice.h"
#include "av2mqtt/engine/agenda.h"
#include "av2mqtt/engine/gets.h"
#include "av2mqtt/engine/interpreter.h"
#include "av2mqtt/engine/poll_plan.h"

#include <stdlib.h>
#include <string.h>

enum { QUOTED_MAX = 32, RAW_PAUSE_MS = 100, ABSENCES_MAX = 3, MARKED_PASSWORD_MIN = 4 };

struct device {
    struct subject subject;
    struct parts parts;
    struct write *write;
    struct agenda *agenda;
    struct interpreter *interpreter;
    struct session session;
    struct task *task, login; /* `task` is that of its last exchange */
    enum availability announced;
    bool was_online, was_greeted_unheard, was_in_standby;
    time_us stop_by;
};

static struct condition_traits traits_of(const struct device_settings *settings)
{
    const struct profile *profile = settings->profile;
    struct condition_traits traits = {0};
    if (profile->power == NO_INDEX)
        return traits;
    const struct property *power = &profile->properties[profile->power];
    traits.warm_up_ms = property_busy_ms(power, SWITCH_ON);
    traits.cool_down_ms = property_busy_ms(power, SWITCH_OFF);
    traits.reads_power = device_has_state(settings, profile->power);
    traits.cools_down = power->transits[TRANSIT_COOLING].count || power->transits[TRANSIT_CHANGING].count ||
                        power->choices[SWITCH_OFF].busy_ms;
    traits.silent_standby = settings->silent_standby && traits.reads_power;
    for (int i = 0; i < profile->property_count; i++)
        traits.reads_more_than_power |= poll_shows_start(&profile->properties[i]);
    return traits;
}

struct device *device_new(const struct device_settings *settings, int index, struct engine_listener listener,
                          time_us now)
{
    struct device *device = memory_new(sizeof *device);
    struct subject *subject = &device->subject;
    *subject =
        (struct subject){.settings = settings, .profile = settings->profile, .index = index, .listener = listener};
    device->parts =
        (struct parts){subject, condition_new(traits_of(settings), now), readings_new(subject), queue_new(subject)};
    device->write = write_new(&device->parts);
    device->agenda = agenda_new(&device->parts, device->write);
    device->interpreter = interpreter_new(&device->parts, device->write);
    device->stop_by = NEVER;
    session_start(&device->session, settings);
    return device;
}

void device_free(struct device *device)
{
    session_end(&device->session);
    interpreter_free(device->interpreter);
    agenda_free(device->agenda);
    write_free(device->write);
    queue_free(device->parts.queue);
    readings_free(device->parts.readings);
    condition_free(device->parts.condition);
    free(device->subject.health.last_error);
    free(device);
}

void device_adopt(struct device *device, const struct device_settings *settings, int index, time_us now)
{
    device->subject.settings = device->session.device = settings;
    device->subject.profile = settings->profile;
    device->subject.index = index;
    condition_set_traits(device->parts.condition, traits_of(settings));
    readings_adopt(device->parts.readings, now);
}

const struct parts *device_parts(const struct device *device)
{
    return &device->parts;
}

void device_submit(struct device *device, struct command *command, time_us now)
{
    command->away_before = condition_time_away(device->parts.condition, now);
    if (device->subject.is_stopping) {
        for (int i = 0; i < command->item_count; i++)
            item_end(&command->items[i], STATUS_CANCELLED, "the gateway is stopping or reloading this device");
        command->device = device->subject.index;
        command->done(command, now);
    } else {
        queue_submit(device->parts.queue, command, now);
    }
}

void device_wind_down(struct device *device, time_us stop_by, const char *why, time_us now)
{
    device->subject.is_stopping = true;
    device->stop_by = earlier(device->stop_by, stop_by);
    queue_drop_all(device->parts.queue, STATUS_CANCELLED, why, now);
}

time_us device_stop_by(const struct device *device)
{
    return device->stop_by;
}

void device_abandon_write(struct device *device, const char *why, time_us now)
{
    write_abandon(device->write, why, now);
}

void device_take_port_opened(struct device *device, bool is_renewal, time_us now)
{
    if (!is_renewal || !device->subject.profile->closes_after_request)
        agenda_want_greeting(device->agenda, true);
    if (!is_renewal)
        condition_take(device->parts.condition, EVENT_PORT_OPENED, 0, now);
    if (!device->subject.settings->feedback)
        condition_take(device->parts.condition, EVENT_HEARD, 0, now);
}

static char *explain_absence(const struct device *device, const struct line_facts *line)
{
    if (line->port != PORT_UP)
        return memory_text(line->reason);
    char *advice = device->announced == AVAILABILITY_UNDECIDED ? advice_for_silence(device->subject.settings) : NULL;
    char *reason = interpreter_explain_silence(device->interpreter, advice ? advice : "no answer from the device");
    free(advice);
    return reason;
}

/* A device that keeps coming back for a moment never uses up a command's time to live. */
static void count_absence(struct queue *queue, time_us now)
{
    for (struct command *command = queue_next_command(queue, NULL), *next; command; command = next) {
        next = queue_next_command(queue, command);
        if (++command->absences == ABSENCES_MAX)
            queue_drop(queue, command, STATUS_OFFLINE, "the device keeps going offline; nothing was sent", now);
    }
}

static void leave(struct device *device, const struct line_facts *line, time_us now)
{
    char *reason = explain_absence(device, line);
    write_abandon(device->write, reason, now);
    agenda_interrupt(device->agenda);
    count_absence(device->parts.queue, now);
    agenda_want_greeting(device->agenda, true);
    subject_note_error(&device->subject, reason);
    if (device->announced != AVAILABILITY_OFFLINE)
        log_warning("%s: offline: %s", device->subject.settings->name, reason);
    readings_give_up(device->parts.readings);
    free(reason);
}

static void announce_availability(struct device *device)
{
    enum availability availability = condition_availability(device->parts.condition);
    if (availability == device->announced)
        return;
    device->announced = availability;
    if (availability == AVAILABILITY_ONLINE) {
        device->subject.health.reconnects += device->was_online;
        device->was_online = true;
        log_info("%s: online", device->subject.settings->name);
    }
    subject_tell(&device->subject, (struct engine_event){.kind = ENGINE_AVAILABILITY});
}

static void expire_commands(struct device *device, const struct line_facts *line, time_us now, time_us *wake_at)
{
    const struct parts *parts = &device->parts;
    const struct item *power_on = line->port == PORT_UP ? queue_find_power_on(parts->queue) : NULL;
    bool is_waking = condition_of(parts->condition) == CONDITION_WAKING;
    time_us ttl = from_ms(device->subject.settings->command_ttl_ms), away = condition_time_away(parts->condition, now);
    for (struct command *command = queue_next_command(parts->queue, NULL), *next; command; command = next) {
        next = queue_next_command(parts->queue, command);
        /* While a power-on may still bring the device back, what was sent along with it keeps waiting. */
        bool is_spared = (power_on && command == power_on->command) ||
                         (is_waking && command->submitted_at <= condition_since(parts->condition) + ttl);
        if (is_spared || !has_come(now + ttl - (away - command->away_before), now, wake_at))
            continue;
        char *error = text_format("the device is offline; nothing was sent%s%s", line->was_denied ? ": " : "",
                                  line->was_denied ? line->reason : "");
        queue_drop(parts->queue, command, STATUS_OFFLINE, error, now);
        free(error);
    }
}

void device_run(struct device *device, const struct line_facts *line, time_us now, time_us *wake_at)
{
    struct condition_machine *condition = device->parts.condition;
    if (condition_of(condition) == CONDITION_JOINING && agenda_has_joined(device->agenda))
        condition_take(condition, EVENT_JOINED, 0, now);
    while (
        condition_run(condition,
                      (struct condition_facts){line->port, port_is_network(&device->subject.settings->port),
                                               line->is_shared, write_is_under_way(device->write), line->is_exchanging},
                      now, wake_at)) {
        interpreter_follow_condition(device->interpreter, now);
        if (condition_of(condition) == CONDITION_ABSENT)
            leave(device, line, now);
        else if (condition_rules(condition)->silence_is_off)
            write_take_standby(device->write, now);
    }
    announce_availability(device);
    if (condition_is_away(condition))
        expire_commands(device, line, now, wake_at);
    if (write_take_broken_sequence(device->write) || (device->was_greeted_unheard && !condition_is_away(condition))) {
        agenda_want_greeting(device->agenda, true);
        device->was_greeted_unheard = false;
    }
    /* In standby, a device may turn its setup down, or forget it. */
    bool is_in_standby = readings_show_standby(device->parts.readings);
    if (device->was_in_standby && !is_in_standby)
        agenda_want_greeting(device->agenda, true);
    device->was_in_standby = is_in_standby;
}

struct bid device_bid(const struct device *device, time_us now, time_us *wake_at)
{
    const struct condition_machine *condition = device->parts.condition;
    return (struct bid){agenda_turns(device->agenda, now, wake_at),
                        condition_of(condition) != CONDITION_ABSENT && !condition_rules(condition)->silence_is_off};
}

bool device_wants_waking(const struct device *device)
{
    const struct item *power_on = queue_find_power_on(device->parts.queue);
    return power_on && !write_is_under_way(device->write) &&
           condition_rules(device->parts.condition)->commands != ADMIT_NOTHING &&
           (condition_is_away(device->parts.condition) || power_on == queue_next_write(device->parts.queue, NULL));
}

/* Whoever sends it in a raw request does not mean to show it to everyone who watches. */
static void mark_password(struct frame *frame, const char *password)
{
    const uint8_t *found = password ? memmem(frame->bytes, frame->length, password, strlen(password)) : NULL;
    if (!found || strlen(password) < MARKED_PASSWORD_MIN)
        return;
    frame->secret_at = (size_t)(found - frame->bytes);
    frame->secret_length = strlen(password);
}

static void plan_task(struct device *device, struct task *task, struct plan *plan, struct pacing *pacing)
{
    const struct device_settings *settings = device->subject.settings;
    const struct profile *profile = settings->profile;
    device->task = task;
    plan->count = plan->patience_ms = 0;
    plan->expects_reply = false;
    *pacing =
        (struct pacing){.format = settings->port.format,
                        .margin = from_ms(settings->margin_ms),
                        .timeout = from_ms(settings->timeout_ms),
                        .pause = from_ms(profile->gap_ms),
                        /* A reply that does not name its question must have come and gone before the next is asked. */
                        .rest = profile->replies_named || !settings->feedback ? 0 : from_ms(settings->timeout_ms)};
    if (task->purpose == FOR_RAW) {
        plan_add(plan, task->raw->raw.data, task->raw->raw.length, 0);
        mark_password(plan->frames, settings->password);
        plan->expects_reply = true;
        pacing->pause = later(pacing->pause, from_ms(RAW_PAUSE_MS));
        return;
    }
    profile->driver->plan(&device->session, &task->request, plan);
    const struct property *property = &profile->properties[task->request.property];
    if (!settings->listens && task->purpose != FOR_LOGIN)
        pacing->timeout = 0;
    /* With no read-back to fall back on, the acknowledgement gets the time of a save. */
    else if (task->request.kind == REQUEST_WRITE && settings->feedback && !property->readable &&
             property_busy_ms(property, task->request.value.fields[0]))
        pacing->timeout += from_ms(profile->busy_ms);
}

bool device_begin(struct device *device, enum turn turn, struct plan *plan, struct pacing *pacing, time_us now)
{
    struct task *task = agenda_take(device->agenda, turn, now);
    if (task)
        plan_task(device, task, plan, pacing);
    return task;
}

void device_begin_login(struct device *device, bool afresh, struct plan *plan, struct pacing *pacing, time_us now)
{
    if (afresh)
        device->login = (struct task){.request.kind = REQUEST_LOGIN, .purpose = FOR_LOGIN, .asked_at = now};
    plan_task(device, &device->login, plan, pacing);
}

void device_take_silence(struct device *device, time_us silence)
{
    if (silence > from_ms(device->subject.settings->timeout_ms) * 3 / 4)
        device->session.input_length = 0;
}

static struct answer sort_out(struct device *device, struct answer answer, time_us now)
{
    if (answer.verdict != VERDICT_PUSH && answer.verdict != VERDICT_STALE)
        return answer;
    interpreter_take_unasked(device->interpreter, &answer, now);
    return (struct answer){0};
}

struct answer device_feed(struct device *device, uint8_t byte, bool is_awaited, time_us now)
{
    bool is_raw = is_awaited && device->task->purpose == FOR_RAW;
    struct answer answer = {0};
    if (device->subject.settings->listens || (is_awaited && !is_raw))
        answer = sort_out(device,
                          device->subject.profile->driver->feed(
                              &device->session, is_awaited && !is_raw ? &device->task->request : NULL, byte),
                          now);
    return is_raw ? (struct answer){.verdict = VERDICT_PAUSE} : answer;
}

struct answer device_pause(struct device *device, time_us now)
{
    if (device->task->purpose == FOR_RAW)
        return (struct answer){.verdict = VERDICT_ACK};
    return sort_out(device, device->subject.profile->driver->pause(&device->session, &device->task->request), now);
}

static void end_raw(struct device *device, const struct answer *answer, const struct buffer *heard, time_us now)
{
    const struct parts *parts = &device->parts;
    struct command *command = device->task->raw;
    device->task->raw = NULL;
    device->session.input_length = 0;
    /* Nobody knows what it did. */
    readings_unsettle(parts->readings, now);
    if (device->subject.settings->feedback)
        condition_take(parts->condition, EVENT_WRITE_SENT, device->subject.profile->busy_ms, now);
    buffer_add(&command->raw_reply, buffer_text(heard), heard->length);
    if (!answer)
        queue_end_item(parts->queue, command->items, STATUS_TIMEOUT, "the port closed, so it may not have arrived",
                       now);
    else
        queue_end_item(parts->queue, command->items, answer->verdict == VERDICT_ACK ? STATUS_OK : STATUS_SENT, NULL,
                       now);
}

static struct outcome interpret(struct device *device, const struct answer *answer, const struct buffer *heard,
                                time_us now)
{
    if (!answer)
        return (struct outcome){OUTCOME_CUT, "sent, but not confirmed: the port closed"};
    struct buffer quoted = {0};
    if (answer->verdict == VERDICT_SILENCE)
        buffer_add_frame(&quoted, heard->data, heard->length < QUOTED_MAX ? heard->length : QUOTED_MAX,
                         device->subject.profile->is_binary);
    struct outcome outcome =
        interpreter_take_answer(device->interpreter, device->task, answer, buffer_text(&quoted), now);
    buffer_free(&quoted);
    return outcome;
}

static void end_request(struct device *device, const struct outcome *outcome, time_us now)
{
    const struct parts *parts = &device->parts;
    const struct task *task = device->task;
    if (task->purpose == FOR_WRITE) {
        write_take(device->write, &task->request, outcome, now);
    } else if (task->request.kind == REQUEST_GREET && outcome->kind != OUTCOME_SILENCE &&
               outcome->kind != OUTCOME_CUT) {
        agenda_want_greeting(device->agenda, false);
        device->was_greeted_unheard = condition_is_away(parts->condition);
    }
    gets_resolve(parts, now);
    bool has_failed = outcome->error && outcome->kind != OUTCOME_CUT && task->purpose == FOR_POLL &&
                      task->request.kind == REQUEST_READ;
    /* In any other condition, the get waits for the device. */
    if (has_failed &&
        (condition_rules(parts->condition)->commands == ADMIT_ALL || device->subject.settings->is_examined))
        gets_fail(parts, task->request.property, task->asked_at, outcome, now);
}

void device_end(struct device *device, const struct answer *answer, const struct exchange_record *record, time_us now)
{
    struct task *task = device->task;
    struct health *health = &device->subject.health;
    health->line_time += record->line_time;
    if (device->subject.settings->is_examined)
        subject_tell(&device->subject, (struct engine_event){.kind = ENGINE_EXCHANGED,
                                                             .at = now,
                                                             .bytes = (const uint8_t *)buffer_text(record->heard),
                                                             .length = record->heard->length,
                                                             .exchange = &(struct exchange_report){
                                                                 &task->request, answer, record->round_trip}});
    if (task->purpose == FOR_LOGIN)
        return;
    if (record->round_trip)
        health->round_trip =
            health->round_trip ? (health->round_trip * 7 + record->round_trip) / 8 : record->round_trip;
    task->continues = answer && answer->verdict == VERDICT_CONTINUE;
    task->had_reply |= task->continues;
    if (task->purpose == FOR_RAW) {
        end_raw(device, answer, record->heard, now);
    } else if (!task->continues) {
        struct outcome outcome = interpret(device, answer, record->heard, now);
        end_request(device, &outcome, now);
    }
}
