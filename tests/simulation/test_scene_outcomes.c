/* Scenes among slow, lagging and dead devices. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/io/system.h"
#include "support/siblings.h"

#define SCENE(name, steps) "{ name = \"" name "\"; steps = (" steps "); }"
#define SET_SCENE "av/gateway/set/scene"

/* config/hall.conf, with a port for each device. */
static void start_hall(void)
{
    struct buffer file = {0}, text = {0};
    assert_int_equal(system_read_file("config/hall.conf", FILE_MAX, &file), 0);
    const char *rest = file.data;
    for (const char *at; (at = strstr(rest, "\"simulator\"")); rest = at + strlen("\"simulator\""))
        buffer_printf(&text, "%.*s\"/dev/%d\"", (int)(at - rest), rest, (int)(at - file.data));
    buffer_add_text(&text, rest);
    rig_start_settled(text.data);
    buffer_free(&file);
    buffer_free(&text);
}

TEST(the_halls_failover_does_not_cancel_its_show)
{
    start_hall();
    rig_panel("vp724", "blank ON");
    rig_panel("vp724", "option warm-up-ms 6000");
    rig_ask(SET_SCENE, "standby");
    rig_ask(SET_SCENE, "off");
    rig_run(5000);
    rig_forget();
    rig_send(SET_SCENE, "show");
    rig_run(300);
    rig_panel("wall", "signal OFF");
    rig_run(6000);
    rig_panel("wall", "signal ON");
    rig_run(20000);
    assert_string_equal(rig_statuses(), "ok");
    assert_string_equal(rig_held("vp724", "blank"), "OFF");
    assert_string_equal(rig_retained("av/gateway/state/scene"), "show");
    assert_string_equal(rig_history("zigbee2mqtt/house lights/set"), "{\"brightness\": 20}");
    rig_panel("wall", "signal OFF");
    assert_in_range(rig_await("av/wall/state/input", "Holding slide"), 2000, 3500);
}

TEST(a_change_during_the_run_counts_from_its_end)
{
    static const int for_ms[] = {0, 2000};
    for (int i = 0; i < COUNT(for_ms); i++) {
        char *text = text_format(
            BOTH "scenes = (" SCENE("show", "{ wall = { input = \"DVI\"; }; wait_ms = 8000; }") "," SCENE(
                "backup",
                "{ wall = { input = \"V1\"; }; }") ");"
                                                   "triggers = ({ device = \"wall\"; property = \"signal\"; equals = "
                                                   "\"OFF\"; for_ms = %d; during = \"show\"; scene = \"backup\"; });",
            for_ms[i]);
        rig_start_settled(text);
        rig_send(SET_SCENE, "show");
        rig_run(1000);
        rig_panel("wall", "signal OFF");
        assert_string_equal(field(rig_await_results(1), "status"), "ok");
        assert_in_range(rig_await("av/wall/state/input", "V1"), for_ms[i], for_ms[i] + 800);
        free(text);
    }
}

TEST(a_scene_does_not_trust_a_read_that_lags_behind_a_key)
{
    rig_start_settled(BOTH "scenes = (" SCENE("vga", "{ vp724 = { input = \"VGA1\"; }; }") ");");
    rig_ask("av/vp724/set/input", "VGA1");
    rig_panel("vp724", "option lag-ms 300");
    rig_send("av/vp724/set/key", "dvi");
    rig_send(SET_SCENE, "vga");
    rig_await_results(3);
    rig_run(3000);
    assert_string_equal(rig_statuses(), "ok ok ok");
    assert_string_equal(rig_held("vp724", "input"), "VGA1");
}

TEST(a_real_failure_outranks_superseded_and_is_logged)
{
    rig_start_settled(
        BOTH "scenes = (" SCENE("show", "{ vp724 = { bass = 1; volume = 5; }; wall = { input = \"V2\"; }; }") ");");
    rig_plug("wall", false);
    rig_run(5000);
    rig_send(SET_SCENE, "show");
    rig_send("av/vp724/set/volume", "9");
    json_t *result = rig_await_results(2);
    assert_string_equal(field(result, "devices.vp724.status"), "superseded");
    assert_string_equal(field(result, "status"), "offline");
    assert_string_equal(field(result, "message"),
                        "Scene Show: setting Input to V2 on wall failed: the device is offline; nothing was sent");
    assert_contains(rig.log.data, "scene show: offline: wall input: ");
}

