#include "av2mqtt/engine/condition.h"

#include "av2mqtt/base/memory.h"

#include <stdlib.h>

enum {
    /* A device leaves after both this time and two misses, one of them a probe's. */
    SILENCE_MS = 2500,
    UNKNOWN_MS = 3000,
    /* A large matrix cannot be read whole in the time promised for a return. */
    JOINING_MS = 2500,
    /* Longer than a scaler's save, after which it may still say ON, and short enough for a result within 5 s. */
    STOPPING_MS = 3500,
    /* The longest wait for a device that has not been heard: it may be dead. */
    UNHEARD_MS = 20000,
    /* Leaves room to repeat a power-on, whatever the profile says. */
    WAKING_MS = 6000,
    PROBE_PAUSE_MS = 1000,
    FASTEST_RETRY_MS = 100,
    SLOWEST_RETRY_MS = 500,
};

static const struct condition_rules RULES[CONDITION_COUNT] = {
    [CONDITION_UNKNOWN] = {"unknown", ADMIT_POWER_ON, .polls = false},
    [CONDITION_ABSENT] = {"absent", ADMIT_POWER_ON, .polls = false},
    [CONDITION_JOINING] = {"joining", ADMIT_NOTHING, .polls = true, .excuses_silence = true},
    [CONDITION_READY] = {"ready", ADMIT_ALL, .polls = true},
    [CONDITION_SAVING] = {"saving", ADMIT_ALL, .polls = true, .excuses_silence = true},
    [CONDITION_BUSY] = {"busy", ADMIT_NOTHING, .excuses_silence = true},
    [CONDITION_WAKING] = {"waking", ADMIT_NOTHING, .excuses_silence = true, .changes_power = true},
    [CONDITION_STARTING] = {"starting", ADMIT_NOTHING, .excuses_silence = true, .changes_power = true},
    [CONDITION_WARMING] = {"warming", ADMIT_NOTHING, .excuses_silence = true, .changes_power = true},
    [CONDITION_STOPPING] = {"stopping", ADMIT_POWER_ON, .excuses_silence = true, .changes_power = true},
    [CONDITION_COOLING] = {"cooling", ADMIT_NOTHING, .excuses_silence = true, .changes_power = true},
    [CONDITION_SILENT_COOLING] = {"silent cooling", ADMIT_ALL, .changes_power = true, .silence_is_off = true},
    [CONDITION_STANDBY] = {"standby", ADMIT_ALL, .polls = true},
    [CONDITION_SILENT_STANDBY] = {"silent standby", ADMIT_ALL, .silence_is_off = true},
};

struct condition_machine {
    struct condition_traits traits;
    enum condition state;
    /* Where a passing condition ends if nothing else happens: unknown, absent, ready or one of the two standbys. */
    enum condition settled;
    time_us since, away_before;

    time_us excused_from, excused_until, excused_before_write;
    bool excused_by_power_off;
    time_us rests_until, next_probe_at;

    time_us heard_at, first_miss_at;
    int misses, probe_misses;
    time_us gave_power_at; /* or acknowledged a change of it */
    enum { SINCE_POWER_NOTHING, SINCE_POWER_SILENCE, SINCE_POWER_REFUSAL } since_power;
};

struct condition_machine *condition_new(struct condition_traits traits, time_us now)
{
    struct condition_machine *machine = memory_new(sizeof *machine);
    *machine = (struct condition_machine){.traits = traits, .since = now};
    return machine;
}

void condition_free(struct condition_machine *machine)
{
    free(machine);
}

void condition_set_traits(struct condition_machine *machine, struct condition_traits traits)
{
    machine->traits = traits;
}

static bool is_unheard(enum condition condition)
{
    return condition == CONDITION_UNKNOWN || condition == CONDITION_ABSENT;
}

static bool is_off(enum condition condition)
{
    return condition == CONDITION_STANDBY || RULES[condition].silence_is_off;
}

static bool is_starting_up(enum condition condition)
{
    return condition == CONDITION_STARTING || condition == CONDITION_WARMING;
}

