/* Tests on values, the steps wait_for and publish, and limits on numbers. */
#include "av2mqtt/base/text.h"
#include "support/siblings.h"

#define SET_SCENE "av/gateway/set/scene"
#define RING "publish = { topic = \"bell\"; payload = \"ring\"; };"
#define SCENES(steps) "scenes = ({ name = \"s\"; steps = (" steps "); });"
#define RINGS_ON(trigger) BOTH SCENES("{" RING "}") "triggers = ({ scene = \"s\";" trigger "});"

static int rings(void)
{
    rig_run(3000);
    return count_of(rig_history("bell"), "ring");
}

TEST(a_range_fires_on_entering_it_and_holds_for_its_time)
{
    rig_start_settled(RINGS_ON("device = \"vp724\"; property = \"volume\"; above = 20; below = 30; for_ms = 1500;"));
    static const char *const moves[] = {"volume 20", "volume 21", "volume 29", "volume 30", "volume 25"};
    static const int expected[] = {0, 1, 1, 1, 2};
    for (int i = 0; i < COUNT(moves); i++) {
        rig_panel("vp724", moves[i]);
        assert_int_equal(rings(), expected[i]);
    }
}

TEST(a_sensor_fires_when_its_number_enters_the_range)
{
    rig_start_settled(RINGS_ON("topic = \"rack\"; field = \"celsius\"; above = 40.5;"));
    static const char *const payloads[] = {"{\"celsius\": 40.5}",   "{\"celsius\": 41}", "{\"battery\": 5}",
                                           "{\"celsius\": \"42\"}", "{\"celsius\": 3}",  "{\"celsius\": 99}"};
    static const int expected[] = {0, 1, 1, 1, 1, 2};
    for (int i = 0; i < COUNT(payloads); i++) {
        rig_send("rack", payloads[i]);
        assert_int_equal(rings(), expected[i]);
    }
}

TEST(every_test_of_when_must_hold_and_an_unknown_value_holds_none)
{
    rig_start(RINGS_ON("topic = \"door\"; when = ({ device = \"vp724\"; property = \"power_state\"; equals = "
                       "\"standby\"; }, { device = \"wall\"; property = \"brightness\"; below = 3; });"));
    rig_panel("vp724", "power OFF");
    rig_panel("wall", "brightness 2");
    rig_send("door", "x");
    assert_int_equal(rings(), 0);
    rig_send("door", "x");
    assert_int_equal(rings(), 1);
    rig_plug("wall", false);
    rig_run(3000);
    rig_send("door", "x");
    rig_plug("wall", true);
    rig_panel("vp724", "power ON");
    assert_int_equal(rings(), 1);
    rig_send("door", "x");
    assert_int_equal(rings(), 1);
}

#define AWAITS_SIGNAL                                                                                                  \
    BOTH SCENES("{ wait_for = { device = \"wall\"; property = \"signal\"; equals = \"ON\"; timeout_ms = 8000; }; }, "  \
                "{ vp724 = { blank = true; };" RING "}")

TEST(wait_for_goes_on_as_soon_as_a_fresh_read_passes)
{
    rig_start_settled(AWAITS_SIGNAL);
    rig_panel("wall", "signal OFF");
    rig_send(SET_SCENE, "s");
    assert_int_equal(rings(), 0);
    rig_panel("wall", "signal ON");
    json_t *result = rig_await_results(1);
    assert_string_equal(field(result, "status"), "ok");
    assert_string_equal(field(result, "published"), "[{\"status\":\"sent\",\"topic\":\"bell\"}]");
    assert_in_range(elapsed_ms(result), 3000, 3800);
}

