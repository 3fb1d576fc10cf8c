/* Promises 8 and 9, and mappings. */
#include "av2mqtt/base/text.h"
#include "support/rig.h"

#define SCALER_PART "vp724 = { power = \"ON\"; input = \"DVI\"; volume = 5; };"
#define WALL_PART "wall = { input = \"DVI\"; window = { x = 200; y = 100; width = 512; height = 384; }; };"
#define SCENES                                                                                                         \
    "scenes = ({ name = \"show\"; steps = ({ " SCALER_PART WALL_PART " }); },"                                         \
    "{ name = \"scaler\"; steps = ({ " SCALER_PART " }); }, { name = \"wall\"; steps = ({ " WALL_PART " }); },"        \
    "{ name = \"backup\"; steps = ({ wall = { input = \"V2\"; }; }); },"                                               \
    "{ name = \"slow\"; steps = ({ vp724 = { blank = true; }; }, { wait_ms = 3000; }, { vp724 = { blank = false; }; "  \
    "}); },"                                                                                                           \
    "{ name = \"off\"; steps = ({ vp724 = { power = false; }; wall = { brightness = 1; }; }); });"
#define FAILOVER                                                                                                       \
    "triggers = ({ device = \"wall\"; property = \"signal\"; equals = \"OFF\"; for_ms = 2000; during = [\"show\"]; "   \
    "scene = \"backup\"; });"

static int duration(const char *scene)
{
    json_t *result = rig_ask("av/gateway/set/scene", scene);
    assert_string_equal(field(result, "status"), "ok");
    return (int)json_integer_value(json_object_get(result, "elapsed_ms"));
}

TEST(running_is_on_from_before_the_first_change_until_the_last_scene_has_ended)
{
    rig_start_settled(BOTH SCENES);
    assert_string_equal(rig_retained("av/gateway/state/running"), "OFF");
    rig_send("av/gateway/set/scene", "slow");
    rig_await("av/vp724/state/blank", "ON");
    assert_string_equal(rig_retained("av/gateway/state/running"), "ON");
    rig_ask("av/gateway/set/scene", "backup");
    assert_string_equal(rig_history("av/gateway/state/running"), "ON");
    rig_await_results(2);
    assert_string_equal(rig_history("av/gateway/state/running"), "ON OFF");
}

TEST(a_scene_takes_as_long_as_its_slowest_device_and_writes_only_what_differs)
{
    rig_start_settled(BOTH SCENES);
    int scaler = duration("scaler");
    rig_start_settled(BOTH SCENES);
    int wall = duration("wall");
    rig_start_settled(BOTH SCENES);
    assert_true(scaler > 300 && wall > scaler);
    assert_int_equal(duration("show"), wall);
    assert_string_equal(rig_writes("vp724"), "Y 3 0 2\\r Y 1 34 5\\r");
    assert_string_equal(rig_retained("av/gateway/state/scene"), "show");
    rig_forget();
    duration("Show");
    assert_string_equal(rig_writes("vp724"), "");
    assert_string_equal(rig_writes("wall"), "");
    rig_panel("vp724", "volume 9");
    duration("{\"value\": \"show\"}");
    assert_string_equal(rig_writes("vp724"), "Y 1 34 5\\r");
    assert_string_equal(rig_writes("wall"), "");
    rig_panel("wall", "input V4");
    assert_in_range(rig_await("av/gateway/state/scene", "None"), 0, 1200);
}

TEST(steps_run_in_order_with_their_waits)
{
    rig_start_settled(BOTH SCENES);
    assert_in_range(duration("slow"), 3200, 3700);
    assert_string_equal(rig_writes("vp724"), "Y 6 2 1\\r Y 6 2 0\\r");
    assert_string_equal(rig_history("av/gateway/state/scene"), "slow");
    assert_contains(field(rig_ask("av/gateway/set/scene", "slwo"), "error"), "did you mean \"slow\"?");
}

TEST(a_scene_waits_out_the_silence_after_power_on)
{
    rig_start_settled(BOTH SCENES);
    duration("off");
    rig_panel("vp724", "option warm-up-ms 8000");
    rig_forget();
    assert_in_range(duration("scaler"), 8000, 9800);
    assert_string_equal(rig_history("av/vp724/availability"), "");
    assert_string_equal(rig_writes("vp724"), "Y 6 0 1\\r Y 3 0 2\\r Y 1 34 5\\r");
    assert_in_range(count_of(rig_frames("vp724", "Y"), "Y"), 10, 24);
}

