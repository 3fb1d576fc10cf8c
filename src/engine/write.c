#include "av2mqtt/engine/write.h"

#include "av2mqtt/engine/intent.h"
#include "av2mqtt/model/spelling.h"

#include <stdlib.h>

enum {
    LAG_PACE_MS = 100,
    READ_TRIES = 2,
    /* A power-on is repeated after this long, and after a second more each time. */
    REPEAT_MS = 2000,
    /* It is not given up sooner or later than this, for a device that goes on saying OFF. */
    STILL_OFF_LEAST_MS = 6000,
    STILL_OFF_MOST_MS = 20000,
    /* The longest that is waited out for a device without feedback. */
    BLIND_WAIT_MS = 20000,
};

/* The write under way. */
struct attempt {
    struct decision decision;
    struct value before;
    bool must_send, is_acknowledged, began_while_cooling, was_cut;
    int sends, failures;
    unsigned confirmed; /* a bit for each field */
    time_us sent_at, next_at, lag_until, repeat_until;
};

struct write {
    const struct parts *parts;
    struct intent *intent;
    struct link batch; /* the items that are written together; empty unless a write is under way */
    struct attempt attempt;
    bool broke_sequence;
};

struct write *write_new(const struct parts *parts)
{
    struct write *write = memory_new(sizeof *write);
    write->parts = parts;
    write->intent = intent_new(parts);
    list_init(&write->batch);
    return write;
}

void write_free(struct write *write)
{
    intent_free(write->intent);
    free(write);
}

bool write_is_under_way(const struct write *write)
{
    return !list_empty(&write->batch);
}

static const struct property *target_of(const struct write *write)
{
    return subject_property(write->parts->subject, write->attempt.decision.property);
}

static bool is_read_back(const struct write *write)
{
    return device_has_state(write->parts->subject->settings, write->attempt.decision.property);
}

int write_power(const struct write *write)
{
    return write_is_under_way(write) && target_of(write)->wakes ? write->attempt.decision.value.fields[0] : NO_INDEX;
}

bool write_take_broken_sequence(struct write *write)
{
    bool broke = write->broke_sequence;
    write->broke_sequence = false;
    return broke;
}

static void end_by_reading(const struct parts *parts, struct item *item, time_us now)
{
    item->has_value = true;
    item->value = readings_of(parts->readings, item->change.property)->value;
    if (change_is_near(parts->subject->profile, &item->change, &item->value)) {
        queue_end_item(parts->queue, item, STATUS_OK, NULL, now);
        return;
    }
    struct buffer error = {0};
    buffer_printf(&error, "the device holds %s = ", subject_property(parts->subject, item->change.property)->name);
    spelling_format(parts->subject->settings, item->change.property, &item->value, &error);
    queue_end_item(parts->queue, item, STATUS_MISMATCH, error.data, now);
    buffer_free(&error);
}

/* With STATUS_PENDING, each item is judged by the values that were read. */
static void end(struct write *write, enum status status, const char *error, time_us now)
{
    const struct parts *parts = write->parts;
    const struct decision *decision = &write->attempt.decision;
    bool is_group = target_of(write)->kind == KIND_GROUP;
    readings_hold_group(parts->readings, NO_INDEX);
    if (status != STATUS_PENDING)
        readings_doubt(parts->readings, decision->property, now);
    else if (is_group)
        readings_update_group(parts->readings, decision->property);
    write->broke_sequence |= is_group && status_is_failure(status);
    LIST_EACH (at, &write->batch) {
        struct item *item = CONTAINER(at, struct item, link);
        struct change wide = change_widen(parts->subject->profile, &item->change);
        if (is_group && !change_is_met(&wide, &decision->value))
            queue_supersede(parts->queue, item, now);
        else if (status == STATUS_PENDING)
            end_by_reading(parts, item, now);
        else
            queue_end_item(parts->queue, item, status, error, now);
    }
}

void write_abandon(struct write *write, const char *why, time_us now)
{
    intent_forget(write->intent);
    if (!write_is_under_way(write))
        return;
    char *error = text_format("sent, but not confirmed: %s", why);
    end(write, STATUS_TIMEOUT, error, now);
    free(error);
}

void write_take_standby(struct write *write, time_us now)
{
    if (write_power(write) == SWITCH_OFF)
        end(write, STATUS_PENDING, NULL, now);
}

