#include "av2mqtt/automation/triggers.h"

#include "av2mqtt/automation/calendar.h"
#include "av2mqtt/automation/rate_limit.h"
#include "av2mqtt/base/log.h"

#include <stdlib.h>

enum { FIRINGS_PER_MINUTE = 20 };

enum stage_of_change {
    CHANGE_NONE,
    CHANGE_SEEN,       /* its for_ms has not begun */
    CHANGE_POSTPONED,  /* until a scene in `during` has ended */
    CHANGE_HOLDING,    /* until `holds_until` */
    CHANGE_CONFIRMING, /* only a read from after then shows that it held */
    CHANGE_CONFIRMED,
    CHANGE_INTERRUPTED, /* the device went away or to standby, so it counts anew with the next reading */
};

struct trigger_state {
    enum { LAST_UNKNOWN, LAST_FAILED, LAST_PASSED } last;
    enum stage_of_change change;
    time_us holds_until;
    int64_t fired_on_day;
    struct rate_limit firings;
    bool is_limited;
};

struct triggers {
    const struct settings *settings;
    struct engine *engine;
    const struct standing *standing;
    struct wall_clock clock;
    struct calendar calendar;
    bool has_schedules;
    struct trigger_state *states;
    int *due_scenes;
    int due_count, due_taken;
};

static const struct settings NO_SETTINGS;

static bool passes(const struct triggers *triggers, const struct test *test)
{
    return test_passes(test, triggers->settings->devices[test->device].profile,
                       engine_value(triggers->engine, test->device, test->equals.property));
}

static void note_value(const struct triggers *triggers, const struct test *test, struct trigger_state *state)
{
    const struct value *value = engine_value(triggers->engine, test->device, test->equals.property);
    state->last = !value || !value->known ? LAST_UNKNOWN : passes(triggers, test) ? LAST_PASSED : LAST_FAILED;
}

void triggers_switch(struct triggers *triggers, const struct settings *next)
{
    const struct settings *old = triggers->settings;
    struct trigger_state *old_states = triggers->states;
    struct lookup_table by_fingerprint = {0};
    for (int i = 0; i < old->trigger_count; i++)
        if (old_states[i].last || old_states[i].fired_on_day || old_states[i].firings.count)
            lookup_table_add(&by_fingerprint, old->triggers[i].fingerprint, i);
    triggers->settings = next;
    triggers->states = memory_new((size_t)next->trigger_count * sizeof *old_states);
    triggers->due_scenes = memory_resize(triggers->due_scenes, (size_t)next->trigger_count * sizeof(int));
    triggers->has_schedules = false;
    for (int i = 0; i < next->trigger_count; i++) {
        const struct trigger *trigger = &next->triggers[i];
        int before = lookup_table_next(&by_fingerprint, trigger->fingerprint, &(unsigned){0});
        if (before != NO_INDEX) {
            triggers->states[i] = old_states[before];
            old_states[before].firings = (struct rate_limit){0};
        }
        triggers->has_schedules |= trigger->kind == TRIGGER_TIME;
        if (trigger->kind == TRIGGER_STATE) {
            engine_watch(triggers->engine, trigger->test.device, trigger->test.equals.property);
            note_value(triggers, &trigger->test, &triggers->states[i]);
        }
    }
    if (!triggers->has_schedules)
        triggers->calendar = (struct calendar){0};
    for (int i = 0; i < old->trigger_count; i++)
        rate_limit_free(&old_states[i].firings);
    free(old_states);
    lookup_table_free(&by_fingerprint);
}

struct triggers *triggers_new(const struct settings *settings, struct engine *engine, const struct standing *standing,
                              struct wall_clock clock)
{
    struct triggers *triggers = memory_new(sizeof *triggers);
    *triggers = (struct triggers){
        .settings = &NO_SETTINGS, .engine = engine, .standing = standing, .clock = clock, .states = memory_new(0)};
    triggers_switch(triggers, settings);
    return triggers;
}

void triggers_free(struct triggers *triggers)
{
    for (int i = 0; i < triggers->settings->trigger_count; i++)
        rate_limit_free(&triggers->states[i].firings);
    free(triggers->states);
    free(triggers->due_scenes);
    free(triggers);
}

static void take_reading(const struct triggers *triggers, const struct trigger *trigger, struct trigger_state *state,
                         time_us asked_at)
{
    bool could_begin = state->last == LAST_FAILED || state->change == CHANGE_INTERRUPTED;
    note_value(triggers, &trigger->test, state);
    if (state->last != LAST_PASSED)
        state->change = CHANGE_NONE;
    else if (could_begin)
        state->change = CHANGE_SEEN;
    else if (state->change == CHANGE_HOLDING || state->change == CHANGE_CONFIRMING)
        state->change = asked_at >= state->holds_until ? CHANGE_CONFIRMED : CHANGE_HOLDING;
}

/* Whether the property is read no more, so that nobody can tell if its value holds. */
static bool is_out_of_sight(const struct triggers *triggers, const struct test *test)
{
    const struct profile *profile = triggers->settings->devices[test->device].profile;
    bool is_power = test->equals.property == profile->power || test->equals.property == profile->power_state;
    return engine_availability(triggers->engine, test->device) == AVAILABILITY_OFFLINE ||
           (!is_power && engine_is_in_standby(triggers->engine, test->device));
}

void triggers_take_event(struct triggers *triggers, const struct engine_event *event)
{
    for (int i = 0; i < triggers->settings->trigger_count; i++) {
        const struct trigger *trigger = &triggers->settings->triggers[i];
        struct trigger_state *state = &triggers->states[i];
        if (trigger->test.device != event->device)
            continue;
        if (event->kind == ENGINE_READING && event->property == trigger->test.equals.property)
            take_reading(triggers, trigger, state, event->at);
        else if (state->change > CHANGE_SEEN && state->change < CHANGE_CONFIRMED &&
                 is_out_of_sight(triggers, &trigger->test))
            state->change = CHANGE_INTERRUPTED;
    }
}