TEST(one_device_failing_does_not_stop_the_other)
{
    rig_start_settled(BOTH SCENES);
    rig_plug("vp724", false);
    json_t *result = rig_ask("av/gateway/set/scene", "show");
    assert_string_equal(field(result, "status"), "offline");
    assert_string_equal(field(result, "error"), "vp724 power: the device is offline; nothing was sent");
    assert_string_equal(field(result, "devices.vp724.properties.input.status"), "offline");
    assert_string_equal(field(result, "devices.wall.status"), "ok");
    assert_string_equal(rig_held("wall", "window"), "512x384+200+100");
    assert_string_equal(rig_retained("av/gateway/state/scene"), "None");
}

TEST(a_scene_replaces_one_on_the_same_devices_and_runs_beside_others)
{
    rig_start_settled(BOTH SCENES);
    rig_send("av/gateway/set/scene", "slow");
    rig_send("av/gateway/set/scene", "wall");
    rig_await_frame("wall", "zzaa");
    rig_send("av/gateway/set/scene", "backup");
    rig_await_results(3);
    assert_string_equal(rig_statuses(), "superseded ok ok");
    assert_string_equal(rig_writes("wall"), "zzmjxxxxxy zzanxxxxxy zzanxxxxxy zzanxxxxxy zzaaaamixy zzaeaagexy "
                                            "zzabacaaxy zzafabiaxy zzahxxxxxy zzaoxxxxxy zzmexxxxxy");
    rig_forget();
    rig_send("av/gateway/set/scene", "slow");
    rig_run(1000);
    rig_send("av/gateway/set/scene", "scaler");
    rig_run(10000);
    assert_string_equal(rig_statuses(), "superseded ok");
    assert_string_equal(rig_held("vp724", "blank"), "ON");
}

TEST(failover_works_without_the_broker_and_across_a_reload)
{
    rig_start_settled(BOTH SCENES FAILOVER);
    duration("show");
    rig_reload(BOTH SCENES FAILOVER "gateway = { label = \"New\"; };");
    rig_connect(false);
    rig_panel("wall", "signal OFF");
    time_us lost_at = rig.now;
    rig_await_frame("wall", "zzme");
    assert_in_range((rig.now - lost_at) / 1000, 2000, 3300);
}

TEST(failover_ignores_a_short_dropout_wherever_the_polls_fall)
{
    rig_start_settled(BOTH SCENES FAILOVER);
    duration("show");
    rig_forget();
    for (int i = 0; i < 40; i++) {
        rig_panel("wall", "signal OFF");
        rig_run(1990);
        rig_panel("wall", "signal ON");
        rig_run(3037);
    }
    assert_contains(rig_history("av/wall/state/signal"), "OFF");
    assert_string_equal(rig_writes("wall"), "");
}

TEST(failover_is_quiet_before_the_show_and_after_all_off)
{
    rig_start_settled(BOTH SCENES FAILOVER);
    for (int round = 0; round < 2; round++) {
        rig_panel("wall", "signal OFF");
        rig_run(10000);
        assert_null(strstr(rig_writes("wall"), "zzme"));
        rig_panel("wall", "signal ON");
        duration("show");
        duration("off");
    }
}

TEST(a_state_trigger_needs_a_change_between_known_values)
{
    rig_start(BOTH SCENES
              "triggers = ({ device = \"wall\"; property = \"signal\"; equals = false; scene = \"backup\"; }, { device "
              "= \"vp724\"; property = \"input_format\"; equals = \"no signal\"; scene = \"slow\"; });");
    rig_panel("wall", "signal OFF");
    rig_run(10000);
    rig_panel("wall", "code signal 77");
    rig_run(3000);
    rig_panel("wall", "signal OFF");
    rig_run(3000);
    assert_string_equal(rig_statuses(), "");
    rig_panel("vp724", "input_format No Signal");
    assert_string_equal(field(rig_await_results(1), "scene"), "slow");
}

