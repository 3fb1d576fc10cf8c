/* Promises 1 to 4: state, order, merging, and nothing old. */
#include "av2mqtt/base/text.h"
#include "support/rig.h"

static int message_index(const char *topic, const char *payload)
{
    for (int i = 0; i < rig.message_count; i++)
        if (text_same(rig.messages[i].message->topic, topic) &&
            (!payload || text_same(rig.messages[i].message->payload, payload)))
            return i;
    fail_msg("nothing on %s", topic);
    return 0;
}

TEST(a_set_is_read_back_and_then_published)
{
    rig_start_settled(BOTH);
    json_t *result = rig_ask("av/vp724/set/input", "{\"value\": \"DVI\", \"id\": \"42\"}");
    assert_string_equal(field(result, "id"), "42");
    assert_string_equal(field(result, "status"), "ok");
    assert_string_equal(field(result, "properties"), "{\"input\":{\"status\":\"ok\",\"value\":\"DVI\"}}");
    assert_contains(rig_frames("vp724", "Y"), "Y 3 0 2\\r Y 4 0\\r");
    assert_true(message_index("av/vp724/state/input", "DVI") < message_index("av/vp724/result", NULL));
}

TEST(state_is_what_the_device_said)
{
    rig_start_settled(BOTH);
    rig_panel("vp724", "option ignore-sets 1");
    json_t *result = rig_ask("av/vp724/set/input", "DVI");
    assert_string_equal(field(result, "status"), "mismatch");
    assert_string_equal(field(result, "properties.input.value"), "VGA1");
    assert_in_range(elapsed_ms(result), 500, 900);
    assert_string_equal(rig_history("av/vp724/state/input"), "");
    rig_panel("vp724", "option lag-ms 300");
    assert_string_equal(field(rig_ask("av/vp724/set/input", "DVI"), "status"), "ok");
    assert_string_equal(rig_writes("vp724"), "Y 3 0 2\\r Y 3 0 2\\r");
}

TEST(an_unknown_code_is_none_and_logged_once)
{
    rig_start_settled(BOTH);
    rig_panel("vp724", "code input 77");
    rig_panel("wall", "code input 99");
    rig_run(60000);
    assert_string_equal(rig_history("av/vp724/state/input"), "None");
    assert_string_equal(rig_history("av/wall/state/input"), "None");
    assert_contains(rig_retained("av/vp724/state"), "\"input\":null");
    assert_int_equal(count_of(rig.log.data, "\n"), 2);
}

TEST(a_timeout_keeps_the_last_value)
{
    rig_start_settled(BOTH);
    rig_panel("vp724", "option mute on");
    assert_string_equal(field(rig_ask("av/vp724/get/volume", ""), "status"), "timeout");
    rig_run(60000);
    assert_string_equal(rig_retained("av/vp724/state/volume"), "16");
}

TEST(a_command_waits_for_at_most_one_poll_exchange)
{
    for (int offset = 0; offset < 1100; offset += 13) {
        rig_start(BOTH);
        rig_run(1500 + offset);
        rig_forget();
        time_us asked_at = rig.now;
        rig_send("av/vp724/set/key", "menu");
        rig_send("av/wall/set/brightness", "2");
        rig_await_frame("wall", "zzr");
        assert_true(rig.now - asked_at <= from_ms(46));
        assert_string_equal(rig_frames("wall", "zz"), "zzraabtgxy");
        rig_await_results(2);
        for (int i = 0; i < rig.frame_count; i++)
            if (text_same(rig.frames[i].text, "Y 0 22\\r"))
                assert_true(rig.frames[i].at - asked_at <= from_ms(72));
        assert_true(text_starts(rig_frames("vp724", "Y"), "Y 0 22"));
    }
}

TEST(under_a_flood_polls_get_one_exchange_a_second)
{
    rig_start_settled(BOTH);
    time_us last_poll = rig.now;
    for (int i = 0; i < 250; i++)
        rig_send("av/vp724/set/key", "down");
    rig_await_results(250);
    for (int i = 0; i < rig.frame_count; i++) {
        if (rig.frames[i].line != rig_line("vp724"))
            continue;
        assert_true(rig.frames[i].at - last_poll <= from_ms(1000));
        if (!text_starts(rig.frames[i].text, "Y 0 "))
            last_poll = rig.frames[i].at;
    }
    assert_int_equal(count_of(rig_writes("vp724"), "Y 0 27"), 250);
}