/* Tells the condition how long the device may now be silent. */
static void announce(const struct write *write, time_us now)
{
    const struct parts *parts = write->parts;
    const struct profile *profile = parts->subject->profile;
    const struct property *property = target_of(write);
    int busy_ms = property_busy_ms(property, write->attempt.decision.value.fields[0]);
    bool powers_on = write_power(write) == SWITCH_ON;
    if (powers_on)
        condition_rest(parts->condition, profile->warm_up_ms, now);
    if (!parts->subject->settings->feedback) {
        /* No answer will end the wait. Waiting out every save would make each button slow, so only long ones count. */
        if (busy_ms > profile->busy_ms)
            condition_rest(parts->condition, (int)earlier(busy_ms, BLIND_WAIT_MS), now);
        return;
    }
    const struct value *power = &readings_of(parts->readings, write->attempt.decision.property)->value;
    enum condition condition = condition_of(parts->condition);
    bool seems_on = (condition == CONDITION_READY || condition == CONDITION_SAVING) &&
                    !condition_misses(parts->condition) &&
                    (!property->readable || (power->known && power->fields[0] == SWITCH_ON));
    if (powers_on && !seems_on)
        condition_take(parts->condition, EVENT_POWER_ON_SENT, 0, now);
    else if (!property->readable)
        condition_take(parts->condition, EVENT_KEY_SENT, busy_ms, now);
    else
        condition_take(parts->condition, EVENT_WRITE_SENT, readings_show_standby(parts->readings) ? 0 : busy_ms, now);
}

static struct request send(struct write *write, time_us now)
{
    struct attempt *attempt = &write->attempt;
    const struct decision *decision = &attempt->decision;
    attempt->must_send = attempt->is_acknowledged = false;
    attempt->confirmed = 0;
    attempt->failures = 0;
    attempt->sent_at = now;
    attempt->before = readings_of(write->parts->readings, decision->property)->value;
    if (write_power(write) != SWITCH_ON)
        attempt->lag_until = NEVER;
    announce(write, now);
    if (!attempt->sends++)
        attempt->repeat_until = condition_excused_until(write->parts->condition);
    if (decision->direction)
        return (struct request){
            .kind = REQUEST_STEP, .property = decision->property, .value = value_of(decision->direction)};
    return (struct request){.kind = REQUEST_WRITE,
                            .property = decision->property,
                            .value = decision->value,
                            .repeated = attempt->sends > 1};
}

bool write_wants_line(const struct write *write, time_us now, time_us *wake_at)
{
    return write_is_under_way(write) ? has_come(write->attempt.next_at, now, wake_at)
                                     : intent_next(write->intent, now, wake_at) != NULL;
}

bool write_next_request(struct write *write, struct request *request, time_us now)
{
    const struct parts *parts = write->parts;
    struct attempt *attempt = &write->attempt;
    if (!write_is_under_way(write)) {
        struct decision decision =
            intent_decide(write->intent, intent_next(write->intent, now, &(time_us){NEVER}), &write->batch, now);
        *request = (struct request){.kind = REQUEST_READ, .property = decision.property, .value = decision.value};
        if (decision.kind <= DECISION_READ)
            return decision.kind == DECISION_READ;
        *attempt = (struct attempt){.decision = decision,
                                    .must_send = true,
                                    .lag_until = NEVER,
                                    .began_while_cooling = condition_rules(parts->condition)->changes_power};
        readings_hold_group(parts->readings, decision.property);
        if (decision.kind == DECISION_RIGHT) {
            end(write, STATUS_PENDING, NULL, now);
            return false;
        }
    }
    int field = __builtin_ctz(~attempt->confirmed);
    *request =
        attempt->must_send
            ? send(write, now)
            : (struct request){.kind = REQUEST_READ,
                               .property = profile_field(parts->subject->profile, attempt->decision.property, field),
                               .value = value_of(attempt->decision.value.fields[field])};
    return true;
}

