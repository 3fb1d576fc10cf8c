#include "av2mqtt/engine/condition.h"
#include "support/testing.h"

static const struct condition_traits PROJECTOR = {
    .warm_up_ms = 30000, .cool_down_ms = 90000, .reads_power = true, .reads_more_than_power = true, .cools_down = true};
static const struct condition_traits TV = {
    .warm_up_ms = 10000, .cool_down_ms = 10000, .reads_power = true, .reads_more_than_power = true};

static struct condition_machine *machine;
static struct condition_facts facts;
static time_us now;

static const char *after_ms(int ms)
{
    for (time_us until = now + from_ms(ms);;) {
        time_us wake_at = until;
        if (condition_run(machine, facts, now, &wake_at))
            continue;
        if (now == until)
            return condition_rules(machine)->name;
        now = wake_at;
    }
}

static const char *after_event(enum condition_event event, int ms)
{
    condition_take(machine, event, ms, now);
    return after_ms(0);
}

static const char *after_misses(int count)
{
    for (int i = 0; i < count; i++) {
        after_event(EVENT_PROBE_MISSED, 0);
        after_ms(1000);
    }
    return after_ms(0);
}

static void start(struct condition_traits traits)
{
    condition_free(machine);
    machine = condition_new(traits, now = 0);
    facts = (struct condition_facts){.port = PORT_UP};
}

static void start_ready(struct condition_traits traits)
{
    start(traits);
    assert_string_equal(after_event(EVENT_SAID_ON, 0), "joining");
    assert_int_equal(condition_availability(machine), AVAILABILITY_UNDECIDED);
    assert_string_equal(after_event(EVENT_JOINED, 0), "ready");
}

TEST(a_device_that_is_never_heard_is_absent_but_not_before_it_was_asked)
{
    start(TV);
    assert_string_equal(after_ms(2999), "unknown");
    assert_string_equal(after_ms(1), "absent");
    start(TV);
    facts.shares_line = true;
    assert_string_equal(after_ms(60000), "unknown");
    assert_string_equal(after_misses(2), "absent");
    assert_int_equal(condition_availability(machine), AVAILABILITY_OFFLINE);
    assert_int_equal(condition_rules(machine)->commands, ADMIT_POWER_ON);
}

TEST(leaving_takes_two_misses_and_some_time_or_a_closed_port)
{
    start_ready(TV);
    after_misses(1);
    assert_string_equal(after_ms(60000), "ready");
    after_event(EVENT_GAVE_VALUE, 0);
    assert_string_equal(after_misses(2), "ready");
    assert_string_equal(after_ms(500), "absent");
    start_ready(TV);
    facts.port = PORT_DOWN;
    assert_string_equal(after_ms(0), "absent");
}

TEST(silence_after_a_write_is_excused_for_its_time)
{
    start_ready(TV);
    assert_string_equal(after_event(EVENT_WRITE_SENT, 6000), "saving");
    assert_string_equal(after_misses(5), "busy");
    assert_int_equal(condition_rules(machine)->commands, ADMIT_NOTHING);
    assert_int_equal(condition_availability(machine), AVAILABILITY_ONLINE);
    assert_string_equal(after_ms(1000), "absent");
}

TEST(a_warm_up_ends_with_the_first_other_value)
{
    start_ready(PROJECTOR);
    assert_string_equal(after_event(EVENT_SAID_OFF, 0), "standby");
    assert_string_equal(after_event(EVENT_POWER_ON_SENT, 0), "waking");
    assert_string_equal(after_event(EVENT_POWER_ON_ACKNOWLEDGED, 0), "starting");
    assert_string_equal(after_misses(20), "warming");
    assert_string_equal(after_event(EVENT_SAID_ON, 0), "warming");
    assert_int_equal(condition_rules(machine)->commands, ADMIT_NOTHING);
    after_event(EVENT_GAVE_VALUE, 4000);
    assert_int_equal(condition_rules(machine)->commands, ADMIT_ALL);
    assert_string_equal(after_ms(4000), "ready");
}

TEST(a_warm_up_that_never_ends_does_not_hold_commands_for_ever)
{
    start_ready(PROJECTOR);
    after_event(EVENT_BEGAN_WARMING, 0);
    assert_string_equal(after_ms(29000), "warming");
    after_event(EVENT_STILL_CHANGING, 0);
    assert_string_equal(after_ms(1000), "ready");
}

TEST(silence_after_an_acknowledged_off_is_standby_until_the_port_closes)
{
    start_ready(TV);
    facts.is_writing = true;
    assert_string_equal(after_event(EVENT_POWER_OFF_ACKNOWLEDGED, 0), "stopping");
    assert_string_equal(after_misses(4), "silent standby");
    facts.is_writing = false;
    assert_string_equal(after_misses(100), "silent standby");
    assert_int_equal(condition_availability(machine), AVAILABILITY_ONLINE);
    facts.port = PORT_DOWN;
    assert_string_equal(after_ms(0), "absent");
}

TEST(a_projector_cools_down_in_silence_and_may_close_its_lan_port)
{
    start_ready(PROJECTOR);
    facts = (struct condition_facts){.port = PORT_UP, .port_is_network = true, .is_writing = true};
    after_event(EVENT_POWER_OFF_ACKNOWLEDGED, 0);
    facts.port = PORT_DOWN;
    assert_string_equal(after_ms(4000), "silent cooling");
    facts.port = PORT_UP;
    assert_string_equal(after_ms(86000), "silent standby");
}

TEST(with_silent_standby_silence_is_never_absence)
{
    struct condition_traits traits = TV;
    traits.silent_standby = true;
    start(traits);
    assert_string_equal(after_misses(3), "silent standby");
    start_ready(traits);
    assert_string_equal(after_misses(3), "silent standby");
}

/* Whatever came before, a device that answers plainly ends up ready, and a dead one stops holding commands. */
TEST(no_three_events_lead_into_a_trap)
{
    enum { EVENTS = EVENT_SPOKE + 1 };
    for (int i = 0; i < 2 * EVENTS * EVENTS * EVENTS; i++) {
        start_ready(PROJECTOR);
        for (int step = 0, rest = i / 2; step < 3; step++, rest /= EVENTS)
            after_event((enum condition_event)(rest % EVENTS), 1000);
        for (int round = 0; round < 4; round++) {
            after_event(i % 2 ? EVENT_SAID_ON : EVENT_PROBE_MISSED, 0);
            after_event(i % 2 ? EVENT_GAVE_VALUE : EVENT_PROBE_MISSED, 0);
            after_ms(60000);
        }
        if (i % 2)
            assert_int_equal(condition_of(machine), CONDITION_READY);
        else
            assert_true(condition_of(machine) == CONDITION_ABSENT || condition_of(machine) == CONDITION_SILENT_STANDBY);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_device_that_is_never_heard_is_absent_but_not_before_it_was_asked),
        cmocka_unit_test(leaving_takes_two_misses_and_some_time_or_a_closed_port),
        cmocka_unit_test(silence_after_a_write_is_excused_for_its_time),
        cmocka_unit_test(a_warm_up_ends_with_the_first_other_value),
        cmocka_unit_test(a_warm_up_that_never_ends_does_not_hold_commands_for_ever),
        cmocka_unit_test(silence_after_an_acknowledged_off_is_standby_until_the_port_closes),
        cmocka_unit_test(a_projector_cools_down_in_silence_and_may_close_its_lan_port),
        cmocka_unit_test(with_silent_standby_silence_is_never_absence),
        cmocka_unit_test(no_three_events_lead_into_a_trap),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