TEST(a_slider_costs_few_writes_and_its_last_value_lands_at_once)
{
    rig_start_settled(BOTH);
    for (int i = 0; i < 200; i++) {
        char *value = text_format("%d", i == 199 ? 127 : i / 2);
        rig_run(5);
        rig_send("av/vp724/set/brightness", value);
        free(value);
    }
    time_us last_at = rig.now;
    rig_await_frame("vp724", "Y 1 16 127");
    assert_true(rig.now - last_at < from_ms(220));
    assert_string_equal(field(rig_await_results(200), "properties.brightness.value"), "127");
    assert_in_range(count_of(rig_writes("vp724"), "Y 1 16"), 2, 9);
}

static const char *writes_after(const char *const (*commands)[2], int count)
{
    rig_start_settled(BOTH);
    for (int i = 0; i < count; i++) {
        char *topic = text_format("av/vp724/set/%s", commands[i][0]);
        rig_send(topic, commands[i][1]);
        free(topic);
    }
    rig_await_results(count);
    return rig_writes("vp724");
}

#define assert_writes(expected, ...)                                                                                   \
    do {                                                                                                               \
        static const char *const commands[][2] = {__VA_ARGS__};                                                        \
        assert_string_equal(writes_after(commands, COUNT(commands)), expected);                                        \
    } while (0)

TEST(the_last_value_wins_within_its_context)
{
    assert_writes("Y 1 17 2\\r Y 1 16 3\\r", {"brightness", "1"}, {"contrast", "2"}, {"brightness", "3"});
    assert_string_equal(rig_statuses(), "superseded ok ok");
    assert_writes("Y 1 16 1\\r Y 3 0 5\\r Y 1 16 3\\r", {"brightness", "1"}, {"input", "AV1"}, {"brightness", "3"});
    assert_writes("Y 1 16 1\\r Y 0 22\\r Y 1 16 3\\r", {"brightness", "1"}, {"key", "menu"}, {"brightness", "3"});
    assert_writes("Y 3 0 2\\r", {"input", "AV1"}, {"input", "DVI"});
    assert_writes("Y 3 0 5\\r Y 1 16 1\\r Y 3 0 2\\r", {"input", "AV1"}, {"brightness", "1"}, {"input", "DVI"});
    assert_writes("Y 6 3 1\\r Y 6 3 0\\r Y 6 3 1\\r", {"mute", "TOGGLE"}, {"mute", "TOGGLE"}, {"mute", "TOGGLE"});
    assert_writes("Y 1 34 17\\r Y 1 34 18\\r Y 1 34 32\\r Y 1 34 0\\r", {"volume", "UP"}, {"volume", "UP"},
                  {"volume", "{\"by\": 99}"}, {"volume", "{\"by\": -1e12}"});
    assert_writes("Y 1 34 16\\r", {"volume", "16"});
}

TEST(a_relative_change_starts_from_a_fresh_read)
{
    rig_start_settled(BOTH);
    rig_panel("vp724", "brightness 10");
    assert_string_equal(field(rig_ask("av/vp724/set/brightness", "DOWN"), "properties.brightness.value"), "9");
}

TEST(a_key_whose_reply_is_lost_is_not_sent_again)
{
    rig_start_settled("devices = ({ name = \"vp724\"; profile = \"vp724\"; port = \"/dev/s\"; poll_ms = 0; });");
    rig_panel("vp724", "option drop 4");
    for (int i = 0; i < 10; i++)
        rig_send("av/vp724/set/key", "down");
    rig_run(20000);
    assert_string_equal(rig_statuses(), "ok ok ok timeout ok ok ok ok ok ok");
    assert_int_equal(count_of(rig_writes("vp724"), "Y 0 27\\r"), 10);
}

TEST(a_poll_in_flight_does_not_bring_the_old_value_back)
{
    rig_start_settled(BOTH);
    rig_panel("vp724", "option delay-ms 200");
    rig_await_frame("vp724", "Y 4 0\\r");
    rig_send("av/vp724/set/input", "DVI");
    rig_run(10000);
    assert_string_equal(rig_history("av/vp724/state/input"), "DVI");
}

TEST(a_late_reply_in_pieces_reaches_no_other_property)
{
    for (int late = 250; late < 600; late += 10) {
        char *scaler = text_format("option late-ms %d", late + 250), *wall = text_format("option late-ms %d", late);
        rig_start(BOTH);
        rig_panel("wall", "option reply-format ascii");
        rig_panel("wall", "input V3");
        rig_run(15000);
        rig_forget();
        rig_panel("vp724", scaler);
        rig_panel("vp724", "option split-ms 20");
        rig_panel("wall", wall);
        rig_panel("wall", "option split-ms 10");
        rig_run(5000);
        for (int i = 0; i < rig.message_count; i++)
            assert_null(strstr(rig.messages[i].message->topic, "/state"));
        free(scaler);
        free(wall);
    }
}

