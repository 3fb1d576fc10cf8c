/* Promise 6: availability, busy spells, standby, and faults that stay local. */
#include "av2mqtt/base/text.h"
#include "support/rig.h"

#define DISPLAY(name, address)                                                                                         \
    "{ name = \"" name "\"; profile = \"samsung-mdc\"; port = \"/dev/displays\"; address = " address "; }"

TEST(every_profile_leaves_and_returns_in_time)
{
    for (const struct shipped_profile *shipped = shipped_profiles; shipped->name; shipped++) {
        char *configuration =
            text_format("devices = ({ name = \"d\"; profile = \"%s\"; port = \"/dev/d\"; silent_standby = false; });",
                        shipped->name);
        for (int offset = 0; offset < 2000; offset += 330) {
            rig_start_settled(configuration);
            assert_string_equal(rig_retained("av/d/availability"), "online");
            rig_run(offset);
            rig_panel("d", "option mute on");
            assert_in_range(rig_await("av/d/availability", "offline"), 1000, 5000);
            rig_run(10000 + offset);
            rig_panel("d", "option mute off");
            assert_in_range(rig_await("av/d/availability", "online"), 0, 5000);
        }
        free(configuration);
    }
}

TEST(online_comes_after_the_fast_state)
{
    rig_start_settled(BOTH);
    rig_plug("vp724", false);
    rig_await("av/vp724/availability", "offline");
    rig_panel("vp724", "volume 3");
    rig_plug("vp724", true);
    rig_await("av/vp724/availability", "online");
    assert_string_equal(rig_retained("av/vp724/state/volume"), "3");
    assert_contains(rig_retained("av/vp724/state"), "\"volume\":3");
    rig_run(2000);
    assert_contains(rig_retained("av/vp724/health"), "\"reconnects\":1");
}

TEST(a_mute_device_costs_the_other_nothing_and_the_log_little)
{
    rig_start_settled(BOTH);
    rig_run(300000);
    int frames = count_of(rig_frames("wall", "zz"), "zz");
    rig_start_settled(BOTH);
    rig_panel("vp724", "option mute on");
    rig_run(300000);
    assert_int_equal(count_of(rig_frames("wall", "zz"), "zz"), frames);
    assert_string_equal(rig.log.data, "vp724: offline: no answer from the device\n");
}

TEST(a_reply_that_fits_no_pattern_is_quoted)
{
    rig_start("devices = ({ name = \"amp\"; profile = \"denon\"; port = \"/dev/amp\"; });");
    rig_panel("amp", "option mute on");
    for (int i = 0; i < 40; i++) {
        rig_run(100);
        rig_inject("amp", "ALL:1\r", 6);
    }
    assert_non_null(strstr(rig.log.data, "amp: offline: no valid answer, but heard \"ALL:1\\r"));
    rig_panel("amp", "option mute off");
    rig_await("av/amp/availability", "online");
    rig_panel("amp", "option mute on");
    rig_await("av/amp/availability", "offline");
    assert_non_null(strstr(rig.log.data, "amp: offline: no answer from the device\n"));
}

TEST(a_missing_port_is_no_busy_loop)
{
    rig_start(BOTH);
    rig_plug("wall", false);
    rig_run(60000);
    assert_in_range(rig_line("wall")->opens, 30, 65);
    assert_int_equal(count_of(rig.log.data, "/dev/wall: no such port"), 1);
}

TEST(a_run_of_sets_does_not_keep_a_dead_device_online)
{
    rig_start_settled(BOTH);
    rig_panel("vp724", "option mute on");
    for (int i = 0; i < 20; i++) {
        rig_send("av/vp724/set/volume", i % 2 ? "1" : "2");
        rig_run(400);
    }
    assert_string_equal(rig_retained("av/vp724/availability"), "offline");
}

TEST(a_serial_server_that_goes_mute_is_connected_anew)
{
    rig_start_settled("devices = ({ name = \"wall\"; profile = \"ledsync820c\"; port = \"tcp://bridge:1\"; });");
    rig_panel("wall", "option mute on");
    rig_run(7000);
    assert_int_equal(rig_line("wall")->opens, 2);
    rig_run(300000);
    assert_true(count_of(rig.log.data, "\n") <= 2);
}

TEST(a_port_that_takes_no_data_is_closed_with_the_frame_in_it)
{
    rig_start_settled(BOTH);
    rig_await_frame("vp724", "Y");
    rig_line("vp724")->write_delay = from_ms(60000);
    assert_string_equal(field(rig_ask("av/vp724/set/key", "menu"), "status"), "timeout");
    rig_line("vp724")->write_delay = 0;
    rig_run(70000);
    assert_string_equal(rig_writes("vp724"), "");
    assert_string_equal(rig_retained("av/vp724/availability"), "online");
}