static void take_acknowledgement(struct write *write, const struct outcome *outcome, time_us now)
{
    const struct parts *parts = write->parts;
    write->attempt.is_acknowledged = outcome->kind == OUTCOME_ACKNOWLEDGED;
    if (write_power(write) == SWITCH_ON && write->attempt.is_acknowledged)
        condition_take(parts->condition, EVENT_POWER_ON_ACKNOWLEDGED, 0, now);
    /* Where silence is known to be standby, there is no need for the device to have said so. */
    if (write_power(write) == SWITCH_OFF &&
        (write->attempt.is_acknowledged || parts->subject->settings->silent_standby) &&
        !condition_rules(parts->condition)->silence_is_off)
        condition_take(parts->condition, EVENT_POWER_OFF_ACKNOWLEDGED, 0, now);
}

/* False unless the level that was refused can be reached by the device's own steps instead. */
static bool begin_walk(struct write *write)
{
    struct attempt *attempt = &write->attempt;
    int32_t distance = attempt->decision.value.fields[0] - attempt->before.fields[0];
    if (!target_of(write)->steps_if_refused || attempt->decision.direction || !attempt->before.known ||
        !is_read_back(write))
        return false;
    attempt->decision.kind = distance ? DECISION_WALK : attempt->decision.kind;
    attempt->decision.direction = (distance > 0) - (distance < 0);
    attempt->must_send = distance != 0;
    return true;
}

static void take_reply_to_write(struct write *write, const struct outcome *outcome, time_us now)
{
    const struct parts *parts = write->parts;
    struct attempt *attempt = &write->attempt;
    bool is_key = target_of(write)->kind == KIND_ACTION;
    /* A lamp that is cooling down, or warming up after an earlier attempt, turns a power-on away for now. */
    bool may_be_refused =
        write_power(write) == SWITCH_ON && is_read_back(write) && (attempt->sends > 1 || attempt->began_while_cooling);
    attempt->next_at = now;
    if (is_key)
        readings_unsettle(parts->readings, now);
    if (outcome->kind == OUTCOME_CUT && !is_key && !attempt->decision.direction && !attempt->was_cut &&
        !target_of(write)->wakes) {
        attempt->must_send = attempt->was_cut = true;
    } else if (outcome->kind == OUTCOME_REFUSED && !may_be_refused) {
        if (parts->subject->settings->feedback)
            condition_take(parts->condition, EVENT_WRITE_REFUSED, 0, now);
        if (!begin_walk(write))
            end(write, STATUS_REFUSED, outcome->error, now);
    } else if (is_read_back(write)) {
        /* Only the read-back counts, with or without an acknowledgement. */
        take_acknowledgement(write, outcome, now);
    } else if (outcome->kind == OUTCOME_SENT || outcome->kind == OUTCOME_ACKNOWLEDGED) {
        for (int i = 0; i < profile_field_count(parts->subject->profile, attempt->decision.property); i++)
            readings_assume(parts->readings, profile_field(parts->subject->profile, attempt->decision.property, i),
                            attempt->decision.value.fields[i]);
        end(write, outcome->kind == OUTCOME_SENT ? STATUS_SENT : STATUS_OK, NULL, now);
    } else {
        end(write, STATUS_TIMEOUT, outcome->error, now);
    }
}

static void consider_repeating_power_on(struct write *write, time_us extra, time_us now)
{
    struct attempt *attempt = &write->attempt;
    enum condition condition = condition_of(write->parts->condition);
    if (write_power(write) == SWITCH_ON && !attempt->is_acknowledged && condition != CONDITION_WARMING &&
        condition != CONDITION_COOLING &&
        now >= attempt->sent_at + extra + from_ms(REPEAT_MS + 1000 * (attempt->sends - 1)) &&
        now < attempt->repeat_until) {
        attempt->must_send = true;
        attempt->next_at = now;
    }
}

/* Whether the read-back may still be showing the value from before. If so, it is asked again soon. */
static bool waits_for_lag(struct write *write, time_us now)
{
    const struct condition_machine *condition = write->parts->condition;
    struct attempt *attempt = &write->attempt;
    int64_t lag_ms = target_of(write)->confirm_ms;
    if (write_power(write) == SWITCH_ON)
        lag_ms = later(later(lag_ms, STILL_OFF_LEAST_MS),
                       earlier(property_busy_ms(target_of(write), SWITCH_ON), STILL_OFF_MOST_MS));
    attempt->lag_until = earlier(attempt->lag_until, now + from_ms(lag_ms));
    if (now >= attempt->lag_until)
        return false;
    attempt->next_at =
        earlier(attempt->lag_until, condition_excuses_silence(condition, now) ? condition_next_try(condition, now)
                                                                              : now + from_ms(LAG_PACE_MS));
    attempt->repeat_until = later(attempt->repeat_until, attempt->lag_until);
    attempt->is_acknowledged = false;
    consider_repeating_power_on(write, 0, now);
    return true;
}