TEST(a_retained_command_never_runs)
{
    rig_start_settled(BOTH);
    json_object_set_new(rig.retained, "av/vp724/set/key", json_string("power"));
    rig_restart(BOTH);
    rig_run(10000);
    rig_connect(true);
    rig_send("av/vp724/set/key", "");
    rig_run(10000);
    assert_string_equal(rig_writes("vp724"), "");
    assert_string_equal(rig_statuses(), "");
}

TEST(a_set_for_an_absent_device_expires_and_never_runs)
{
    static const char *const ways[] = {"option mute on", NULL};
    for (int i = 0; i < COUNT(ways); i++) {
        rig_start_settled(BOTH);
        if (ways[i])
            rig_panel("vp724", ways[i]);
        else
            rig_plug("vp724", false);
        rig_await("av/vp724/availability", "offline");
        json_t *result = rig_ask("av/vp724/set/input", "DVI");
        assert_string_equal(field(result, "status"), "offline");
        assert_int_equal(elapsed_ms(result), 5000);
        rig_run(55000);
        rig_panel("vp724", "option mute off");
        rig_plug("vp724", true);
        rig_run(20000);
        assert_string_equal(rig_writes("vp724"), "");
    }
}

TEST(the_time_to_live_counts_only_while_the_device_is_offline)
{
    rig_start_settled(BOTH);
    rig_panel("vp724", "option save-ms 2000");
    rig_send("av/vp724/set", "{\"treble\": 1, \"bass\": 2, \"contrast\": 3, \"brightness\": 4}");
    json_t *last = rig_ask("av/vp724/set/volume", "5");
    assert_string_equal(field(last, "status"), "ok");
    assert_true(elapsed_ms(rig_await_results(2)) > 10000);
    rig_plug("vp724", false);
    rig_send("av/vp724/set/key", "menu");
    rig_run(2000);
    rig_plug("vp724", true);
    rig_await_results(3);
    assert_string_equal(rig_statuses(), "ok ok ok");
}

TEST(power_on_alone_goes_to_a_device_that_is_silent_in_standby)
{
    rig_start(BOTH);
    rig_panel("vp724", "power OFF");
    rig_panel("vp724", "option standby silent");
    rig_await("av/vp724/availability", "offline");
    assert_string_equal(field(rig_ask("av/vp724/set/power", "OFF"), "status"), "offline");
    assert_string_equal(field(rig_ask("av/vp724/set/key", "power"), "status"), "offline");
    rig_panel("vp724", "option warm-up-ms 8000");
    assert_string_equal(field(rig_ask("av/vp724/set", "{\"power\": \"ON\", \"input\": \"DVI\"}"), "status"), "ok");
    assert_string_equal(rig_writes("vp724"), "Y 6 0 1\\r Y 3 0 2\\r");
}

TEST(a_set_of_several_is_checked_whole_then_written_in_order)
{
    rig_start_settled(BOTH);
    json_t *result = rig_ask("av/vp724/set",
                             "{\"id\": 7, \"input\": \"DVI\", \"volume\": 99, \"input_format\": \"x\", \"nope\": 1}");
    assert_string_equal(field(result, "id"), "7");
    assert_string_equal(field(result, "status"), "invalid");
    assert_contains(field(result, "error"), "0 to 32");
    assert_string_equal(field(result, "properties.input_format.error"), "input_format is read-only");
    assert_string_equal(field(rig_ask("av/vp724/set", "DVI"), "status"), "invalid");
    assert_string_equal(field(rig_ask("av/vp724/set/factory_reset", "confirm"), "status"), "refused");
    assert_string_equal(field(rig_ask("av/vp724/get/key", ""), "status"), "invalid");
    assert_string_equal(field(rig_ask("av/vp724/set", "{\"volume\": 3, \"input\": \"DVI\", \"mute\": true}"), "status"),
                        "ok");
    assert_string_equal(rig_writes("vp724"), "Y 1 34 3\\r Y 3 0 2\\r Y 6 3 1\\r");
}

TEST(a_device_error_is_a_refusal)
{
    rig_start_settled(BOTH);
    rig_send("av/vp724/set/input", "DVI");
    rig_await_frame("vp724", "Y 3");
    rig_panel("vp724", "option refuse 1");
    assert_string_equal(field(rig_await_results(1), "error"), "the device answered with an error: ERR 7");
    assert_string_equal(rig_statuses(), "refused");
}