TEST(endless_noise_does_not_block_the_line)
{
    rig_start_settled(BOTH);
    rig_send("av/vp724/set/input", "DVI");
    for (int i = 0; i < 200; i++) {
        rig_inject("vp724", BYTES("~"));
        rig_run(10);
    }
    assert_string_equal(rig_held("vp724", "input"), "DVI");
}

TEST(every_reply_style_keeps_the_gap)
{
    static const char *const styles[] = {"line-end lf",  "line-end crlf",   "echo on",     "padding on",
                                         "prompt after", "prompt none",     "done before", "done late",
                                         "done none",    "done-case upper", "noise 1000",  "split-ms 5"};
    for (int i = 0; i < COUNT(styles); i++) {
        char *option = text_format("option %s", styles[i]);
        rig_start(BOTH);
        rig_panel("vp724", option);
        rig_panel("vp724", text_same(styles[i], "done late") ? "option min-gap-ms 0" : "option min-gap-ms 50");
        assert_string_equal(
            field(rig_ask("av/vp724/set", "{\"input\": \"DVI\", \"key\": \"menu\", \"user1_gamma\": -3}"), "status"),
            "ok");
        assert_string_equal(field(rig_ask("av/vp724/get", ""), "status"), "ok");
        free(option);
    }
}

TEST(a_save_before_or_after_the_reply_is_waited_out)
{
    static const char *const saves[] = {"option save before", "option save after"};
    for (int i = 0; i < COUNT(saves); i++) {
        rig_start_settled(BOTH);
        rig_panel("vp724", "option save-ms 2000");
        rig_panel("vp724", saves[i]);
        rig_send("av/vp724/set/input", "DVI");
        rig_send("av/vp724/set/key", "menu");
        assert_in_range(json_integer_value(json_object_get(rig_await_results(2), "elapsed_ms")), 2000, 3100);
        assert_string_equal(rig_statuses(), "ok ok");
        assert_string_equal(rig_history("av/vp724/availability"), "");
        assert_contains(rig_retained("av/vp724/health"), "\"timeouts\":0");
    }
}

TEST(the_power_key_and_the_factory_reset_have_the_long_spell)
{
    rig_start_settled(
        "devices = ({ name = \"vp724\"; profile = \"vp724\"; port = \"/dev/s\"; allow_factory_reset = true; });");
    rig_panel("vp724", "option warm-up-ms 8000");
    rig_ask("av/vp724/set/power", "OFF");
    rig_ask("av/vp724/set/key", "power");
    rig_ask("av/vp724/set/input", "DVI");
    rig_ask("av/vp724/set/factory_reset", "confirm");
    rig_ask("av/vp724/set/key", "menu");
    assert_string_equal(rig_statuses(), "ok ok ok ok ok");
    assert_string_equal(rig_history("av/vp724/availability"), "");
    rig_await("av/vp724/state/input", "VGA1");
}

TEST(in_standby_only_power_is_polled_and_waking_reads_everything)
{
    rig_start(BOTH);
    rig_panel("vp724", "power OFF");
    rig_run(60000);
    assert_string_equal(rig_history("av/vp724/availability"), "online");
    assert_string_equal(rig_retained("av/vp724/state/input"), "None");
    assert_int_equal(count_of(rig_frames("vp724", "Y"), "Y"), count_of(rig_frames("vp724", "Y"), "Y 7 0"));
    assert_string_equal(field(rig_ask("av/vp724/get", ""), "properties"),
                        "{\"power\":{\"status\":\"ok\",\"value\":\"OFF\"}}");
    assert_string_equal(field(rig_ask("av/vp724/set/input", "DVI"), "error"), "no answer; the device is in standby");
    assert_string_equal(field(rig_ask("av/vp724/set/power", "ON"), "status"), "ok");
    rig_run(13000);
    assert_null(strstr(rig_retained("av/vp724/state"), "null"));
    assert_string_equal(rig_history("av/vp724/availability"), "online");
}

TEST(a_change_of_context_reads_the_levels_again)
{
    rig_start_settled("devices = ({ name = \"vp724\"; profile = \"vp724\"; port = \"/dev/s\"; slow_poll_ms = 0; });");
    rig_ask("av/vp724/set/brightness", "10");
    rig_panel("vp724", "input AV1");
    assert_in_range(rig_await("av/vp724/state/brightness", "64"), 0, 2000);
    rig_ask("av/vp724/set/key", "dvi");
    assert_in_range(rig_await("av/vp724/state/brightness", "10"), 0, 14000);
}

TEST(pushed_changes_are_state_at_once)
{
    static const char *const pushes[] = {"option push on", "option push as-get"};
    for (int i = 0; i < COUNT(pushes); i++) {
        rig_start_settled(BOTH);
        rig_panel("vp724", pushes[i]);
        rig_panel("vp724", "bass 1");
        assert_in_range(rig_await("av/vp724/state/bass", "1"), 0, 40);
    }
}

