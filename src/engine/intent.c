#include "av2mqtt/engine/intent.h"

#include "av2mqtt/base/memory.h"

#include <stdlib.h>

enum { READ_TRIES = 2 };

struct intent {
    const struct parts *parts;
    int target;          /* that the reads were for, or NO_INDEX */
    unsigned drop_count; /* the queue's, when they began */
    unsigned fresh;      /* a bit for each field that has been read */
    int failures;
    enum status unreadable; /* STATUS_PENDING unless a read has been given up */
    char *why_unreadable;
};

/* The waiting sets that go into one write. */
struct gathered {
    struct value value;
    unsigned given;    /* the fields of `value` that do not depend on the device */
    bool only_ensures; /* so a value that is right already is not written */
};

struct intent *intent_new(const struct parts *parts)
{
    struct intent *intent = memory_new(sizeof *intent);
    *intent = (struct intent){.parts = parts, .target = NO_INDEX};
    return intent;
}

void intent_forget(struct intent *intent)
{
    free(intent->why_unreadable);
    *intent = (struct intent){.parts = intent->parts, .target = NO_INDEX};
}

void intent_free(struct intent *intent)
{
    intent_forget(intent);
    free(intent);
}

static bool sets_power(const struct profile *profile, const struct item *item, int32_t power)
{
    struct value value = value_of(power);
    return item->change.property == profile->power && change_is_met(&item->change, &value);
}

/* Only sets of one group go into the same write. */
static struct item *next_in_batch(const struct parts *parts, int target, const struct item *item)
{
    const struct profile *profile = parts->subject->profile;
    if (profile->properties[target].kind != KIND_GROUP || item->change.operation != OPERATION_SET)
        return NULL;
    for (struct item *next = queue_next_write(parts->queue, item);
         next && !queue_is_barrier(parts->queue, next) && next->command->precedes_raw == item->command->precedes_raw;
         next = queue_next_write(parts->queue, next))
        if (profile_target(profile, next->change.property) == target)
            return next->change.operation == OPERATION_SET ? next : NULL;
    return NULL;
}

static struct gathered gather(const struct parts *parts, int target, const struct item *head)
{
    const struct profile *profile = parts->subject->profile;
    /* Asking a device that is off whether it is on would only delay the power-on, by a timeout if it is silent. */
    bool is_needed = sets_power(profile, head, SWITCH_ON) && (readings_show_standby(parts->readings) ||
                                                              condition_rules(parts->condition)->commands != ADMIT_ALL);
    struct gathered gathered = {.value.known = true,
                                .only_ensures = !is_needed && device_has_state(parts->subject->settings, target)};
    for (const struct item *item = head; item; item = next_in_batch(parts, target, item)) {
        struct change wide = change_widen(profile, &item->change);
        gathered.only_ensures &= item->command->kind == COMMAND_ENSURE;
        for (int i = 0; i < FIELDS_MAX && wide.operation == OPERATION_SET; i++) {
            if (!(wide.given >> i & 1))
                continue;
            gathered.given |= 1U << i;
            gathered.value.fields[i] = wide.fields[i];
        }
    }
    return gathered;
}

static unsigned fields_to_read(const struct parts *parts, int target, const struct gathered *gathered)
{
    const struct profile *profile = parts->subject->profile;
    unsigned all = (1U << profile_field_count(profile, target)) - 1;
    if (!device_has_state(parts->subject->settings, target))
        return 0;
    return gathered->only_ensures || profile->properties[target].only_steps ? all : all & ~gathered->given;
}

struct item *intent_next(const struct intent *intent, time_us now, time_us *wake_at)
{
    const struct parts *parts = intent->parts;
    enum admission admission = condition_rules(parts->condition)->commands;
    struct item *head = queue_next_write(parts->queue, NULL);
    if (!head || admission == ADMIT_NOTHING)
        return NULL;
    if (admission == ADMIT_POWER_ON)
        return queue_find_power_on(parts->queue);
    if (queue_writes_must_wait(parts->queue))
        return NULL;
    /* Just after a key, a read may still give the value from before it. */
    int target = profile_target(parts->subject->profile, head->change.property);
    time_us settled_at = readings_settled_at(parts->readings, target);
    if (settled_at <= now)
        return head;
    struct gathered gathered = gather(parts, target, head);
    return !fields_to_read(parts, target, &gathered) || has_come(settled_at, now, wake_at) ? head : NULL;
}