TEST(a_scene_that_cannot_be_read_back_is_current_only_if_it_ran)
{
    rig_start_settled(BOTH "scenes = (" SCENE("keys", "{ vp724 = { key = \"freeze\"; }; }") "," SCENE(
        "louder", "{ vp724 = { volume = \"UP\"; }; }") ");");
    rig_panel("vp724", "option mute on");
    rig_await("av/vp724/availability", "offline");
    rig_ask(SET_SCENE, "keys");
    rig_ask(SET_SCENE, "louder");
    rig_panel("vp724", "option mute off");
    rig_run(10000);
    assert_string_equal(rig_statuses(), "offline offline");
    assert_string_equal(rig_history("av/gateway/state/scene"), "");
    rig_ask(SET_SCENE, "keys");
    assert_string_equal(rig_retained("av/gateway/state/scene"), "keys");
}

static bool has_input_and_level(const struct profile *profile)
{
    int input = profile_find(profile, "input");
    return input != NO_INDEX && profile->properties[input].readable && profile->properties[input].writable &&
           plain_property(profile) != NO_INDEX;
}

static void make_the_input_stick(const struct profile *profile)
{
    const struct property *level = &profile->properties[plain_property(profile)],
                          *input = &profile->properties[profile_find(profile, "input")];
    char *before = memory_text(rig_held("d", level->name));
    char *payload = text_format("{\"input\": \"%s\", \"%s\": %.15g}",
                                input->choices[text_same(rig_held("d", "input"), input->choices[0].name)].name,
                                level->name, value_scaled(level, level->minimum));
    rig_panel("d", "option ignore-sets 2");
    json_t *result = rig_ask("av/d/set", payload);
    rig_run(3000);
    assert_string_equal(field(result, "status"), "mismatch");
    assert_string_equal(field(json_object_get(json_object_get(result, "properties"), level->name), "status"),
                        "cancelled");
    assert_string_equal(rig_held("d", level->name), before);
    free(before);
    free(payload);
}

TEST(what_follows_a_failed_input_is_not_written)
{
    for_each_profile(has_input_and_level, "", "", make_the_input_stick);
    rig_start_settled(BOTH);
    rig_panel("vp724", "option ignore-sets 1");
    rig_ask("av/vp724/set", "{\"input\": \"DVI\", \"brightness\": 5}");
    rig_run(3000);
    assert_string_equal(rig_writes("vp724"), "Y 3 0 2\\r");
}

TEST(a_failure_is_one_sentence_with_labels)
{
    rig_start_settled(QUIET
                      "devices = ({ name = \"d\"; profile = \"vp724\"; port = \"/dev/d\"; label = \"Hall <scaler>\";"
                      "properties = { input = { label = \"Source\"; labels = ((\"DVI\", \"Laptop\")); }; }; });");
    assert_string_equal(field(rig_ask("av/d/set/input", "VGA2"), "message"), "(none)");
    assert_string_equal(field(rig_ask("av/d/set/volume", "99"), "message"),
                        "Hall <scaler>: setting Volume failed: \"99\" is out of range for volume");
    rig_plug("d", false);
    assert_string_equal(field(rig_ask("av/d/set/input", "DVI"), "message"),
                        "Hall <scaler>: setting Source to Laptop failed: the device is offline; nothing was sent");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_halls_failover_does_not_cancel_its_show),
        cmocka_unit_test(a_change_during_the_run_counts_from_its_end),
        cmocka_unit_test(a_scene_does_not_trust_a_read_that_lags_behind_a_key),
        cmocka_unit_test(a_real_failure_outranks_superseded_and_is_logged),
        cmocka_unit_test(a_scene_that_cannot_be_read_back_is_current_only_if_it_ran),
        cmocka_unit_test(what_follows_a_failed_input_is_not_written),
        cmocka_unit_test(a_failure_is_one_sentence_with_labels),
    };
    return cmocka_run_group_tests(tests, NULL, rig_stop);
}