TEST(what_old_firmware_lacks_is_none_and_asked_ever_more_rarely)
{
    rig_start(BOTH);
    rig_panel("vp724", "option firmware old");
    rig_run(60000);
    assert_string_equal(rig_retained("av/vp724/state/timing_group"), "None");
    assert_string_equal(field(rig_ask("av/vp724/get", ""), "properties.timing_h_total.status"), "timeout");
    assert_string_equal(field(rig_ask("av/vp724/set/timing_h_total", "999"), "status"), "timeout");
    rig_run(3600000);
    assert_in_range(count_of(rig_frames("vp724", "Y"), "Y 4 29"), 3, 12);
    assert_string_equal(rig_history("av/vp724/availability"), "online");
}

TEST(a_projector_that_warms_up_neither_flaps_nor_stalls_another_device)
{
    static const char *const profiles[] = {"epson", "benq"};
    for (int i = 0; i < COUNT(profiles); i++) {
        char *configuration = text_format(
            "devices = (" WALL ", { name = \"beamer\"; profile = \"%s\"; port = \"/dev/b\"; });", profiles[i]);
        rig_start_settled(configuration);
        rig_ask("av/beamer/set/power", "OFF");
        rig_panel("beamer", "option warm-up-ms 35000");
        rig_forget();
        rig_send("av/beamer/set", "{\"power\": \"ON\", \"input\": \"HDMI2\"}");
        rig_run(10000);
        assert_in_range(json_integer_value(json_object_get(rig_ask("av/wall/set/input", "DVI"), "elapsed_ms")), 0, 220);
        assert_in_range(json_integer_value(json_object_get(rig_await_results(2), "elapsed_ms")), 35000, 38000);
        rig_run(5000);
        assert_string_equal(rig_statuses(), "ok ok");
        assert_string_equal(rig_history("av/beamer/state/power"), "ON");
        assert_string_equal(rig_history("av/beamer/availability"), "");
        free(configuration);
    }
}

TEST(two_displays_share_a_line_and_fail_apart)
{
    rig_start_settled("devices = (" DISPLAY("left", "1") ", " DISPLAY("right", "2") ");");
    assert_int_equal(rig.lines[0].opens, 1);
    rig_panel("left", "option late-ms 800");
    rig_send("av/left/set/volume", "11");
    rig_send("av/right/set/volume", "22");
    rig_run(10000);
    assert_string_equal(rig_statuses(), "ok ok");
    assert_string_equal(rig_history("av/left/state/volume"), "11");
    assert_string_equal(rig_history("av/right/state/volume"), "22");
    rig_panel("left", "option mute on");
    assert_in_range(rig_await("av/left/availability", "offline"), 1000, 5000);
    rig_panel("right", "volume 33");
    assert_in_range(rig_await("av/right/state/volume", "33"), 0, 3000);
    assert_string_equal(field(rig_ask("av/right/set/input", "DVI"), "status"), "ok");
    rig_run(60000);
    assert_string_equal(rig_history("av/right/availability"), "");
}

TEST(a_large_matrix_is_online_in_time_and_follows_its_front_panel)
{
    rig_start(
        "devices = ({ name = \"m\"; profile = \"kramer-2000\"; port = \"/dev/m\"; inputs = 32; outputs = 32; });");
    assert_in_range(rig_await("av/m/availability", "online"), 0, 5000);
    rig_panel("m", "output_32 31");
    assert_in_range(rig_await("av/m/state/output_32", "31"), 0, 20);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_profile_leaves_and_returns_in_time),
        cmocka_unit_test(online_comes_after_the_fast_state),
        cmocka_unit_test(a_mute_device_costs_the_other_nothing_and_the_log_little),
        cmocka_unit_test(a_reply_that_fits_no_pattern_is_quoted),
        cmocka_unit_test(a_missing_port_is_no_busy_loop),
        cmocka_unit_test(a_run_of_sets_does_not_keep_a_dead_device_online),
        cmocka_unit_test(a_serial_server_that_goes_mute_is_connected_anew),
        cmocka_unit_test(a_port_that_takes_no_data_is_closed_with_the_frame_in_it),
        cmocka_unit_test(endless_noise_does_not_block_the_line),
        cmocka_unit_test(every_reply_style_keeps_the_gap),
        cmocka_unit_test(a_save_before_or_after_the_reply_is_waited_out),
        cmocka_unit_test(the_power_key_and_the_factory_reset_have_the_long_spell),
        cmocka_unit_test(in_standby_only_power_is_polled_and_waking_reads_everything),
        cmocka_unit_test(a_change_of_context_reads_the_levels_again),
        cmocka_unit_test(pushed_changes_are_state_at_once),
        cmocka_unit_test(what_old_firmware_lacks_is_none_and_asked_ever_more_rarely),
        cmocka_unit_test(a_projector_that_warms_up_neither_flaps_nor_stalls_another_device),
        cmocka_unit_test(two_displays_share_a_line_and_fail_apart),
        cmocka_unit_test(a_large_matrix_is_online_in_time_and_follows_its_front_panel),
    };
    return cmocka_run_group_tests(tests, NULL, rig_stop);
}