static void excuse(struct condition_machine *machine, time_us length, time_us now)
{
    machine->excused_from = now;
    machine->excused_until = later(machine->excused_until, now + length);
    machine->excused_by_power_off = false;
}

static void enter(struct condition_machine *machine, enum condition next, time_us now)
{
    if (next == machine->state)
        return;
    machine->away_before = condition_time_away(machine, now);
    machine->state = next;
    machine->since = now;
    if (next == CONDITION_READY || next == CONDITION_SAVING || next == CONDITION_WARMING || next == CONDITION_COOLING)
        machine->settled = CONDITION_READY;
    else if (next == CONDITION_ABSENT || is_off(next))
        machine->settled = next == CONDITION_SILENT_COOLING ? CONDITION_SILENT_STANDBY : next;
    if (next == CONDITION_ABSENT || next == CONDITION_SILENT_STANDBY)
        machine->excused_until = earlier(machine->excused_until, now);
    if (RULES[next].silence_is_off)
        machine->misses = machine->probe_misses = 0;
}

/* Where a device goes that has shown that it works. */
static enum condition working(const struct condition_machine *machine, time_us now)
{
    if (is_unheard(machine->settled))
        return CONDITION_JOINING;
    return now < machine->excused_until ? CONDITION_SAVING : CONDITION_READY;
}

static enum condition after_saying_on(const struct condition_machine *machine, time_us now)
{
    enum condition state = machine->state;
    if (state == CONDITION_STOPPING && !is_off(machine->settled))
        return state;
    if (!machine->traits.reads_more_than_power || !(is_off(machine->settled) || RULES[state].changes_power))
        return working(machine, now);
    return state == CONDITION_WARMING ? state : CONDITION_STARTING;
}

static enum condition after_giving_value(const struct condition_machine *machine, time_us now)
{
    enum condition state = machine->state;
    if (state == CONDITION_BUSY && is_off(machine->settled))
        return machine->settled;
    bool is_awaited = state == CONDITION_BUSY || is_starting_up(state) || is_unheard(state) ||
                      (state == CONDITION_WAKING && !machine->traits.reads_power);
    return is_awaited ? working(machine, now) : state;
}

static enum condition after_no_value(const struct condition_machine *machine, enum condition_event event, time_us now)
{
    enum condition state = machine->state;
    if (now >= machine->excused_until)
        return state;
    if (state == CONDITION_STANDBY && (event == EVENT_PROBE_MISSED || event == EVENT_READ_REFUSED))
        return machine->excused_by_power_off ? CONDITION_STOPPING : CONDITION_BUSY;
    if (state == CONDITION_SAVING && event != EVENT_UNTRIED_MISSED)
        return CONDITION_BUSY;
    return state == CONDITION_STARTING ? CONDITION_WARMING : state;
}

/* The transition function. */
static enum condition after(const struct condition_machine *machine, enum condition_event event, time_us now)
{
    enum condition state = machine->state, heard = is_unheard(state) ? CONDITION_JOINING : state;
    bool is_excused = now < machine->excused_until;
    switch (event) {
    case EVENT_WRITE_SENT:
        return state == CONDITION_READY && is_excused ? CONDITION_SAVING : state;
    case EVENT_KEY_SENT:
    case EVENT_BEGAN_CHANGING:
        return is_excused && machine->excused_from == now && RULES[state].commands == ADMIT_ALL ? CONDITION_BUSY
                                                                                                : heard;
    case EVENT_POWER_ON_SENT:
    case EVENT_SAID_STILL_OFF:
        return CONDITION_WAKING;
    case EVENT_POWER_ON_ACKNOWLEDGED:
        return state == CONDITION_WAKING ? CONDITION_STARTING : heard;
    case EVENT_POWER_OFF_ACKNOWLEDGED:
        return CONDITION_STOPPING;
    case EVENT_SAID_ON:
        return after_saying_on(machine, now);
    case EVENT_SAID_OFF:
        return CONDITION_STANDBY;
    case EVENT_BEGAN_WARMING:
        return CONDITION_WARMING;
    case EVENT_BEGAN_COOLING:
        return CONDITION_COOLING;
    case EVENT_GAVE_VALUE:
        return after_giving_value(machine, now);
    case EVENT_READ_REFUSED:
        return is_unheard(state) ? heard : after_no_value(machine, event, now);
    case EVENT_PROBE_MISSED:
    case EVENT_MISSED:
    case EVENT_UNTRIED_MISSED:
        return after_no_value(machine, event, now);
    case EVENT_WRITE_REFUSED:
    case EVENT_STILL_CHANGING:
    case EVENT_HEARD:
        return heard;
    case EVENT_POWER_UNKNOWN:
        return state == CONDITION_STANDBY ? CONDITION_READY : state;
    case EVENT_JOINED:
        return state != CONDITION_JOINING ? state : is_excused ? CONDITION_SAVING : CONDITION_READY;
    default:
        return state;
    }
}

