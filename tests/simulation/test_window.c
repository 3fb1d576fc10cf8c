/* Promise 5: the LedSync's paced sequence. */
#include "av2mqtt/base/text.h"
#include "support/rig.h"

#define SEQUENCE "zzanxxxxxy zzanxxxxxy zzanxxxxxy zzaaaamixy zzaeaagexy zzabacaaxy zzafabiaxy zzahxxxxxy zzaoxxxxxy"
#define ONLY_WALL "devices = (" WALL ");"

static const time_us FRAME_US = 20834;

/* Checks the silence after each frame of the first sequence, and gives its length from first bit to last. */
static time_us check_silences(time_us margin)
{
    static const int silences_ms[] = {20, 20, 20, 100, 100, 100, 100, 100, 100};
    int first = 0;
    while (!text_same(rig.frames[first].text, "zzanxxxxxy"))
        first++;
    for (int i = 0; i < COUNT(silences_ms); i++)
        assert_true(rig.frames[first + i + 1].at - rig.frames[first + i].at >=
                    FRAME_US + from_ms(silences_ms[i]) + margin);
    return rig.frames[first + 8].at + FRAME_US - rig.frames[first].at;
}

TEST(the_sequence_is_nine_frames_with_no_short_gap_and_nothing_between)
{
    rig_start_settled(ONLY_WALL);
    rig_send("av/wall/set/window", "512x384+200+100");
    for (int i = 0; i < 8; i++) {
        rig_run(90);
        rig_send("av/wall/set/brightness", "2");
        rig_send("av/wall/get/input", "");
        rig_inject("wall", BYTES("\x05"));
    }
    rig_await_results(17);
    assert_contains(rig_frames("wall", "zz"), SEQUENCE);
    assert_in_range(check_silences(2000), 763500, 763510);
    assert_string_equal(rig_history("av/wall/state/window"), "{\"x\":200,\"y\":100,\"width\":512,\"height\":384}");
}

TEST(silence_counts_from_the_end_of_a_slow_write)
{
    rig_start_settled(ONLY_WALL);
    rig_line("wall")->write_delay = from_ms(35);
    assert_string_equal(field(rig_ask("av/wall/set/window", "512x384+200+100"), "status"), "ok");
    check_silences(from_ms(35));
}

TEST(the_simulator_drops_a_frame_that_comes_early)
{
    rig_start_settled(ONLY_WALL);
    struct simulator *simulator = rig_line("wall")->simulator;
    struct buffer out = {0};
    time_us start = rig.now + from_ms(1000);
    simulator_receive(simulator, (const uint8_t *)"zzmexxxxxy", 10, start);
    simulator_receive(simulator, (const uint8_t *)"zzmfxxxxxy", 10, start + from_ms(120));
    simulator_run(simulator, start + from_ms(200), &out);
    assert_string_equal(rig_held("wall", "input"), "V2");
    simulator_receive(simulator, (const uint8_t *)"zzmgxxxxxy", 10, start + from_ms(241));
    simulator_run(simulator, start + from_ms(400), &out);
    assert_string_equal(rig_held("wall", "input"), "V4");
    buffer_free(&out);
}

TEST(four_quick_changes_cost_at_most_two_sequences)
{
    static const char *const changes[][2] = {{"av/wall/set/window_x", "200"},
                                             {"av/wall/set/window_y", "100"},
                                             {"av/wall/set/window_width", "512"},
                                             {"av/wall/set/window", "{\"height\": 384}"}};
    for (int spacing = 0; spacing <= 300; spacing += 20) {
        rig_start_settled(ONLY_WALL);
        for (int i = 0; i < COUNT(changes); i++) {
            rig_send(changes[i][0], changes[i][1]);
            rig_run(spacing);
        }
        rig_await_results(4);
        assert_string_equal(rig_statuses(), "ok ok ok ok");
        assert_in_range(count_of(rig_writes("wall"), "zzahxxxxxy"), 1, 2);
        assert_contains(rig_writes("wall"), SEQUENCE);
    }
}

TEST(fields_not_given_come_from_a_fresh_read)
{
    rig_start_settled(ONLY_WALL);
    rig_panel("wall", "window 512x384+7+100");
    assert_string_equal(field(rig_ask("av/wall/set/window_x", "200"), "status"), "ok");
    assert_string_equal(rig_writes("wall"), SEQUENCE);
}

TEST(a_window_that_cannot_be_read_is_not_half_written)
{
    rig_start_settled(ONLY_WALL);
    rig_panel("wall", "option mute on");
    assert_contains(field(rig_ask("av/wall/set/window_x", "200"), "error"), "nothing was written");
    assert_string_equal(rig_writes("wall"), "");
}

TEST(a_write_that_does_not_take_is_repeated_once_behind_the_shield)
{
    rig_start_settled(ONLY_WALL);
    rig_panel("wall", "option ignore-sets 1");
    rig_ask("av/wall/set/input", "DVI");
    assert_string_equal(rig_writes("wall"), "zzmjxxxxxy zzanxxxxxy zzanxxxxxy zzanxxxxxy zzmjxxxxxy zzaoxxxxxy");
    rig_panel("wall", "option ignore-sets 5");
    rig_ask("av/wall/set/window", "512x384+200+100");
    assert_string_equal(rig_statuses(), "ok mismatch");
    assert_int_equal(count_of(rig_writes("wall"), SEQUENCE), 2);
}

