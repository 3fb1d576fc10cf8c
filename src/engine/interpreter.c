#include "av2mqtt/engine/interpreter.h"

#include "av2mqtt/base/memory.h"

#include <stdlib.h>

/* Once a device works again, only a save can still be to come. */
enum { AFTERMATH_MS = 4000 };

struct interpreter {
    const struct parts *parts;
    const struct write *write;
    bool was_away;
    int suspect; /* the property of a single miss: if the device answers next, it is the property that is missing */
    enum transit heading; /* of a change of power whose direction the device's code does not give */
    char *unmatched, *error;
};

struct interpreter *interpreter_new(const struct parts *parts, const struct write *write)
{
    struct interpreter *interpreter = memory_new(sizeof *interpreter);
    *interpreter = (struct interpreter){.parts = parts, .write = write, .was_away = true, .suspect = NO_INDEX};
    return interpreter;
}

void interpreter_free(struct interpreter *interpreter)
{
    free(interpreter->unmatched);
    free(interpreter->error);
    free(interpreter);
}

char *interpreter_explain_silence(const struct interpreter *interpreter, const char *otherwise)
{
    if (!interpreter->unmatched)
        return memory_text(otherwise);
    bool has_baud = interpreter->parts->subject->settings->port.kind != PORT_TELNET;
    return text_format("no valid answer, but heard \"%s\"; check the %sprofile", interpreter->unmatched,
                       has_baud ? "baud rate and the " : "");
}

static void note_return(struct interpreter *interpreter, time_us now)
{
    bool is_away = condition_is_away(interpreter->parts->condition);
    if (interpreter->was_away && !is_away)
        readings_restart(interpreter->parts->readings, now);
    interpreter->was_away = is_away;
}

/* A read that fails, fails for every property that shares it. */
static void fail_read(const struct parts *parts, int property, const char *refusal, time_us now)
{
    const struct profile *profile = parts->subject->profile;
    for (int i = 0; i < profile->property_count; i++)
        if (profile->properties[i].same_read == profile->properties[property].same_read &&
            !profile->properties[i].derived) {
            readings_note_asked(parts->readings, i);
            readings_fail(parts->readings, i, refusal, now);
        }
}

static void hear(struct interpreter *interpreter, enum condition_event event, int ms, time_us now)
{
    const struct parts *parts = interpreter->parts;
    if (condition_misses(parts->condition) == 1 && interpreter->suspect != NO_INDEX)
        fail_read(parts, interpreter->suspect, NULL, now);
    interpreter->suspect = NO_INDEX;
    condition_take(parts->condition, event, ms, now);
    note_return(interpreter, now);
}

static struct value power_state_of(const struct interpreter *interpreter)
{
    const struct parts *parts = interpreter->parts;
    const struct profile *profile = parts->subject->profile;
    const struct reading *power = readings_of(parts->readings, profile->power_switch);
    enum condition condition = condition_of(parts->condition);
    enum transit transit = power->transit == TRANSIT_CHANGING ? interpreter->heading : power->transit;
    if (condition_is_away(parts->condition) || transit == TRANSIT_CHANGING)
        return (struct value){0};
    if (transit == TRANSIT_FAULT && condition != CONDITION_WARMING)
        return value_of(POWER_FAULT);
    if (condition == CONDITION_WARMING || transit == TRANSIT_WARMING)
        return value_of(POWER_WARMING);
    if (condition == CONDITION_SILENT_COOLING || transit == TRANSIT_COOLING)
        return value_of(POWER_COOLING);
    /* The next exchange shows whether it is on or warming up, and a trigger must not see `on` twice. */
    if (condition == CONDITION_WAKING || condition == CONDITION_STARTING)
        return readings_of(parts->readings, profile->power_state)->value;
    return power->value.known ? value_of(power->value.fields[0] == SWITCH_ON ? POWER_ON : POWER_STANDBY) : power->value;
}