static void take_level_after_step(struct write *write, const struct value *level, time_us now)
{
    struct attempt *attempt = &write->attempt;
    const struct property *property = target_of(write);
    int direction = attempt->decision.direction;
    bool moved =
        level->known && (!attempt->before.known || (level->fields[0] - attempt->before.fields[0]) * direction > 0);
    if (!moved && waits_for_lag(write, now))
        return;
    if (attempt->decision.kind == DECISION_WALK) {
        attempt->must_send =
            moved && (attempt->decision.value.fields[0] - level->fields[0]) * direction > property->tolerance;
    } else if (moved || (level->known && abs((direction > 0 ? property->maximum : property->minimum) -
                                             level->fields[0]) <= 2 * property->tolerance)) {
        /* Whichever level the step led to is the one that was asked for. */
        CONTAINER(write->batch.next, struct item, link)->change =
            change_to(attempt->decision.property, level->fields[0]);
    }
    if (!attempt->must_send)
        end(write, STATUS_PENDING, NULL, now);
}

static bool agrees(const struct write *write, int field, bool may_be_rounded)
{
    const struct profile *profile = write->parts->subject->profile;
    const struct decision *decision = &write->attempt.decision;
    struct change change = change_to(profile_field(profile, decision->property, field), decision->value.fields[field]);
    const struct value *value = &readings_of(write->parts->readings, change.property)->value;
    return may_be_rounded ? change_is_near(profile, &change, value) : change_is_met(&change, value);
}

static void take_read_back(struct write *write, int property, time_us now)
{
    const struct profile *profile = write->parts->subject->profile;
    struct attempt *attempt = &write->attempt;
    const struct value *value = &readings_of(write->parts->readings, property)->value;
    int field = __builtin_ctz(~attempt->confirmed), fields = profile_field_count(profile, attempt->decision.property);
    attempt->failures = 0;
    if (attempt->decision.direction) {
        take_level_after_step(write, value, now);
        return;
    }
    if (!agrees(write, field, !value_equal(value, &attempt->before)) && waits_for_lag(write, now))
        return;
    attempt->confirmed |= 1U << field;
    if (field + 1 < fields)
        return;
    bool all_agree = true;
    for (int i = 0; i < fields; i++)
        all_agree &= agrees(write, i, true);
    attempt->must_send =
        !all_agree && profile->driver->repeats_writes && attempt->sends == 1 && !write->parts->subject->is_stopping;
    if (!all_agree && target_of(write)->wakes)
        condition_take(write->parts->condition, EVENT_POWER_UNCHANGED, 0, now);
    if (!attempt->must_send)
        end(write, STATUS_PENDING, NULL, now);
}

void write_take(struct write *write, const struct request *request, const struct outcome *outcome, time_us now)
{
    const struct condition_machine *condition = write->parts->condition;
    struct attempt *attempt = &write->attempt;
    if (!write_is_under_way(write)) {
        if (request->kind == REQUEST_READ)
            intent_take_read(write->intent, request->property, outcome, now);
    } else if (request->kind != REQUEST_READ) {
        take_reply_to_write(write, outcome, now);
    } else if (outcome->kind == OUTCOME_VALUE) {
        take_read_back(write, request->property, now);
    } else if (condition_excuses_silence(condition, now) && (outcome->kind != OUTCOME_CUT || target_of(write)->wakes)) {
        attempt->next_at = condition_next_try(condition, now);
        attempt->failures = READ_TRIES - 1;
        /* A device that saves first and acknowledges afterwards gets a second more. */
        consider_repeating_power_on(write, from_ms(1000), now);
    } else if (outcome->kind != OUTCOME_CUT &&
               (++attempt->failures >= READ_TRIES || outcome->kind == OUTCOME_REFUSED)) {
        end(write, outcome_failure(outcome), outcome->error, now);
    }
}