static enum effect arming_of(const struct triggers *triggers, const struct trigger *trigger)
{
    enum effect best = trigger->during_count ? EFFECT_NONE : EFFECT_FULL;
    for (int i = 0; i < trigger->during_count; i++) {
        enum effect effect = standing_effect(triggers->standing, trigger->during[i]);
        best = effect > best ? effect : best;
    }
    return best;
}

static bool may_fire(const struct triggers *triggers, const struct trigger *trigger)
{
    for (const struct test *test = trigger->when; test < trigger->when + trigger->when_count; test++)
        if (engine_availability(triggers->engine, test->device) != AVAILABILITY_ONLINE || !passes(triggers, test))
            return false;
    return arming_of(triggers, trigger) == EFFECT_FULL;
}

static void make_due(struct triggers *triggers, int scene)
{
    for (int i = 0; i < triggers->due_count; i++)
        if (triggers->due_scenes[i] == scene)
            return;
    triggers->due_scenes[triggers->due_count++] = scene;
}

int triggers_next_scene(struct triggers *triggers)
{
    if (triggers->due_taken < triggers->due_count)
        return triggers->due_scenes[triggers->due_taken++];
    triggers->due_taken = triggers->due_count = 0;
    return NO_INDEX;
}

void triggers_take_message(struct triggers *triggers, const struct trigger_match *matches, int count)
{
    for (const struct trigger_match *match = matches; match < matches + count; match++) {
        const struct trigger *trigger = &triggers->settings->triggers[match->trigger];
        struct trigger_state *state = &triggers->states[match->trigger];
        /* A sensor repeats its number, and only entering the range is an event. */
        bool is_event = match->passes && !(trigger->test.is_range && state->last == LAST_PASSED);
        state->last = match->passes ? LAST_PASSED : LAST_FAILED;
        if (is_event && may_fire(triggers, trigger))
            make_due(triggers, trigger->scene);
    }
}

static void fire_on_state(struct triggers *triggers, const struct trigger *trigger, struct trigger_state *state,
                          time_us now)
{
    const struct device_settings *device = &triggers->settings->devices[trigger->test.device];
    const char *property = device->profile->properties[trigger->test.equals.property].name,
               *scene = triggers->settings->scenes[trigger->scene].name;
    bool was_limited = state->is_limited;
    state->is_limited = !rate_limit_admits(&state->firings, FIRINGS_PER_MINUTE, now);
    if (!state->is_limited) {
        log_info("the trigger on %s %s runs scene %s", device->name, property, scene);
        make_due(triggers, trigger->scene);
    } else if (!was_limited) {
        log_warning("the trigger on %s %s has fired %d times in a minute, which is its limit; scene %s is not run",
                    device->name, property, FIRINGS_PER_MINUTE, scene);
    }
}

static void follow_change(struct triggers *triggers, const struct trigger *trigger, struct trigger_state *state,
                          time_us now, time_us *wake_at)
{
    if (arming_of(triggers, trigger) == EFFECT_PENDING) {
        state->change = CHANGE_POSTPONED;
        return;
    }
    if (state->change == CHANGE_SEEN || state->change == CHANGE_POSTPONED) {
        state->change = state->change == CHANGE_SEEN && !trigger->for_ms ? CHANGE_CONFIRMED : CHANGE_HOLDING;
        state->holds_until = now + from_ms(trigger->for_ms);
    }
    if (state->change == CHANGE_HOLDING && has_come(state->holds_until, now, wake_at)) {
        state->change = CHANGE_CONFIRMING;
        engine_hurry(triggers->engine, trigger->test.device, trigger->test.equals.property);
    }
    if (state->change != CHANGE_CONFIRMED)
        return;
    state->change = CHANGE_NONE;
    if (may_fire(triggers, trigger))
        fire_on_state(triggers, trigger, state, now);
}

static void fire_schedules(struct triggers *triggers, int64_t minute)
{
    for (int i = 0; i < triggers->settings->trigger_count; i++) {
        const struct trigger *trigger = &triggers->settings->triggers[i];
        struct trigger_state *state = &triggers->states[i];
        if (trigger->kind != TRIGGER_TIME || trigger->minute != minute % MINUTES_A_DAY ||
            !(trigger->days >> calendar_weekday(minute) & 1))
            continue;
        /* A clock that is put back brings the same minute again. */
        bool has_fired = state->fired_on_day == minute / MINUTES_A_DAY;
        state->fired_on_day = minute / MINUTES_A_DAY;
        if (has_fired || !may_fire(triggers, trigger))
            continue;
        log_info("the trigger at %02d:%02d runs scene %s", trigger->minute / 60, trigger->minute % 60,
                 triggers->settings->scenes[trigger->scene].name);
        make_due(triggers, trigger->scene);
    }
}

void triggers_run(struct triggers *triggers, time_us now, time_us *wake_at)
{
    for (int i = 0; i < triggers->settings->trigger_count; i++)
        if (triggers->states[i].change != CHANGE_NONE && triggers->states[i].change != CHANGE_INTERRUPTED)
            follow_change(triggers, &triggers->settings->triggers[i], &triggers->states[i], now, wake_at);
    if (!triggers->has_schedules)
        return;
    struct minutes begun = calendar_advance(&triggers->calendar, triggers->clock, now, wake_at);
    for (int64_t minute = begun.first; minute <= begun.last; minute++)
        fire_schedules(triggers, minute);
}