TEST(a_wait_for_that_times_out_ends_the_scene)
{
    rig_start_settled(AWAITS_SIGNAL);
    rig_panel("wall", "signal OFF");
    json_t *result = rig_ask(SET_SCENE, "s");
    assert_string_equal(field(result, "status"), "timeout");
    assert_int_equal(elapsed_ms(result), 8000);
    assert_contains(field(result, "message"), "Scene S: waiting for Input signal to be ON on wall failed");
    assert_string_equal(field(result, "devices.vp724.status"), "cancelled");
    rig_panel("wall", "signal ON");
    assert_int_equal(rings(), 0);
    assert_string_equal(rig_writes("vp724"), "");
    assert_string_equal(rig_retained("av/gateway/state/scene"), "None");
}

TEST(a_wait_for_that_times_out_also_tells_what_failed_before_it)
{
    rig_start_settled(BOTH SCENES("{ vp724 = { blank = true; }; }, { wait_for = { device = \"wall\"; property = "
                                  "\"signal\"; equals = \"OFF\"; timeout_ms = 1000; }; }"));
    rig_plug("vp724", false);
    rig_run(5000);
    json_t *result = rig_ask(SET_SCENE, "s");
    assert_string_equal(field(result, "status"), "timeout");
    assert_string_equal(field(result, "error"),
                        "wait_for wall signal: it did not happen within 1000 ms, so the rest was left out; before "
                        "that, vp724 blank: the device is offline; nothing was sent");
    assert_contains(field(result, "message"), "left out. Before that, setting Blank to ON on vp724 failed: the device");
}

TEST(wait_for_follows_power_state_and_slow_values)
{
    rig_start_settled(BOTH SCENES("{ wait_for = { device = \"vp724\"; property = \"power_state\"; equals = \"on\"; }; "
                                  "}, { wait_for = { device = \"vp724\"; property = \"bass\"; below = 3; }; }"));
    rig_panel("vp724", "power OFF");
    rig_send(SET_SCENE, "s");
    rig_run(3000);
    rig_panel("vp724", "power ON");
    rig_run(3000);
    rig_panel("vp724", "bass 1");
    assert_in_range(elapsed_ms(rig_await_results(1)), 6000, 6600);
    assert_string_equal(rig_statuses(), "ok");
}

TEST(without_a_broker_a_publish_fails_by_name_and_is_never_sent)
{
    for (int is_stalled = 0; is_stalled < 2; is_stalled++) {
        rig_start_settled(BOTH SCENES("{" RING "}, { vp724 = { blank = true; }; }"));
        if (is_stalled)
            rig.connected = false;
        else
            rig_connect(false);
        rig_send(SET_SCENE, "s");
        rig_run(is_stalled ? 2500 : 500);
        assert_string_equal(rig_held("vp724", "blank"), "ON");
        rig_connect(true);
        assert_int_equal(rings(), 0);
        assert_string_equal(rig_statuses(), "offline");
        assert_contains(rig.log.data, "scene s: offline: publish bell: the broker ");
    }
}

TEST(a_publish_is_retained_only_if_asked_and_keeps_its_text)
{
    rig_start_settled(
        BOTH SCENES("{" RING "}, { publish = { topic = \"mood\"; payload = \" 100% \\\"é\\\" \"; retain = true; }; }"));
    assert_string_equal(field(rig_ask(SET_SCENE, "s"), "status"), "sent");
    assert_string_equal(rig_retained("bell"), "(none)");
    assert_string_equal(rig_retained("mood"), " 100% \"é\" ");
}

TEST(a_loop_through_another_program_ends)
{
    rig_start_settled(RINGS_ON("topic = \"echo\";"));
    rig_send("echo", "x");
    for (int heard = 0; heard < 1000; heard++) {
        rig_run(10);
        if (count_of(rig_history("bell"), "ring") == heard)
            break;
        rig_send("echo", "x");
    }
    assert_int_equal(rings(), 60);
    assert_contains(rig.log.data, "looks like a loop");
}