static void excuse_power_on(struct condition_machine *machine, time_us now)
{
    time_us length = from_ms(later(machine->traits.warm_up_ms, WAKING_MS));
    /* Repeating it to a device that says nothing earns that device no more time. */
    if (machine->state == CONDITION_WAKING && machine->misses)
        return;
    if (condition_is_away(machine))
        length = earlier(length, from_ms(UNHEARD_MS));
    if (machine->state == CONDITION_SILENT_COOLING)
        length += machine->excused_until - now;
    excuse(machine, length, now);
}

static void keep_excuse(struct condition_machine *machine, enum condition_event event, int ms, time_us now)
{
    time_us warm_up = from_ms(machine->traits.warm_up_ms), cool_down = from_ms(machine->traits.cool_down_ms);
    if (event == EVENT_WRITE_SENT || event == EVENT_KEY_SENT || event == EVENT_POWER_ON_SENT)
        machine->excused_before_write = machine->excused_until;
    /* A device that has already fallen silent gets no new excuse, or a run of sets would keep it online. */
    if ((event == EVENT_WRITE_SENT || event == EVENT_KEY_SENT || event == EVENT_BEGAN_CHANGING) && ms &&
        machine->misses < 2)
        excuse(machine, from_ms(ms), now);
    else if (event == EVENT_POWER_ON_SENT)
        excuse_power_on(machine, now);
    else if (event == EVENT_BEGAN_WARMING || event == EVENT_POWER_ON_ACKNOWLEDGED ||
             (event == EVENT_SAID_ON && is_off(machine->settled) && machine->state != CONDITION_STARTING))
        excuse(machine, warm_up, now);
    else if (event == EVENT_BEGAN_COOLING)
        excuse(machine, later(cool_down, warm_up), now);
    else if (event == EVENT_POWER_OFF_ACKNOWLEDGED)
        excuse(machine, later(cool_down, from_ms(STOPPING_MS)), now);
    else if (event == EVENT_WRITE_REFUSED)
        machine->excused_until = machine->excused_before_write;
    else if (event == EVENT_POWER_UNCHANGED)
        machine->excused_until = earlier(machine->excused_until, now);
    machine->excused_by_power_off |= event == EVENT_POWER_OFF_ACKNOWLEDGED || event == EVENT_BEGAN_COOLING;
}

static void count_miss(struct condition_machine *machine, bool is_probe, time_us now)
{
    if (!machine->since_power)
        machine->since_power = SINCE_POWER_SILENCE;
    if (RULES[machine->state].silence_is_off || machine->misses == INT16_MAX)
        return;
    if (!machine->misses++)
        machine->first_miss_at = now;
    machine->probe_misses += is_probe;
}

static time_us next_probe_after_none(const struct condition_machine *machine, time_us now)
{
    if (now < machine->excused_until && machine->state != CONDITION_SILENT_COOLING)
        return condition_next_try(machine, now);
    return machine->state == CONDITION_UNKNOWN && machine->misses < 2 ? now : now + from_ms(PROBE_PAUSE_MS);
}

