#include "av2mqtt/engine/poll_plan.h"

#include "av2mqtt/base/memory.h"

#include <stdlib.h>

enum poll_class { CLASS_SLOW, CLASS_FAST, CLASS_WATCHED, CLASS_COUNT };

struct poll_plan {
    const struct parts *parts;
    enum poll_class last_routine;
    int last_sign_of_start;
};

struct poll_plan *poll_plan_new(const struct parts *parts)
{
    struct poll_plan *plan = memory_new(sizeof *plan);
    plan->parts = parts;
    return plan;
}

void poll_plan_free(struct poll_plan *plan)
{
    free(plan);
}

bool poll_shows_start(const struct property *property)
{
    return property->readable && property->fast && !property->wakes && !property->derived &&
           property->kind != KIND_GROUP;
}

static bool is_polled(const struct parts *parts, int index)
{
    const struct property *property = subject_property(parts->subject, index);
    if (!device_has_state(parts->subject->settings, index) || property->derived || property->kind == KIND_GROUP ||
        parts->subject->settings->is_examined)
        return false;
    if (readings_show_standby(parts->readings))
        return property->wakes;
    return condition_of(parts->condition) != CONDITION_JOINING ||
           (property->fast && !readings_of(parts->readings, index)->was_asked);
}

static enum poll_class class_of(const struct parts *parts, int index)
{
    const struct reading *reading = readings_of(parts->readings, index);
    if (reading->is_watched || reading->due_at == HURRIED || parts->subject->settings->properties[index].has_own_poll)
        return CLASS_WATCHED;
    return subject_property(parts->subject, index)->fast ? CLASS_FAST : CLASS_SLOW;
}

struct due_polls poll_plan_due(const struct poll_plan *plan, time_us now, time_us *wake_at)
{
    const struct parts *parts = plan->parts;
    const struct subject *subject = parts->subject;
    int due[CLASS_COUNT] = {NO_INDEX, NO_INDEX, NO_INDEX};
    if (condition_misses(parts->condition))
        return (struct due_polls){subject->profile->probe, NO_INDEX};
    for (int i = 0; i < subject->profile->property_count; i++) {
        time_us due_at = readings_of(parts->readings, i)->due_at;
        if ((due_at > now && due_at >= *wake_at) || !is_polled(parts, i) || !has_come(due_at, now, wake_at))
            continue;
        int *best = &due[class_of(parts, i)];
        if (*best == NO_INDEX || due_at < readings_of(parts->readings, *best)->due_at)
            *best = i;
    }
    /* Fast and slow properties take turns while both are due, so that neither starves the other. */
    bool is_slow_turn =
        due[CLASS_FAST] == NO_INDEX || (due[CLASS_SLOW] != NO_INDEX && plan->last_routine == CLASS_FAST);
    struct due_polls polls = {due[CLASS_WATCHED], due[is_slow_turn ? CLASS_SLOW : CLASS_FAST]};
    /* With every interval set longer, a dead device must still be noticed in time. */
    if (polls.watched == NO_INDEX && polls.routine == NO_INDEX && subject->settings->poll_ms &&
        has_come(condition_heard_at(parts->condition) + from_ms(subject->settings->poll_ms), now, wake_at))
        polls.routine = subject->profile->probe;
    return polls;
}

/* Power often answers before the rest does. The others take turns, as the firmware may lack any one of them. */
int poll_plan_probe(const struct poll_plan *plan)
{
    const struct parts *parts = plan->parts;
    const struct profile *profile = parts->subject->profile;
    enum condition condition = condition_of(parts->condition);
    if ((condition != CONDITION_STARTING && condition != CONDITION_WARMING) ||
        condition_misses(parts->condition) >= 2 || readings_show_standby(parts->readings) ||
        readings_of(parts->readings, profile->probe)->transit)
        return profile->probe;
    for (int i = 1; i <= profile->property_count; i++) {
        int property = (plan->last_sign_of_start + i) % profile->property_count;
        if (poll_shows_start(&profile->properties[property]))
            return property;
        /* Once in each round, as a device that refuses the rest may have been switched off again. */
        if (property == profile->probe && condition == CONDITION_WARMING)
            return property;
    }
    return profile->probe;
}

void poll_plan_note_asked(struct poll_plan *plan, int property)
{
    if (class_of(plan->parts, property) != CLASS_WATCHED)
        plan->last_routine = class_of(plan->parts, property);
    plan->last_sign_of_start = property;
}

bool poll_plan_has_joined(const struct poll_plan *plan)
{
    for (int i = 0; i < plan->parts->subject->profile->property_count; i++)
        if (is_polled(plan->parts, i) && !readings_of(plan->parts->readings, i)->was_asked)
            return false;
    return condition_misses(plan->parts->condition) < 2;
}
