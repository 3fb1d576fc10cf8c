/* probe --profile, on a fake clock. */
#include "av2mqtt/verify/search.h"
#include "support/rack.h"
#include "support/rig.h"

#include <stdio.h>

static const char *asked_profile;
static char answer[64];

static struct settings *load(void *context, int address)
{
    struct problems problems = {0};
    (void)context;
    struct settings *settings = config_for_profile(
        asked_profile, (struct profile_shape){.address = address, .lan = rack.device->profile->shape.lan},
        read_test_file, &problems);
    buffer_free(&problems.lines);
    return settings;
}

/* "BAUD ADDRESS", or how it ended. */
static const char *find(const char *profile, int baud)
{
    asked_profile = profile;
    struct settings *own = load(NULL, NO_INDEX);
    struct search *search = search_new(
        own->devices, (struct search_scope){rack.device->port, baud, NO_INDEX, NULL, load}, rack_opener(), rack.now);
    const struct search_outcome *outcome = search_outcome(search);
    for (time_us wake_at = search_run(search, rack.now); outcome->state == SEARCH_RUNNING;
         wake_at = search_run(search, rack.now))
        rack_advance(wake_at);
    static const char *const endings[] = {[SEARCH_NEEDS_PASSWORD] = "password", [SEARCH_PORT_FAILED] = "port"};
    if (outcome->state == SEARCH_FOUND)
        snprintf(answer, sizeof answer, "%d %d", outcome->baud, outcome->address);
    else
        snprintf(answer, sizeof answer, "%s",
                 outcome->state != SEARCH_NOT_FOUND ? endings[outcome->state]
                 : outcome->tries[0].heard.length   ? "heard"
                                                    : "silence");
    search_free(search);
    settings_free(own);
    return answer;
}

TEST(finds_every_shipped_profile_at_another_baud_rate_and_changes_nothing)
{
    for (const struct shipped_profile *shipped = shipped_profiles; shipped->name; shipped++) {
        char *device = text_format("profile = \"%s\"; baud = 19200;", shipped->name);
        rack_start(device);
        const struct profile *profile = rack.device->profile;
        char *before = rack_state(),
             *expected = text_format("19200 %d",
                                     profile->addressed && !profile->fixed_address ? profile->shape.address : NO_INDEX);
        if (rack.device->feedback && strcmp(find(shipped->name, 0), expected) != 0)
            fail_msg("%s: %s", shipped->name, answer);
        char *after = rack_state();
        assert_string_equal(after, before);
        free(after);
        free(before);
        free(expected);
        free(device);
    }
}

TEST(sends_only_the_one_read)
{
    rack_start("profile = \"samsung-mdc\"; address = 2;");
    assert_string_equal(find("samsung-mdc", 0), "9600 2");
    assert_string_equal(buffer_text(&rack.frames),
                        "AA 11 01 00 12 AA 11 01 00 12 AA 11 00 00 11 AA 11 02 00 13 AA 11 02 00 13 ");
    assert_int_equal(rack.opens, 1);
    rack_start("profile = \"ledsync820c\";");
    assert_string_equal(find("ledsync820c", 0), "4800 -1");
    assert_int_equal(count_of(buffer_text(&rack.frames), "zzap"), count_of(buffer_text(&rack.frames), " "));
}

TEST(finds_baud_rate_and_address_together)
{
    rack_start("profile = \"samsung-mdc\"; baud = 38400; address = 7;");
    assert_string_equal(find("samsung-mdc", 0), "38400 7");
    rack_start("profile = \"samsung-mdc\"; address = 224;");
    assert_string_equal(find("samsung-mdc", 0), "9600 224");
    rack_start("profile = \"samsung-mdc\"; baud = 14400; address = 99;");
    assert_string_equal(find("samsung-mdc", 0), "silence");
    assert_string_equal(find("samsung-mdc", 14400), "14400 99");
}

TEST(waits_for_a_port_that_is_slow_to_open_again)
{
    rack_start("profile = \"epson\"; baud = 19200;");
    rack.failing_open = 2;
    assert_string_equal(find("epson", 0), "19200 -1");
    assert_int_equal(rack.opens, 3);
}

TEST(a_late_reply_is_not_taken_for_a_later_address)
{
    put_test_file("unnamed.conf", BYTES("driver = \"text\"; properties = { power = { kind = \"switch\"; "
                                        "get = \"{address}P?\"; reply = \"P{value}\"; }; };"));
    for (int delay_ms = 100; delay_ms < 1000; delay_ms += 170) {
        char *control = text_format("option delay-ms %d", delay_ms);
        rack_start("profile = \"unnamed.conf\"; baud = 19200; address = 15;");
        rack_panel(control);
        assert_string_equal(find("unnamed.conf", 0), "19200 15");
        free(control);
    }
}

static const char *find_in_capture(const char *lines)
{
    char *text =
        text_format("av2mqtt capture 1\nprofile: any.conf\nmodel: any\nsource: this test\norigin: manual\n%s", lines);
    struct capture *capture = capture_parse("the capture", text, strlen(text), &(struct problems){0});
    struct replay *replay = replay_new(capture, (struct sim_observer){0});
    rack_start("profile = \"any.conf\"; baud = 19200;");
    simulator_hand_over(rack.simulator, replay);
    find("any.conf", 0);
    rack_stop(NULL);
    replay_free(replay);
    capture_free(capture);
    free(text);
    return answer;
}

TEST(prefers_the_devices_own_address_to_the_one_that_all_take)
{
    put_test_file("any.conf", BYTES("driver = \"text\"; any_address = 0; properties = { power = { kind = \"switch\"; "
                                    "get = \"{address}P?\"; reply = \"{address}P{value}\"; }; };"));
    assert_string_equal(find_in_capture("> \"0P?\\r\"\n< \"42P1\\r\"\n> \"42P?\\r\"\n< \"42P1\\r\"\n"), "19200 42");
    assert_string_equal(find_in_capture("> \"0P?\\r\"\n< \"42P1\\r\"\n"), "19200 0");
}

TEST(a_refusal_is_an_answer_and_another_protocol_is_not)
{
    rack_start("profile = \"epson\";");
    rack_panel("option refuse-reads on");
    assert_string_equal(find("epson", 0), "9600 -1");
    assert_string_equal(find("denon", 0), "heard");
}

TEST(says_that_a_password_is_needed_or_that_the_port_fails)
{
    rack_start("profile = \"pjlink\"; password = \"secret\";");
    assert_string_equal(find("pjlink", 0), "password");
    assert_int_equal(rack.opens, 1);
    rack_unplug();
    assert_string_equal(find("pjlink", 0), "port");
}

int main(void)
{
#define CASE(name) cmocka_unit_test_teardown(name, rack_stop)
    const struct CMUnitTest tests[] = {
        CASE(finds_every_shipped_profile_at_another_baud_rate_and_changes_nothing),
        CASE(sends_only_the_one_read),
        CASE(finds_baud_rate_and_address_together),
        CASE(waits_for_a_port_that_is_slow_to_open_again),
        CASE(a_late_reply_is_not_taken_for_a_later_address),
        CASE(prefers_the_devices_own_address_to_the_one_that_all_take),
        CASE(a_refusal_is_an_answer_and_another_protocol_is_not),
        CASE(says_that_a_password_is_needed_or_that_the_port_fails),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