TEST(triggers_that_feed_each_other_stop_at_twenty_firings)
{
    rig_start_settled(BOTH "scenes = ({ name = \"a\"; steps = ({ vp724 = { mute = true; }; }); }, { name = \"b\"; "
                           "steps = ({ vp724 = { mute = false; }; }); });"
                           "triggers = ({ device = \"vp724\"; property = \"mute\"; equals = true; scene = \"b\"; }, { "
                           "device = \"vp724\"; property = \"mute\"; equals = false; scene = \"a\"; });");
    rig_panel("vp724", "mute ON");
    rig_run(180000);
    assert_int_equal(count_of(rig.log.data, "runs scene b"), 20);
    assert_int_equal(count_of(rig.log.data, "runs scene a"), 20);
    assert_int_equal(count_of(rig.log.data, "has fired 20 times in a minute"), 1);
}

#define LISTENERS                                                                                                      \
    "mappings = ({ topic = \"stage/source\"; state_topic = \"desk/source\"; device = \"wall\"; property = \"input\"; " \
    "values = ((\"camera\", \"V1\"), (\"laptop\", \"DVI\")); });"                                                      \
    "triggers = ({ topic = \"z/+/button\"; field = \"event.actions.0\"; equals = \"single\"; scene = \"backup\"; }, "  \
    "{ topic = \"z/#\"; equals = 7; scene = \"scaler\"; },"                                                            \
    "{ topic = \"+/x\"; equals = \"7.0\"; scene = \"scaler\"; }, { topic = \"av/#\"; equals = \"laptop\"; scene = "    \
    "\"off\"; });"

TEST(a_mapping_translates_both_ways_beside_the_standard_topics)
{
    rig_start_settled(BOTH SCENES LISTENERS);
    assert_string_equal(rig_retained("desk/source"), "camera");
    rig_ask("stage/source", " Laptop\n");
    assert_string_equal(rig_retained("av/wall/state/input"), "DVI");
    rig_ask("av/wall/set/input", "V3");
    assert_string_equal(field(rig_ask("stage/source", "{\"value\": \"camera\", \"id\": 1}"), "id"), "1");
    assert_contains(field(rig_ask("stage/source", "phone"), "error"), "YPbPr, camera, laptop");
    assert_string_equal(rig_history("desk/source"), "laptop V3 camera");
}

TEST(message_triggers_match_once_and_never_on_what_is_retained_or_ours)
{
    rig_start_settled(BOTH SCENES LISTENERS);
    json_object_set_new(rig.retained, "stage/source", json_string("laptop"));
    json_object_set_new(rig.retained, "z/x", json_string("7"));
    rig_restart(BOTH SCENES LISTENERS);
    rig_connect(true);
    rig_send("z/door/button", "{\"event\": {\"actions\": [\"double\"]}}");
    rig_send("z/door/button", "single");
    rig_send("av/wall/state/input", "laptop");
    rig_run(10000);
    assert_string_equal(rig_statuses(), "");
    rig_send("z/door/button", "{\"battery\": 90, \"event\": {\"actions\": [\"Single\"]}}");
    rig_send("z/x", "7");
    rig_run(10000);
    assert_string_equal(rig_statuses(), "ok ok");
}

TEST(one_button_can_toggle_between_two_scenes)
{
    rig_start_settled(BOTH SCENES "triggers = ({ topic = \"b\"; during = \"wall\"; scene = \"backup\"; }, { topic = "
                                  "\"b\"; during = \"backup\"; scene = \"wall\"; });");
    duration("wall");
    assert_string_equal(field(rig_ask("b", "x"), "scene"), "backup");
    assert_string_equal(field(rig_ask("b", "x"), "scene"), "wall");
    assert_string_equal(rig_statuses(), "ok ok ok");
}

TEST(labels_only_and_poll_ms)
{
    rig_start_settled("devices = ({ name = \"vp724\"; profile = \"vp724\"; port = \"/dev/s\"; properties = { bass = { "
                      "poll_ms = 2000; };"
                      "input = { labels = ((\"DVI\", \"\\\"Große\\\" Bühne\")); only = [\"DVI\", \"VGA1\"]; }; }; });");
    assert_string_equal(field(rig_ask("av/vp724/set/input", "\"GROßE\" bühne"), "properties.input.value"),
                        "\"Große\" Bühne");
    assert_string_equal(rig_retained("av/vp724/state/input"), "\"Große\" Bühne");
    assert_string_equal(field(rig_ask("av/vp724/set/input", "TV"), "error"),
                        "the configuration limits input to: VGA1, \"Große\" Bühne");
    assert_string_equal(rig_statuses(), "ok refused");
    rig_run(15000);
    assert_contains(rig_retained("av/vp724/state"), "\"input\":\"\\\"Große\\\" Bühne\"");
    rig_panel("vp724", "bass 0");
    assert_in_range(rig_await("av/vp724/state/bass", "0"), 0, 2500);
    rig_panel("vp724", "input TV");
    rig_await("av/vp724/state/input", "TV");
}