static void derive_power_state(const struct interpreter *interpreter, time_us asked_at)
{
    const struct parts *parts = interpreter->parts;
    const struct profile *profile = parts->subject->profile;
    if (profile->power_state == NO_INDEX || !parts->subject->settings->feedback)
        return;
    struct value state = power_state_of(interpreter);
    if (state.known || condition_availability(parts->condition) != AVAILABILITY_UNDECIDED)
        readings_derive(parts->readings, profile->power_state, state, asked_at);
}

static void store_standby(const struct parts *parts, time_us asked_at, time_us now)
{
    int power = parts->subject->profile->power;
    bool is_fault = readings_of(parts->readings, power)->transit == TRANSIT_FAULT;
    readings_store(parts->readings,
                   &(struct report){.property = power,
                                    .value = value_of(SWITCH_OFF),
                                    .transit = is_fault ? TRANSIT_FAULT : TRANSIT_NONE},
                   "", asked_at, now);
}

void interpreter_follow_condition(struct interpreter *interpreter, time_us now)
{
    const struct parts *parts = interpreter->parts;
    note_return(interpreter, now);
    if (interpreter->was_away)
        interpreter->suspect = NO_INDEX;
    if (condition_rules(parts->condition)->silence_is_off)
        store_standby(parts, UNASKED, now);
    derive_power_state(interpreter, UNASKED);
}

static enum transit guess_heading(const struct interpreter *interpreter, const struct reading *power)
{
    int wanted = write_power(interpreter->write);
    if (wanted != NO_INDEX)
        return wanted == SWITCH_ON && condition_of(interpreter->parts->condition) != CONDITION_COOLING
                   ? TRANSIT_WARMING
                   : TRANSIT_COOLING;
    if (!power->value.known)
        return TRANSIT_CHANGING;
    return power->value.fields[0] == SWITCH_ON ? TRANSIT_COOLING : TRANSIT_WARMING;
}

static enum condition_event event_of_power(struct interpreter *interpreter, const struct report *report)
{
    const struct reading *before = readings_of(interpreter->parts->readings, report->property);
    if (report->value.known && report->value.fields[0] == SWITCH_ON)
        return EVENT_SAID_ON;
    if (report->value.known)
        return write_power(interpreter->write) == SWITCH_ON ? EVENT_SAID_STILL_OFF : EVENT_SAID_OFF;
    if (!report->transit)
        return EVENT_HEARD;
    /* It begins once only, so that a device that never settles cannot hold commands for ever. */
    if (report->transit == before->transit && !condition_is_away(interpreter->parts->condition))
        return EVENT_STILL_CHANGING;
    interpreter->heading = report->transit == TRANSIT_CHANGING ? guess_heading(interpreter, before) : report->transit;
    return interpreter->heading == TRANSIT_COOLING ? EVENT_BEGAN_COOLING : EVENT_BEGAN_WARMING;
}

static const struct report *find_report(const struct answer *answer, int property)
{
    for (int i = 0; i < answer->report_count; i++)
        if (answer->reports[i].property == property)
            return &answer->reports[i];
    return NULL;
}

static int aftermath_ms(const struct interpreter *interpreter)
{
    return write_is_under_way(interpreter->write) ? 0 : AFTERMATH_MS;
}

static void store_reports(struct interpreter *interpreter, const struct answer *answer, time_us asked_at, time_us now)
{
    const struct parts *parts = interpreter->parts;
    const struct report *power = find_report(answer, parts->subject->profile->power);
    /* Some devices have no acknowledgement but their new state, and fall silent right after it. */
    if (power && power->value.known && power->value.fields[0] == SWITCH_OFF &&
        write_power(interpreter->write) == SWITCH_OFF && !condition_rules(parts->condition)->changes_power &&
        !readings_show_standby(parts->readings))
        condition_take(parts->condition, EVENT_POWER_OFF_ACKNOWLEDGED, 0, now);
    /* Unasked words do not show that the device hears us. */
    if (power && (asked_at != UNASKED || !condition_is_away(parts->condition)))
        hear(interpreter, event_of_power(interpreter, power), aftermath_ms(interpreter), now);
    /* Context first, as a change of it makes the others due. */
    for (int of_context = 1; of_context >= 0; of_context--)
        for (const struct report *report = answer->reports; report < answer->reports + answer->report_count; report++)
            if (subject_property(parts->subject, report->property)->context == of_context)
                readings_store(parts->readings, report, answer->raw, asked_at, now);
    if (power && !power->value.known && !power->transit)
        condition_take(parts->condition, EVENT_POWER_UNKNOWN, 0, now);
}