TEST(a_get_republishes_and_does_not_hold_up_a_set)
{
    rig_start_settled(BOTH);
    assert_string_equal(field(rig_ask("av/wall/get/window", "anything"), "properties.window.value"),
                        "{\"x\":0,\"y\":0,\"width\":1024,\"height\":768}");
    rig_send("av/vp724/get", "");
    rig_run(1000);
    assert_true(elapsed_ms(rig_ask("av/vp724/set/mute", "ON")) < 250);
    assert_int_equal(json_object_size(json_object_get(rig_await_results(3), "properties")), 91);
    assert_string_equal(rig_history("av/vp724/state/bass"), "6");
}

TEST(the_queue_holds_256_commands)
{
    rig_start_settled(BOTH);
    for (int i = 0; i < 255; i++)
        rig_send("av/vp724/set/key", "up");
    rig_send("av/vp724/set/volume", "1");
    rig_send("av/vp724/set/key", "up");
    rig_send("av/vp724/set/volume", "2");
    rig_run(0);
    assert_string_equal(rig_statuses(), "busy superseded");
    rig_await_results(258);
    assert_int_equal(count_of(rig_statuses(), "ok"), 256);
}

TEST(without_feedback_nothing_is_read)
{
    rig_start_settled("devices = ({ name = \"vp724\"; profile = \"vp724\"; port = \"/dev/s\"; feedback = false; }, { "
                      "name = \"wall\"; profile = \"ledsync820c\"; port = \"/dev/w\"; feedback = false; });");
    assert_string_equal(rig_retained("av/wall/availability"), "online");
    assert_string_equal(field(rig_ask("av/vp724/set/input", "DVI"), "properties"), "{\"input\":{\"status\":\"sent\"}}");
    rig_ask("av/vp724/set/mute", "TOGGLE");
    rig_ask("av/vp724/get", "");
    rig_ask("av/wall/set/window_x", "5");
    rig_ask("av/wall/set/window", "512x384+200+100");
    rig_ask("av/wall/set/window_x", "5");
    rig_run(60000);
    assert_string_equal(rig_statuses(), "sent invalid invalid invalid sent sent");
    assert_string_equal(rig_held("wall", "window"), "512x384+5+100");
    assert_string_equal(rig_frames("vp724", "Y"), "Y 3 0 2\\r");
    assert_string_equal(rig_frames("wall", "zzap"), "");
    assert_string_equal(rig_retained("av/wall/state/window"), "(none)");
    assert_string_equal(rig_retained("av/wall/state"), "(none)");
    rig_plug("wall", false);
    assert_int_equal(rig_await("av/wall/availability", "offline"), 0);
}

TEST(the_whole_state_comes_at_most_five_times_a_second)
{
    rig_start(BOTH);
    rig_run(15000);
    time_us last = -from_ms(1000);
    for (int i = 0; i < rig.message_count; i++) {
        if (!text_same(rig.messages[i].message->topic, "av/vp724/state"))
            continue;
        assert_true(rig.messages[i].at - last >= from_ms(200));
        last = rig.messages[i].at;
    }
    assert_contains(rig_retained("av/vp724/state"), "\"timing_pixel_clock\":209.8,");
    assert_null(strstr(rig_retained("av/vp724/state"), "null"));
}

TEST(a_full_queue_keeps_moving_while_it_turns_commands_away)
{
    rig_start_settled(BOTH);
    for (int i = 0; i < 1000; i++) {
        rig_send("av/vp724/set/volume", i % 2 ? "UP" : "DOWN");
        if (i == 500)
            rig_forget();
        rig_run(20);
    }
    assert_true(count_of(rig_writes("vp724"), "Y 1 34") > 30);
}

TEST(power_on_replaces_a_waiting_power_key)
{
    rig_start(BOTH);
    rig_panel("vp724", "power OFF");
    rig_panel("vp724", "option standby silent");
    rig_await("av/vp724/availability", "offline");
    rig_send("av/vp724/set/key", "power");
    rig_send("av/vp724/set/power", "ON");
    rig_run(20000);
    assert_string_equal(rig_statuses(), "superseded ok");
    assert_string_equal(rig_held("vp724", "power"), "ON");
}