void condition_take(struct condition_machine *machine, enum condition_event event, int ms, time_us now)
{
    bool is_miss = event >= EVENT_PROBE_MISSED && event <= EVENT_UNTRIED_MISSED;
    bool is_answer = event >= EVENT_POWER_ON_ACKNOWLEDGED && event <= EVENT_HEARD;
    if (is_answer || (event == EVENT_PORT_OPENED && is_unheard(machine->state)))
        machine->misses = machine->probe_misses = 0;
    if (is_miss)
        count_miss(machine, event == EVENT_PROBE_MISSED, now - from_ms(ms));
    if (is_answer)
        machine->heard_at = now;
    if (is_answer && event <= EVENT_STILL_CHANGING) {
        machine->gave_power_at = now;
        machine->since_power = SINCE_POWER_NOTHING;
    }
    if (event == EVENT_READ_REFUSED)
        machine->since_power = SINCE_POWER_REFUSAL;

    keep_excuse(machine, event, ms, now);
    enter(machine, after(machine, event, now), now);

    if (event == EVENT_SAID_STILL_OFF) {
        machine->away_before = condition_time_away(machine, now);
        machine->settled = CONDITION_STANDBY;
    }
    bool works = (event == EVENT_SAID_ON || event == EVENT_GAVE_VALUE) && !RULES[machine->state].changes_power;
    if (works && ms && !is_off(machine->settled))
        machine->excused_until = earlier(machine->excused_until, now + from_ms(ms));
    /* A device that is still on its way, and says no more than before, is not asked again at once. */
    bool is_no_news = is_miss || event == EVENT_READ_REFUSED || event == EVENT_STILL_CHANGING;
    if (is_no_news)
        machine->next_probe_at = next_probe_after_none(machine, now);
    else if (event != EVENT_POWER_UNKNOWN)
        machine->next_probe_at = now;
}

static enum condition after_silence(const struct condition_machine *machine)
{
    return machine->traits.silent_standby ? CONDITION_SILENT_STANDBY : CONDITION_ABSENT;
}

static enum condition unheard_in_time(const struct condition_machine *machine, struct condition_facts facts,
                                      time_us now, time_us *wake_at)
{
    bool was_asked = facts.port == PORT_UP && machine->misses >= 2;
    if (machine->state == CONDITION_ABSENT)
        return was_asked ? after_silence(machine) : CONDITION_ABSENT;
    /* On a shared line its turn may not have come yet. */
    bool can_tell = facts.port != PORT_UP || was_asked || !(facts.shares_line || machine->traits.silent_standby);
    if (!can_tell || !has_come(machine->since + from_ms(UNKNOWN_MS), now, wake_at))
        return CONDITION_UNKNOWN;
    return was_asked ? after_silence(machine) : CONDITION_ABSENT;
}

static enum condition switching_off_in_time(const struct condition_machine *machine, struct condition_facts facts,
                                            time_us now, time_us *wake_at)
{
    bool is_excused = !has_come(machine->excused_until, now, wake_at);
    if (!machine->since_power && facts.port != PORT_DOWN) {
        bool goes_on = machine->state == CONDITION_COOLING ? is_excused : facts.is_writing;
        return goes_on ? machine->state : machine->settled;
    }
    if (!has_come(machine->gave_power_at + from_ms(machine->traits.silent_standby ? 0 : STOPPING_MS), now, wake_at))
        return machine->state;
    bool cools = machine->traits.cools_down || machine->since_power == SINCE_POWER_REFUSAL;
    return cools && is_excused && !is_off(machine->settled) ? CONDITION_SILENT_COOLING : CONDITION_SILENT_STANDBY;
}