void interpreter_take_unasked(struct interpreter *interpreter, const struct answer *answer, time_us now)
{
    const struct parts *parts = interpreter->parts;
    if (!parts->subject->settings->feedback)
        return;
    if (answer->verdict == VERDICT_PUSH)
        store_reports(interpreter, answer, UNASKED, now);
    else if (answer->property == NO_INDEX)
        readings_expire(parts->readings, now);
    else
        readings_doubt(parts->readings, answer->property, now);
    condition_take(parts->condition, EVENT_SPOKE, 0, now);
    derive_power_state(interpreter, UNASKED);
}

static enum outcome_kind take_values(struct interpreter *interpreter, const struct task *task,
                                     const struct answer *answer, time_us now)
{
    const struct parts *parts = interpreter->parts;
    int index = task->request.property;
    const struct report *report = find_report(answer, index),
                        *power = find_report(answer, parts->subject->profile->power);
    bool is_changing = report && report->transit && !report->value.known;
    bool began_changing = is_changing && !readings_of(parts->readings, index)->transit;
    if (!power)
        hear(interpreter, EVENT_HEARD, 0, now);
    store_reports(interpreter, answer, task->asked_at, now);
    if (report != power && began_changing)
        condition_take(parts->condition, EVENT_BEGAN_CHANGING, subject_property(parts->subject, index)->busy_ms, now);
    else if (report != power && !(power && power->transit))
        condition_take(parts->condition, is_changing ? EVENT_STILL_CHANGING : EVENT_GAVE_VALUE,
                       aftermath_ms(interpreter), now);
    return is_changing ? OUTCOME_CHANGING : OUTCOME_VALUE;
}

static bool is_probe(const struct parts *parts, const struct task *task)
{
    const struct profile *profile = parts->subject->profile;
    return task->request.kind == REQUEST_GREET ||
           (task->request.kind == REQUEST_READ &&
            profile->properties[task->request.property].same_read == profile->properties[profile->probe].same_read);
}

static void take_refused_read(struct interpreter *interpreter, const struct task *task, const char *words, time_us now)
{
    const struct parts *parts = interpreter->parts;
    bool is_standby = readings_show_standby(parts->readings) && !is_probe(parts, task);
    /* A poll of something that the firmware lacks says nothing about the device. */
    bool tells = !is_standby && (is_probe(parts, task) || task->purpose == FOR_WRITE ||
                                 condition_rules(parts->condition)->changes_power);
    hear(interpreter, tells ? EVENT_READ_REFUSED : EVENT_HEARD, 0, now);
    const struct condition_rules *rules = condition_rules(parts->condition);
    if (!rules->polls)
        return;
    fail_read(parts, task->request.property, is_standby ? NULL : words, now);
    if (is_probe(parts, task) && !readings_show_standby(parts->readings))
        condition_take(parts->condition, EVENT_POWER_UNKNOWN, 0, now);
}

static void take_miss(struct interpreter *interpreter, const struct task *task, time_us now)
{
    const struct parts *parts = interpreter->parts;
    const struct condition_rules *rules = condition_rules(parts->condition);
    bool is_poll = task->request.kind == REQUEST_READ && task->purpose == FOR_POLL;
    bool is_untried = is_poll && !readings_of(parts->readings, task->request.property)->has_answered;
    interpreter->suspect = task->request.kind == REQUEST_READ && !is_probe(parts, task) && !rules->changes_power
                               ? task->request.property
                               : NO_INDEX;
    if (is_poll)
        readings_note_asked(parts->readings, task->request.property);
    condition_take(parts->condition,
                   is_probe(parts, task) ? EVENT_PROBE_MISSED
                   : is_untried          ? EVENT_UNTRIED_MISSED
                                         : EVENT_MISSED,
                   (int)((now - task->asked_at) / 1000), now);
    if (!condition_excuses_silence(parts->condition, now) && !condition_is_away(parts->condition) &&
        !rules->silence_is_off)
        parts->subject->health.timeouts++;
}