TEST(for_ms_counts_anew_after_the_device_was_away)
{
    rig_start_settled(BOTH SCENES FAILOVER);
    duration("show");
    rig_panel("wall", "signal OFF");
    rig_await("av/wall/state/signal", "OFF");
    rig_plug("wall", false);
    rig_run(60000);
    rig_plug("wall", true);
    rig_await("av/wall/availability", "online");
    time_us back_at = rig.now;
    rig_await_frame("wall", "zzme");
    assert_in_range((rig.now - back_at) / 1000, 1800, 2400);
}

TEST(a_get_of_everything_does_not_delay_a_trigger)
{
    rig_start_settled(
        BOTH SCENES "triggers = ({ device = \"vp724\"; property = \"input\"; equals = \"TV\"; scene = \"backup\"; });");
    rig_send("av/vp724/get", "");
    rig_run(1000);
    rig_panel("vp724", "input TV");
    assert_in_range(rig_await("av/wall/state/input", "V2"), 0, 1500);
}

TEST(an_off_scene_is_quick_and_silent_when_the_room_is_off)
{
    rig_start(BOTH
              "scenes = ({ name = \"off\"; steps = ({ vp724 = { blank = true; mute = true; power = false; }; }); });");
    rig_panel("vp724", "power OFF");
    rig_run(5000);
    assert_in_range(duration("off"), 0, 200);
    assert_string_equal(rig_writes("vp724"), "");
    assert_string_equal(rig_retained("av/gateway/state/scene"), "off");
}

TEST(a_trigger_can_watch_for_standby_to_hold)
{
    rig_start_settled(BOTH SCENES "triggers = ({ device = \"vp724\"; property = \"power\"; equals = false; for_ms = "
                                  "3000; scene = \"backup\"; });");
    rig_panel("vp724", "power OFF");
    assert_in_range(rig_await("av/wall/state/input", "V2"), 3000, 5000);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(running_is_on_from_before_the_first_change_until_the_last_scene_has_ended),
        cmocka_unit_test(a_scene_takes_as_long_as_its_slowest_device_and_writes_only_what_differs),
        cmocka_unit_test(steps_run_in_order_with_their_waits),
        cmocka_unit_test(a_scene_waits_out_the_silence_after_power_on),
        cmocka_unit_test(one_device_failing_does_not_stop_the_other),
        cmocka_unit_test(a_scene_replaces_one_on_the_same_devices_and_runs_beside_others),
        cmocka_unit_test(failover_works_without_the_broker_and_across_a_reload),
        cmocka_unit_test(failover_ignores_a_short_dropout_wherever_the_polls_fall),
        cmocka_unit_test(failover_is_quiet_before_the_show_and_after_all_off),
        cmocka_unit_test(a_state_trigger_needs_a_change_between_known_values),
        cmocka_unit_test(triggers_that_feed_each_other_stop_at_twenty_firings),
        cmocka_unit_test(a_mapping_translates_both_ways_beside_the_standard_topics),
        cmocka_unit_test(message_triggers_match_once_and_never_on_what_is_retained_or_ours),
        cmocka_unit_test(one_button_can_toggle_between_two_scenes),
        cmocka_unit_test(labels_only_and_poll_ms),
        cmocka_unit_test(for_ms_counts_anew_after_the_device_was_away),
        cmocka_unit_test(a_get_of_everything_does_not_delay_a_trigger),
        cmocka_unit_test(an_off_scene_is_quick_and_silent_when_the_room_is_off),
        cmocka_unit_test(a_trigger_can_watch_for_standby_to_hold),
    };
    return cmocka_run_group_tests(tests, NULL, rig_stop);
}