TEST(a_power_on_to_a_dead_device_keeps_nothing_alive_for_long)
{
    rig_start_settled("devices = ({ name = \"beamer\"; profile = \"benq\"; port = \"/dev/b\"; });");
    rig_panel("beamer", "option mute on");
    rig_await("av/beamer/availability", "offline");
    rig_send("av/beamer/set", "{\"power\": true, \"mute\": true}");
    rig_run(8000);
    assert_int_equal(elapsed_ms(rig_ask("av/beamer/set/blank", "ON")), 5000);
    assert_in_range(elapsed_ms(rig_await_results(2)), 20000, 25000);
    assert_string_equal(rig_statuses(), "offline timeout");
}

TEST(a_get_keeps_its_place_among_sets)
{
    rig_start_settled(BOTH);
    rig_send("av/vp724/set/volume", "UP");
    rig_send("av/vp724/set/volume", "UP");
    rig_send("av/vp724/get/volume", "");
    for (int i = 0; i < 50; i++)
        rig_send("av/vp724/set/volume", "DOWN");
    assert_string_equal(field(rig_await_results(3), "properties.volume.value"), "18");
    assert_string_equal(rig_writes("vp724"), "Y 1 34 17\\r Y 1 34 18\\r");
}

TEST(without_feedback_every_power_on_waits_out_the_warm_up)
{
    rig_start_settled("devices = ({ name = \"beamer\"; profile = \"benq\"; port = \"/dev/b\"; feedback = false; });");
    assert_in_range(elapsed_ms(rig_ask("av/beamer/set", "{\"power\": true, \"mute\": true}")), 20000, 20100);
    assert_in_range(elapsed_ms(rig_ask("av/beamer/set", "{\"power\": true, \"mute\": true}")), 20000, 20100);
}

TEST(the_simulator_takes_a_wide_range)
{
    put_test_file("p.conf", BYTES("driver = \"text\"; properties = { f = { kind = \"number\"; min = -999999; max = "
                                  "999999; set = \"F1{value}\"; get = \"F?\"; reply = \"F{value}\"; }; };"));
    rig_start("devices = ({ name = \"d\"; profile = \"p.conf\"; port = \"/dev/d\"; });");
    rig_ask("av/d/set/f", "107900");
    rig_ask("av/d/set/f", "-5");
    assert_string_equal(rig_statuses(), "ok ok");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_set_is_read_back_and_then_published),
        cmocka_unit_test(state_is_what_the_device_said),
        cmocka_unit_test(an_unknown_code_is_none_and_logged_once),
        cmocka_unit_test(a_timeout_keeps_the_last_value),
        cmocka_unit_test(a_command_waits_for_at_most_one_poll_exchange),
        cmocka_unit_test(under_a_flood_polls_get_one_exchange_a_second),
        cmocka_unit_test(a_slider_costs_few_writes_and_its_last_value_lands_at_once),
        cmocka_unit_test(the_last_value_wins_within_its_context),
        cmocka_unit_test(a_relative_change_starts_from_a_fresh_read),
        cmocka_unit_test(a_key_whose_reply_is_lost_is_not_sent_again),
        cmocka_unit_test(a_poll_in_flight_does_not_bring_the_old_value_back),
        cmocka_unit_test(a_late_reply_in_pieces_reaches_no_other_property),
        cmocka_unit_test(a_retained_command_never_runs),
        cmocka_unit_test(a_set_for_an_absent_device_expires_and_never_runs),
        cmocka_unit_test(the_time_to_live_counts_only_while_the_device_is_offline),
        cmocka_unit_test(power_on_alone_goes_to_a_device_that_is_silent_in_standby),
        cmocka_unit_test(a_set_of_several_is_checked_whole_then_written_in_order),
        cmocka_unit_test(a_device_error_is_a_refusal),
        cmocka_unit_test(a_get_republishes_and_does_not_hold_up_a_set),
        cmocka_unit_test(the_queue_holds_256_commands),
        cmocka_unit_test(without_feedback_nothing_is_read),
        cmocka_unit_test(the_whole_state_comes_at_most_five_times_a_second),
        cmocka_unit_test(a_full_queue_keeps_moving_while_it_turns_commands_away),
        cmocka_unit_test(power_on_replaces_a_waiting_power_key),
        cmocka_unit_test(a_power_on_to_a_dead_device_keeps_nothing_alive_for_long),
        cmocka_unit_test(a_get_keeps_its_place_among_sets),
        cmocka_unit_test(without_feedback_every_power_on_waits_out_the_warm_up),
        cmocka_unit_test(the_simulator_takes_a_wide_range),
    };
    return cmocka_run_group_tests(tests, NULL, rig_stop);
}