TEST(a_device_called_publish_or_wait_for_keeps_its_meaning)
{
    rig_start_settled(QUIET "devices = ({ name = \"publish\"; profile = \"vp724\"; port = \"/dev/a\"; }, { name = "
                            "\"wait_for\"; profile = \"vp724\"; port = \"/dev/b\"; });" SCENES(
                                "{ publish = { volume = 3; }; wait_for = { volume = 4; }; }"));
    rig_ask(SET_SCENE, "s");
    assert_string_equal(rig_writes("publish"), "Y 1 34 3\\r");
    assert_string_equal(rig_writes("wait_for"), "Y 1 34 4\\r");
}

TEST(check_names_each_misuse_with_its_line)
{
#define PUBLISHES(topic)                                                                                               \
    "scenes = ({ name = \"p\"; steps = ({ publish = { topic = \"" topic "\"; payload = \"x\"; }; }); });"
#define TRIGGER(keys) SCENES("{ wait_ms = 1; }") "triggers = ({ scene = \"s\"; " keys " });"
#define VOLUME "device = \"vp724\"; property = \"volume\";"
    static const char *const cases[][2] = {
        {PUBLISHES("av/vp724/set/input"), "would feed the gateway's own input"},
        {PUBLISHES("av/gateway/set/scene"), "would feed the gateway's own input"},
        {PUBLISHES("av/wall/raw"), "this topic is the gateway's own"},
        {PUBLISHES("av/wall/state/input"), "the gateway already publishes here"},
        {PUBLISHES("homeassistant/status"), "would feed the gateway's own input"},
        {PUBLISHES("a/b") "triggers = ({ topic = \"a/#\"; scene = \"p\"; });", "own input \"a/#\""},
        {PUBLISHES("a/b") "mappings = ({ topic = \"+/b\";" VOLUME "});", "own input \"+/b\""},
        {PUBLISHES("a/b") "mappings = ({ state_topic = \"a/b\";" VOLUME "});", "a mapping publishes its state here"},
        {PUBLISHES("a/+"), "wildcards"},
        {SCENES("{ publish = { topic = \"a\"; }; }"), "payload is missing"},
        {SCENES("{ publish = \"a\"; }"), "publish must be a group"},
        {SCENES("{ wait_for = {" VOLUME "}; }"), "equals is missing"},
        {SCENES("{ wait_for = {" VOLUME "equals = 3; timeout_ms = 0; }; }"),
         "timeout_ms must be a whole number from 1"},
        {SCENES("{ wait_for = { device = \"vp724\"; property = \"key\"; equals = \"dvi\"; }; }"),
         "is read from the device"},
        {TRIGGER("at = \"24:00\";"), "at must be a local time"},
        {TRIGGER("at = \"7:5\";"), "at must be a local time"},
        {TRIGGER("at = \"7:30 pm\";"), "at must be a local time"},
        {TRIGGER("at = 730;"), "at must be a local time"},
        {TRIGGER("at = \"7:30\"; days = [\"mom\"];"), "did you mean \"mon\""},
        {TRIGGER("at = \"7:30\"; days = [];"), "days is empty"},
        {TRIGGER("at = \"7:30\"; for_ms = 5;"), "unknown key \"for_ms\""},
        {TRIGGER("topic = \"t\"; days = [\"mon\"];"), "unknown key \"days\""},
        {TRIGGER(VOLUME "above = 9; below = 3;"), "no number is both above 9 and below 3"},
        {TRIGGER(VOLUME "above = 9; equals = 3;"), "either equals, or above and below"},
        {TRIGGER(VOLUME "above = 70;"), "can never hold"},
        {TRIGGER("device = \"vp724\"; property = \"input\"; above = 1;"), "above and below are for numbers"},
        {TRIGGER("topic = \"t\"; when = ({ device = \"nobody\"; property = \"x\"; equals = 1; });"), "unknown device"},
        {TRIGGER("topic = \"t\"; when = ();"), "when is empty"},
    };
    for (int i = 0; i < COUNT(cases); i++) {
        char *text = text_format(ANNOUNCED "\n\n%s", cases[i][0]);
        assert_null(load_text(text));
        assert_contains(last_problems(), cases[i][1]);
        assert_true(text_starts(last_problems(), "test.conf:3: "));
        free(text);
    }
}