/* The transition function's other half: what time alone brings about. */
static enum condition in_time(const struct condition_machine *machine, struct condition_facts facts, time_us now,
                              time_us *wake_at)
{
    enum condition state = machine->state;
    bool is_excused = !has_come(machine->excused_until, now, wake_at);
    /* Many devices close their LAN port while they switch on or off. */
    bool may_close = facts.port_is_network && RULES[state].changes_power && (is_excused || state == CONDITION_STOPPING);
    if (facts.port == PORT_DOWN && !may_close)
        return CONDITION_ABSENT;
    if (is_unheard(state))
        return unheard_in_time(machine, facts, now, wake_at);
    if (state == CONDITION_STOPPING || state == CONDITION_COOLING)
        return switching_off_in_time(machine, facts, now, wake_at);
    if (state == CONDITION_WAKING) {
        if (is_excused || facts.is_writing)
            return state;
        return machine->misses >= 2 ? after_silence(machine) : machine->settled;
    }
    if (!is_excused && is_starting_up(state))
        return working(machine, now);
    if (!is_excused && (state == CONDITION_SAVING || state == CONDITION_BUSY || state == CONDITION_SILENT_COOLING))
        return machine->settled;
    if (machine->misses >= 2 && machine->probe_misses && !is_excused && !facts.is_exchanging && !facts.is_writing &&
        has_come(machine->first_miss_at + from_ms(SILENCE_MS), now, wake_at))
        return after_silence(machine);
    if (state == CONDITION_JOINING && machine->misses < 2 &&
        has_come(machine->since + from_ms(JOINING_MS), now, wake_at))
        return after(machine, EVENT_JOINED, now);
    return state;
}

bool condition_run(struct condition_machine *machine, struct condition_facts facts, time_us now, time_us *wake_at)
{
    enum condition before = machine->state;
    enter(machine, in_time(machine, facts, now, wake_at), now);
    return machine->state != before;
}

void condition_rest(struct condition_machine *machine, int ms, time_us now)
{
    machine->rests_until = later(machine->rests_until, now + from_ms(ms));
}

enum condition condition_of(const struct condition_machine *machine)
{
    return machine->state;
}

const struct condition_rules *condition_rules(const struct condition_machine *machine)
{
    return &RULES[machine->state];
}

enum availability condition_availability(const struct condition_machine *machine)
{
    if (machine->settled == CONDITION_UNKNOWN)
        return AVAILABILITY_UNDECIDED;
    return machine->settled == CONDITION_ABSENT ? AVAILABILITY_OFFLINE : AVAILABILITY_ONLINE;
}

bool condition_is_away(const struct condition_machine *machine)
{
    return is_unheard(machine->state) || (machine->state == CONDITION_WAKING && is_unheard(machine->settled));
}

time_us condition_time_away(const struct condition_machine *machine, time_us now)
{
    return machine->away_before + (condition_is_away(machine) ? now - machine->since : 0);
}

time_us condition_since(const struct condition_machine *machine)
{
    return machine->since;
}

bool condition_excuses_silence(const struct condition_machine *machine, time_us now)
{
    /* Stopping ends by its own clock. */
    return RULES[machine->state].excuses_silence &&
           (now < machine->excused_until || machine->state == CONDITION_STOPPING);
}

time_us condition_excused_until(const struct condition_machine *machine)
{
    return machine->excused_until;
}

int condition_misses(const struct condition_machine *machine)
{
    return machine->misses;
}

bool condition_is_in_doubt(const struct condition_machine *machine, time_us now)
{
    return machine->misses >= 2 && !machine->probe_misses && !condition_is_away(machine) &&
           !condition_excuses_silence(machine, now);
}

time_us condition_heard_at(const struct condition_machine *machine)
{
    return machine->heard_at;
}

time_us condition_rests_until(const struct condition_machine *machine)
{
    return machine->rests_until;
}

time_us condition_next_probe_at(const struct condition_machine *machine)
{
    return machine->next_probe_at;
}

time_us condition_next_try(const struct condition_machine *machine, time_us now)
{
    return now +
           later(from_ms(FASTEST_RETRY_MS), earlier(from_ms(SLOWEST_RETRY_MS), (now - machine->excused_from) / 4));
}