static enum outcome_kind take(struct interpreter *interpreter, const struct task *task, const struct answer *answer,
                              time_us now)
{
    const struct parts *parts = interpreter->parts;
    bool is_read = task->request.kind == REQUEST_READ;
    if (answer->verdict == VERDICT_VALUE && is_read)
        return take_values(interpreter, task, answer, now);
    if (answer->verdict == VERDICT_SENT && !task->had_reply)
        return OUTCOME_SENT;
    bool is_miss = answer->verdict == VERDICT_SILENCE || answer->verdict == VERDICT_GARBLED;
    if (is_miss)
        take_miss(interpreter, task, now);
    else if (answer->verdict == VERDICT_REFUSED && is_read)
        take_refused_read(interpreter, task, answer->raw, now);
    else
        hear(interpreter, EVENT_HEARD, 0, now);
    if (is_read && is_probe(parts, task) && condition_rules(parts->condition)->silence_is_off) {
        store_standby(parts, task->asked_at, now);
        if (task->request.property == parts->subject->profile->power)
            return OUTCOME_VALUE;
    }
    return is_miss ? OUTCOME_SILENCE : answer->verdict == VERDICT_REFUSED ? OUTCOME_REFUSED : OUTCOME_ACKNOWLEDGED;
}

static char *explain(const struct interpreter *interpreter, enum outcome_kind kind, const struct answer *answer)
{
    if (kind == OUTCOME_REFUSED)
        return text_format("the device answered with an error: %s%s", answer->raw,
                           readings_show_standby(interpreter->parts->readings) ? "; it is in standby" : "");
    if (kind == OUTCOME_CHANGING)
        return memory_text("the device is still warming up or cooling down");
    if (kind != OUTCOME_SILENCE)
        return NULL;
    if (answer->verdict == VERDICT_GARBLED)
        return text_format("the device's answer made no sense: %s", answer->raw);
    return readings_show_standby(interpreter->parts->readings)
               ? memory_text("no answer; the device is in standby")
               : interpreter_explain_silence(interpreter, "no answer from the device");
}

struct outcome interpreter_take_answer(struct interpreter *interpreter, const struct task *task,
                                       const struct answer *answer, const char *heard, time_us now)
{
    const struct parts *parts = interpreter->parts;
    enum outcome_kind kind = OUTCOME_SENT;
    free(interpreter->unmatched);
    interpreter->unmatched = answer->verdict == VERDICT_SILENCE && *heard ? memory_text(heard) : NULL;
    /* A device that cannot be read owes no answer, but one that it gives counts. */
    if (parts->subject->settings->feedback)
        kind = take(interpreter, task, answer, now);
    else if (answer->verdict == VERDICT_ACK || answer->verdict == VERDICT_REFUSED)
        kind = answer->verdict == VERDICT_ACK ? OUTCOME_ACKNOWLEDGED : OUTCOME_REFUSED;
    free(interpreter->error);
    interpreter->error = explain(interpreter, kind, answer);
    if (answer->verdict == VERDICT_GARBLED && kind == OUTCOME_SILENCE &&
        !condition_excuses_silence(parts->condition, now))
        subject_note_error(parts->subject, interpreter->error);
    int power = parts->subject->profile->power_switch;
    bool asked_power =
        task->request.kind == REQUEST_READ && (task->request.property == power || find_report(answer, power));
    derive_power_state(interpreter, asked_power && (kind == OUTCOME_VALUE || kind == OUTCOME_CHANGING ||
                                                    condition_of(parts->condition) == CONDITION_WARMING)
                                        ? task->asked_at
                                        : UNASKED);
    return (struct outcome){kind, interpreter->error};
}