#define LIMITED(settings)                                                                                              \
    QUIET "devices = ({ name = \"d\"; profile = \"vp724\"; port = \"/dev/d\"; properties = {" settings "}; });"

TEST(min_and_max_bound_what_is_set_and_not_what_is_reported)
{
    rig_start_settled(LIMITED("volume = { min = 2; max = 20.5; label = \"Level\"; };"));
    assert_string_equal(field(rig_ask("av/d/set/volume", "21"), "error"),
                        "the configuration limits volume to: 2 to 20");
    rig_ask("av/d/set", "{\"mute\": true, \"volume\": 1}");
    assert_string_equal(rig_statuses(), "refused refused");
    assert_string_equal(rig_writes("d"), "");
    assert_string_equal(field(rig_ask("av/d/set/volume", "{\"by\": 9}"), "properties.volume.value"), "20");
    assert_string_equal(field(rig_ask("av/d/set/volume", "INCREASE"), "properties.volume.value"), "20");
    rig_panel("d", "volume 30");
    rig_await("av/d/state/volume", "30");
    assert_string_equal(field(rig_ask("av/d/set/volume", "UP"), "properties.volume.value"), "30");
    assert_string_equal(field(rig_ask("av/d/set/volume", "decrease"), "properties.volume.value"), "29");
    assert_contains(rig_retained("av/d/meta"),
                    "\"label\":\"Level\",\"access\":\"read-write\",\"display\":\"everyday\",\"min\":2,\"max\":20,");
}

TEST(limits_hold_for_the_fields_of_a_window_and_for_scenes)
{
    rig_start_settled(QUIET "devices = ({ name = \"d\"; profile = \"ledsync820c\"; port = \"/dev/d\"; properties = { "
                            "window_x = { max = 100; }; }; });");
    assert_string_equal(field(rig_ask("av/d/set/window", "64x64+101+0"), "status"), "refused");
    static const char *const cases[][2] = {
        {LIMITED("volume = { max = 99; };"), "max must lie within the device's own range, 0 to 32"},
        {LIMITED("volume = { min = 9; max = 3; };"), "min must be at least one step below max"},
        {LIMITED("input = { max = 3; };"), "min and max are for numbers"},
        {LIMITED("volume = { max = 9; };") SCENES("{ d = { volume = 10; }; }"),
         "the configuration limits volume to: 0 to 9"},
    };
    for (int i = 0; i < COUNT(cases); i++) {
        assert_null(load_text(cases[i][0]));
        assert_contains(last_problems(), cases[i][1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_range_fires_on_entering_it_and_holds_for_its_time),
        cmocka_unit_test(a_sensor_fires_when_its_number_enters_the_range),
        cmocka_unit_test(every_test_of_when_must_hold_and_an_unknown_value_holds_none),
        cmocka_unit_test(wait_for_goes_on_as_soon_as_a_fresh_read_passes),
        cmocka_unit_test(a_wait_for_that_times_out_ends_the_scene),
        cmocka_unit_test(a_wait_for_that_times_out_also_tells_what_failed_before_it),
        cmocka_unit_test(wait_for_follows_power_state_and_slow_values),
        cmocka_unit_test(without_a_broker_a_publish_fails_by_name_and_is_never_sent),
        cmocka_unit_test(a_publish_is_retained_only_if_asked_and_keeps_its_text),
        cmocka_unit_test(a_loop_through_another_program_ends),
        cmocka_unit_test(a_device_called_publish_or_wait_for_keeps_its_meaning),
        cmocka_unit_test(check_names_each_misuse_with_its_line),
        cmocka_unit_test(min_and_max_bound_what_is_set_and_not_what_is_reported),
        cmocka_unit_test(limits_hold_for_the_fields_of_a_window_and_for_scenes),
    };
    return cmocka_run_group_tests(tests, NULL, rig_stop);
}
