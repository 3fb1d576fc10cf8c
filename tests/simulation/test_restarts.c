/* What a new gateway process makes of the retained topics that the last one left. */
#include "av2mqtt/base/text.h"
#include "support/siblings.h"

static bool is_any(const struct profile *profile)
{
    return profile->probe != NO_INDEX;
}

static void restart_and_compare(void)
{
    json_t *before = json_deep_copy(rig.retained);
    rig_forget();
    rig_restart(sibling_configuration());
    rig_run(20000);
    for (int i = 0; i < rig.message_count; i++) {
        const struct message *message = rig.messages[i].message;
        if (text_starts(message->topic, "av/d/state"))
            assert_string_equal(message->payload, json_string_value(json_object_get(before, message->topic)));
    }
    assert_string_equal(rig_history("av/d/availability"), "online");
    json_decref(before);
}

static void restart_while_on_and_in_standby(const struct profile *profile)
{
    rig_run(30000);
    restart_and_compare();
    if (!reads_power(profile))
        return;
    rig_ask("av/d/set/power", "OFF");
    rig_run(200 * 1000);
    restart_and_compare();
}

TEST(values_stand_until_they_are_read_again)
{
    for_each_profile(is_any, "", "", restart_while_on_and_in_standby);
}

TEST(a_recalled_value_gives_way_to_the_devices_word_and_heals_an_emptied_broker)
{
    rig_start_settled(BOTH);
    rig_panel("vp724", "power OFF");
    rig_run(5000);
    rig_restart(BOTH);
    rig_run(5000);
    json_object_clear(rig.retained);
    rig_connect(true);
    rig_run(1000);
    assert_string_equal(rig_retained("av/vp724/state/bass"), "6");
    rig_panel("vp724", "bass 2");
    rig_panel("vp724", "power ON");
    rig_await("av/vp724/state/bass", "2");
}

TEST(nonsense_on_the_broker_is_not_recalled)
{
    static const char *const states[] = {"{\"input\": \"Tape\", \"volume\": \"UP\", \"bass\": 999, \"mute\": {}}",
                                         "[1]", "{"};
    for (int i = 0; i < COUNT(states); i++) {
        rig_start(BOTH);
        rig_panel("vp724", "power OFF");
        json_object_set_new(rig.retained, "av/vp724/state", json_string(states[i]));
        json_object_set_new(rig.retained, "av/gateway/state", json_string("{\"scene\": \"gone\"}"));
        rig_restart(BOTH);
        rig_run(5000);
        assert_int_equal(count_of(rig_retained("av/vp724/state"), "\":\""), 2);
        assert_string_equal(rig_retained("av/vp724/state/volume"), "None");
        assert_string_equal(rig_retained("av/gateway/state/scene"), "None");
    }
}

TEST(a_reload_that_changes_a_device_keeps_its_values_too)
{
    rig_start_settled(BOTH);
    rig_panel("vp724", "power OFF");
    rig_run(5000);
    rig_reload(QUIET "devices = ({ name = \"vp724\"; profile = \"vp724\"; port = \"/dev/scaler\"; stop_bits = 2; });");
    rig_run(10000);
    assert_string_equal(rig_retained("av/vp724/state/bass"), "6");
    assert_null(strstr(rig_history("av/vp724/state"), "null"));
}

static void crash(const char *configuration)
{
    json_object_set_new(rig.retained, "av/gateway/availability", json_string("offline"));
    rig_forget();
    rig_restart(configuration);
}

static void crash_beside_a_dead_device(const struct profile *profile)
{
    rig_panel("d", "option mute on");
    crash(sibling_configuration());
    assert_in_range(rig_await("av/gateway/availability", "online"), 0, 5000);
    assert_string_equal(rig_retained("av/d/availability"), profile->silent_standby ? "online" : "offline");
}

TEST(after_a_crash_a_dead_device_and_its_gateway_are_never_both_online)
{
    for_each_profile(is_any, "", "", crash_beside_a_dead_device);
}

TEST(after_a_crash_a_healthy_device_does_not_blink)
{
    rig_start_settled(BOTH);
    crash(BOTH);
    assert_in_range(rig_await("av/gateway/availability", "online"), 0, 2000);
    assert_string_equal(rig_history("av/wall/availability"), "online");
}

TEST(an_old_connections_will_is_answered)
{
    rig_start_settled(BOTH);
    rig_send("av/gateway/availability", "offline");
    rig_run(0);
    rig_send("av/gateway/availability", "online");
    rig_run(0);
    assert_string_equal(rig_history("av/gateway/availability"), "online");
}

#define SHOW                                                                                                           \
    BOTH "scenes = ({ name = \"show\"; steps = ({ vp724 = { input = \"DVI\"; bass = 3; }; wall = { input = \"DVI\"; "  \
         "}; }); },"                                                                                                   \
         "{ name = \"backup\"; steps = ({ wall = { input = \"V1\"; }; }); });"                                         \
         "triggers = ({ device = \"wall\"; property = \"signal\"; equals = \"OFF\"; for_ms = 2000; during = "          \
         "[\"show\"]; scene = \"backup\"; });"

TEST(a_show_is_still_guarded_after_a_restart)
{
    for (int broker_remembers = 0; broker_remembers < 2; broker_remembers++) {
        rig_start_settled(SHOW);
        rig_ask("av/gateway/set/scene", "show");
        rig_run(1000);
        if (!broker_remembers)
            json_object_clear(rig.retained);
        crash(SHOW);
        /* Before the scaler's slow values have been read. */
        rig_run(1500);
        rig_panel("wall", "signal OFF");
        rig_run(2000);
        assert_string_equal(rig_history("av/gateway/state/scene"), broker_remembers ? "show" : "None");
        assert_in_range(rig_await("av/wall/state/input", "V1"), 0, 15000);
    }
}

TEST(a_scene_whose_values_have_changed_is_not_in_effect_after_a_restart)
{
    rig_start_settled(SHOW);
    rig_ask("av/gateway/set/scene", "show");
    rig_run(1000);
    rig_panel("vp724", "bass 9");
    crash(SHOW);
    rig_run(15000);
    assert_string_equal(rig_retained("av/gateway/state/scene"), "None");
    rig_panel("wall", "signal OFF");
    rig_run(15000);
    assert_string_equal(rig_held("wall", "input"), "DVI");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(values_stand_until_they_are_read_again),
        cmocka_unit_test(a_recalled_value_gives_way_to_the_devices_word_and_heals_an_emptied_broker),
        cmocka_unit_test(nonsense_on_the_broker_is_not_recalled),
        cmocka_unit_test(a_reload_that_changes_a_device_keeps_its_values_too),
        cmocka_unit_test(after_a_crash_a_dead_device_and_its_gateway_are_never_both_online),
        cmocka_unit_test(after_a_crash_a_healthy_device_does_not_blink),
        cmocka_unit_test(an_old_connections_will_is_answered),
        cmocka_unit_test(a_show_is_still_guarded_after_a_restart),
        cmocka_unit_test(a_scene_whose_values_have_changed_is_not_in_effect_after_a_restart),
    };
    return cmocka_run_group_tests(tests, NULL, rig_stop);
}