/* What a scene does on its way to switching off cannot be done, and is not needed, in standby. */
static bool is_moot(const struct parts *parts, const struct item *item)
{
    const struct command *command = item->command;
    const struct item *last = &command->items[command->item_count - 1];
    return command->kind == COMMAND_ENSURE && item != last && parts->subject->settings->feedback &&
           readings_show_standby(parts->readings) && sets_power(parts->subject->profile, last, SWITCH_OFF);
}

static const struct value *present_field(const struct parts *parts, int target, int field)
{
    return &readings_of(parts->readings, profile_field(parts->subject->profile, target, field))->value;
}

static bool fill_from_device(const struct parts *parts, int target, struct gathered *gathered)
{
    for (int i = 0; i < profile_field_count(parts->subject->profile, target); i++) {
        if (gathered->given >> i & 1)
            continue;
        if (!present_field(parts, target, i)->known)
            return false;
        gathered->value.fields[i] = present_field(parts, target, i)->fields[0];
    }
    return true;
}

/* Turns a toggle or a relative change into a set. One that starts outside the user's limits only gets no worse. */
static void make_absolute(const struct parts *parts, struct item *item, struct value *value)
{
    struct change *change = &item->change;
    const struct property_settings *limits = &parts->subject->settings->properties[change->property];
    int32_t *field = &value->fields[__builtin_ctz(change_widen(parts->subject->profile, change).given)];
    if (change->operation == OPERATION_TOGGLE)
        *field = !*field;
    if (change->operation == OPERATION_BY)
        *field = (int32_t)later(earlier(limits->minimum, *field),
                                earlier(later(limits->maximum, *field), (int64_t)*field + change->fields[0]));
    if (change->operation != OPERATION_SET)
        *change = change_to(change->property, *field);
}

/* 1 or -1 if the change is one for the device's own up or down command, else 0. */
static int single_step(const struct property *property, const struct change *change)
{
    int32_t by = change->fields[0];
    if (!property->has_steps || change->operation != OPERATION_BY || !by || abs(by) > later(1, property->tolerance))
        return 0;
    return by > 0 ? 1 : -1;
}

/* Nobody knows how far a step goes on a device that rounds, except that it is at most twice the tolerance. */
static bool step_stays_within_limits(const struct parts *parts, int target, int direction)
{
    const struct property *property = subject_property(parts->subject, target);
    const struct property_settings *limits = &parts->subject->settings->properties[target];
    const struct value *present = present_field(parts, target, 0);
    int32_t limit = direction > 0 ? limits->maximum : limits->minimum;
    bool is_users = limit != (direction > 0 ? property->maximum : property->minimum);
    if (!present->known)
        return !is_users;
    return (limit - present->fields[0]) * direction >= (is_users ? later(1, 2 * (int64_t)property->tolerance) : 1);
}

static struct decision fail(struct intent *intent, struct item *item, time_us now)
{
    struct queue *queue = intent->parts->queue;
    if (!intent->parts->subject->settings->feedback)
        queue_end_item(queue, item, STATUS_INVALID, "with feedback = false, the first change must give every field",
                       now);
    else if (intent->unreadable)
        queue_end_item(queue, item, intent->unreadable, intent->why_unreadable, now);
    else
        queue_end_item(queue, item, STATUS_INVALID, "the present value is unknown, so a change cannot start from it",
                       now);
    return (struct decision){.kind = DECISION_ENDED};
}

static bool is_right_already(const struct parts *parts, int target, const struct value *value)
{
    const struct profile *profile = parts->subject->profile;
    for (int i = 0; i < profile_field_count(profile, target); i++) {
        struct change change = change_to(profile_field(profile, target, i), value->fields[i]);
        if (!change_is_near(profile, &change, present_field(parts, target, i)))
            return false;
    }
    return true;
}

