/* Triggers on the time of day, on a fake wall clock in Central European Time. */
#include "av2mqtt/base/text.h"
#include "support/siblings.h"

#include <stdio.h>
#include <time.h>

#define ROOM(triggers)                                                                                                 \
    QUIET "devices = ({ name = \"d\"; profile = \"epson\"; port = \"/dev/d\"; feedback = false; });"                   \
          "scenes = ({ name = \"a\"; steps = ({ publish = { topic = \"bell\"; payload = \"a\"; }; }); },"              \
          "{ name = \"b\"; steps = ({ publish = { topic = \"bell\"; payload = \"b\"; }; }); }); triggers = (" triggers \
          ");"
#define AT(time, keys) "{ at = \"" time "\"; scene = \"a\"; " keys " }"

enum { MINUTE = 60 * 1000, HOUR = 60 * MINUTE };

static void set_clock(const char *utc)
{
    struct tm parts = {0};
    assert_non_null(strptime(utc, "%Y-%m-%d %H:%M:%S", &parts));
    rig.utc_at_zero = (time_us)timegm(&parts) * 1000000 - rig.now;
}

static void start(const char *configuration, const char *utc)
{
    setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3", 1);
    rig_start(configuration);
    set_clock(utc);
}

/* In UTC, by the clock as it stands now. */
static const char *firings(void)
{
    buffer_clear(&rig.scratch);
    for (int i = 0; i < rig.message_count; i++) {
        time_us utc = rig.utc_at_zero + rig.messages[i].at;
        char text[32];
        if (!text_same(rig.messages[i].message->topic, "bell"))
            continue;
        assert_int_equal(utc % 1000000, 0);
        strftime(text, sizeof text, "%m-%d %H:%M:%S", gmtime(&(time_t){(time_t)(utc / 1000000)}));
        buffer_printf(&rig.scratch, "%s%s %s", rig.scratch.length ? ", " : "", rig.messages[i].message->payload, text);
    }
    return buffer_text(&rig.scratch);
}

TEST(midnight_belongs_to_the_day_that_it_begins)
{
    start(ROOM(AT("00:00", "days = [\"mon\", \"Wednesday\"];") ", { at = \"23:59\"; days = \"sun\"; scene = \"b\"; }"),
          "2026-12-19 20:00:00");
    rig_run(100 * HOUR);
    assert_string_equal(firings(), "b 12-20 22:59:00, a 12-20 23:00:00, a 12-22 23:00:00");
}

TEST(a_time_that_summer_skips_fires_once_at_the_change)
{
    start(ROOM(AT("2:30", "") ", { at = \"03:00\"; scene = \"b\"; }"), "2027-03-27 00:00:00");
    rig_run(50 * HOUR);
    assert_string_equal(
        firings(),
        "a 03-27 01:30:00, b 03-27 02:00:00, a 03-28 01:00:00, b 03-28 01:00:00, a 03-29 00:30:00, b 03-29 01:00:00");
}

TEST(a_time_that_autumn_repeats_fires_once_even_across_a_restart)
{
    for (int restarts = 0; restarts < 2; restarts++) {
        start(ROOM(AT("02:30", "") ", { at = \"03:00\"; scene = \"b\"; }"), "2027-10-31 00:00:00");
        rig_run(70 * MINUTE);
        if (restarts)
            rig_restart(ROOM(AT("02:30", "") ", { at = \"03:00\"; scene = \"b\"; }"));
        rig_run(25 * HOUR);
        assert_string_equal(firings(), "a 10-31 00:30:00, b 10-31 02:00:00, a 11-01 01:30:00, b 11-01 02:00:00");
    }
}

TEST(a_reload_neither_loses_nor_repeats_one)
{
    start(ROOM(AT("23:30", "")), "2026-12-20 22:29:59");
    rig_run(900);
    rig_reload(ROOM(AT("12:00", "") "," AT("23:30", "")));
    rig_run(200);
    rig_reload(ROOM(AT("23:30", "days = \"sun\";") ", { at = \"23:30\"; scene = \"b\"; }"));
    rig_run(HOUR);
    assert_string_equal(firings(), "a 12-20 22:30:00");
}

TEST(a_time_that_passed_while_the_gateway_was_down_is_not_made_up_for)
{
    start(ROOM(AT("23:30", "")), "2026-12-20 22:30:01");
    rig_run(25 * HOUR);
    assert_string_equal(firings(), "a 12-21 22:30:00");
}

TEST(a_pi_that_boots_in_1970_waits_for_the_time)
{
    start(ROOM(AT("01:01", "") "," AT("23:30", "") ", { at = \"23:45\"; scene = \"b\"; }"), "1970-01-01 00:00:00");
    rig_run(10 * MINUTE);
    assert_int_equal(count_of(rig.log.data, "the system clock is not set"), 1);
    set_clock("2026-12-20 22:30:30");
    rig_run(HOUR);
    assert_string_equal(firings(), "b 12-20 22:45:00");
}

TEST(a_correction_makes_up_for_nothing_and_repeats_nothing)
{
    start(ROOM(AT("23:30", "")), "2026-12-20 22:29:00");
    rig_run(30000);
    set_clock("2026-12-20 22:30:10");
    rig_run(MINUTE);
    assert_string_equal(firings(), "");
    set_clock("2026-12-21 22:29:00");
    rig_run(2 * MINUTE);
    set_clock("2026-12-21 22:29:00");
    rig_run(2 * MINUTE);
    assert_string_equal(rig_history("bell"), "a");
}

TEST(a_small_step_of_the_clock_loses_nothing_and_a_new_zone_fires_nothing)
{
    start(ROOM(AT("23:30", "") ", { at = \"04:00\"; scene = \"b\"; }"), "2026-12-20 22:29:58");
    rig_run(1500);
    rig.utc_at_zero += from_ms(1200);
    rig_run(MINUTE);
    setenv("TZ", "JST-9", 1);
    rig_run(HOUR);
    assert_string_equal(rig_history("bell"), "a");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(midnight_belongs_to_the_day_that_it_begins),
        cmocka_unit_test(a_time_that_summer_skips_fires_once_at_the_change),
        cmocka_unit_test(a_time_that_autumn_repeats_fires_once_even_across_a_restart),
        cmocka_unit_test(a_reload_neither_loses_nor_repeats_one),
        cmocka_unit_test(a_time_that_passed_while_the_gateway_was_down_is_not_made_up_for),
        cmocka_unit_test(a_pi_that_boots_in_1970_waits_for_the_time),
        cmocka_unit_test(a_correction_makes_up_for_nothing_and_repeats_nothing),
        cmocka_unit_test(a_small_step_of_the_clock_loses_nothing_and_a_new_zone_fires_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, rig_stop);
}