TEST(the_shield_is_released_whichever_frame_a_fault_cuts)
{
    for (int cut_ms = 10; cut_ms < 760; cut_ms += 40) {
        for (int unplug = 0; unplug <= 1; unplug++) {
            rig_start_settled(ONLY_WALL);
            rig_send("av/wall/set/window", "512x384+200+100");
            rig_await_frame("wall", "zzan");
            rig_run(cut_ms);
            if (unplug)
                rig_plug("wall", false);
            else
                rig_panel("wall", "option mute on");
            assert_string_equal(field(rig_await_results(1), "status"), "timeout");
            if (!unplug)
                assert_string_equal(rig_writes("wall"), SEQUENCE);
            rig_forget();
            rig_plug("wall", true);
            rig_panel("wall", "option mute off");
            rig_run(10000);
            assert_string_equal(rig_writes("wall"), "zzaoxxxxxy");
            const char *held = rig_held("wall", "window");
            assert_true(text_same(held, "1024x768+0+0") || text_same(held, "512x384+200+100"));
        }
    }
}

TEST(a_stop_finishes_the_sequence_and_cancels_the_rest)
{
    rig_start_settled(BOTH);
    rig_send("av/wall/set/window", "512x384+200+100");
    rig_send("av/wall/set/input", "DVI");
    rig_await_frame("wall", "zzan");
    time_us asked_at = rig.now;
    hub_stop(rig.hub, rig.now);
    rig_await("av/wall/availability", "offline");
    assert_true(hub_has_stopped(rig.hub) && rig.now - asked_at <= from_ms(1300));
    assert_string_equal(rig_writes("wall"), SEQUENCE);
    assert_string_equal(rig_statuses(), "cancelled ok");
}

TEST(a_reload_that_removes_the_device_finishes_the_sequence)
{
    rig_start_settled(BOTH);
    rig_send("av/wall/set/window", "512x384+200+100");
    rig_send("av/wall/set/input", "DVI");
    rig_await_frame("wall", "zzaa");
    rig_reload("devices = (" SCALER ");");
    rig_run(5000);
    assert_string_equal(rig_writes("wall"), SEQUENCE);
    assert_string_equal(rig_statuses(), "cancelled ok ok");
    assert_false(rig_line("wall")->open);
}

TEST(every_reply_format_works_in_pieces)
{
    static const char *const formats[] = {"option reply-format byte", "option reply-format ascii",
                                          "option reply-format ascii-crlf", "option reply-format hex"};
    for (int i = 0; i < COUNT(formats); i++) {
        rig_start(ONLY_WALL);
        rig_panel("wall", formats[i]);
        rig_panel("wall", "option split-ms 12");
        assert_string_equal(
            field(
                rig_ask("av/wall/set", "{\"brightness\": 3, \"window\": \"266x273+255+19\", \"image_mode\": \"DEF\"}"),
                "status"),
            "ok");
        assert_string_equal(rig_retained("av/wall/state/window"), "{\"x\":255,\"y\":19,\"width\":266,\"height\":273}");
    }
}

TEST(the_window_state_is_never_a_mix_of_old_and_new)
{
    for (int offset = 0; offset < 30000; offset += 2500) {
        rig_start_settled(ONLY_WALL);
        rig_run(offset);
        rig_panel("wall", "window 512x384+200+100");
        rig_run(35000);
        assert_string_equal(rig_history("av/wall/state/window"), "{\"x\":200,\"y\":100,\"width\":512,\"height\":384}");
    }
    rig_panel("wall", "window_height 99");
    assert_string_equal(field(rig_ask("av/wall/get/window", ""), "properties.window.value.height"), "99");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_sequence_is_nine_frames_with_no_short_gap_and_nothing_between),
        cmocka_unit_test(silence_counts_from_the_end_of_a_slow_write),
        cmocka_unit_test(the_simulator_drops_a_frame_that_comes_early),
        cmocka_unit_test(four_quick_changes_cost_at_most_two_sequences),
        cmocka_unit_test(fields_not_given_come_from_a_fresh_read),
        cmocka_unit_test(a_window_that_cannot_be_read_is_not_half_written),
        cmocka_unit_test(a_write_that_does_not_take_is_repeated_once_behind_the_shield),
        cmocka_unit_test(the_shield_is_released_whichever_frame_a_fault_cuts),
        cmocka_unit_test(a_stop_finishes_the_sequence_and_cancels_the_rest),
        cmocka_unit_test(a_reload_that_removes_the_device_finishes_the_sequence),
        cmocka_unit_test(every_reply_format_works_in_pieces),
        cmocka_unit_test(the_window_state_is_never_a_mix_of_old_and_new),
    };
    return cmocka_run_group_tests(tests, NULL, rig_stop);
}