static void move_to_batch(struct item *item, struct link *batch)
{
    item->is_written = true;
    list_append(batch, &item->link);
}

/* Once everything has been read that can be. */
static struct decision conclude(struct intent *intent, struct item *head, struct gathered gathered, struct link *batch,
                                time_us now)
{
    const struct parts *parts = intent->parts;
    int target = intent->target;
    const struct property *property = subject_property(parts->subject, target);
    unsigned all = (1U << profile_field_count(parts->subject->profile, target)) - 1;
    struct decision decision = {DECISION_WRITE, target, .direction = single_step(property, &head->change)};
    if (intent->unreadable && (gathered.given != all || property->only_steps))
        return fail(intent, head, now);
    if (decision.direction && step_stays_within_limits(parts, target, decision.direction)) {
        move_to_batch(head, batch);
        decision.kind = DECISION_STEP;
        return decision;
    }
    if (!fill_from_device(parts, target, &gathered) ||
        (property->only_steps && !present_field(parts, target, 0)->known))
        return fail(intent, head, now);
    if (decision.direction)
        head->change.fields[0] = 0;
    for (struct item *item = head, *next; item; item = next) {
        next = next_in_batch(parts, target, item);
        make_absolute(parts, item, &gathered.value);
        move_to_batch(item, batch);
    }
    decision.value = gathered.value;
    if ((gathered.only_ensures || decision.direction || property->only_steps) && !intent->unreadable &&
        is_right_already(parts, target, &gathered.value)) {
        decision.kind = DECISION_RIGHT;
    } else if (property->only_steps) {
        decision.kind = DECISION_WALK;
        decision.direction = gathered.value.fields[0] > present_field(parts, target, 0)->fields[0] ? 1 : -1;
    }
    return decision;
}

struct decision intent_decide(struct intent *intent, struct item *item, struct link *batch, time_us now)
{
    const struct parts *parts = intent->parts;
    int target = profile_target(parts->subject->profile, item->change.property);
    if (condition_rules(parts->condition)->commands == ADMIT_POWER_ON)
        queue_make_way(parts->queue, item, now);
    if (is_moot(parts, item)) {
        item->omitted = true;
        queue_end_item(parts->queue, item, STATUS_OK, NULL, now);
        return (struct decision){.kind = DECISION_ENDED};
    }
    if (intent->target != target || intent->drop_count != queue_drop_count(parts->queue)) {
        intent_forget(intent);
        intent->target = target;
        intent->drop_count = queue_drop_count(parts->queue);
    }
    struct gathered gathered = gather(parts, target, item);
    unsigned unread = fields_to_read(parts, target, &gathered) & ~intent->fresh;
    if (unread && !intent->unreadable) {
        int field = __builtin_ctz(unread);
        return (struct decision){DECISION_READ, profile_field(parts->subject->profile, target, field),
                                 *present_field(parts, target, field), 0};
    }
    struct decision decision = conclude(intent, item, gathered, batch, now);
    intent_forget(intent);
    return decision;
}

void intent_take_read(struct intent *intent, int property, const struct outcome *outcome, time_us now)
{
    const struct parts *parts = intent->parts;
    struct change wide = change_widen(parts->subject->profile, &(struct change){.property = property, .given = 1});
    if (wide.property != intent->target || outcome->kind == OUTCOME_CUT)
        return;
    if (outcome->kind == OUTCOME_VALUE) {
        intent->fresh |= wide.given;
        intent->failures = 0;
    } else if (condition_excuses_silence(parts->condition, now) &&
               readings_of(parts->readings, property)->has_answered) {
        /* The condition holds the write until the device answers again, or its time is up. */
        intent->failures = READ_TRIES - 1;
    } else if (++intent->failures >= READ_TRIES || outcome->kind == OUTCOME_REFUSED) {
        intent->unreadable = outcome_failure(outcome);
        free(intent->why_unreadable);
        intent->why_unreadable =
            outcome->kind == OUTCOME_REFUSED
                ? text_format("%s; nothing was written, as the present value is needed", outcome->error)
                : memory_text("the present value could not be read, so nothing was written");
    }
}
