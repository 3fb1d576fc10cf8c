/* Promise 7, discovery, and reloads. */
#include "av2mqtt/base/text.h"
#include "support/rig.h"

static int topics_with(const char *part)
{
    const char *topic;
    json_t *payload;
    int count = 0;
    json_object_foreach(rig.retained, topic, payload) count += strstr(topic, part) != NULL;
    return count;
}

TEST(the_tree_is_republished_whole_after_a_reconnect_and_a_birth)
{
    rig_start_settled(ANNOUNCED);
    json_object_del(rig.retained, "av/vp724/health");
    json_object_del(rig.retained, "av/wall/health");
    json_t *before = json_deep_copy(rig.retained);
    for (int birth = 0; birth <= 1; birth++) {
        json_object_clear(rig.retained);
        if (birth)
            rig_send("homeassistant/status", "online");
        else
            rig_connect(true);
        rig_run(1100);
        assert_int_equal(
            json_object_del(rig.retained, "av/vp724/health") + json_object_del(rig.retained, "av/wall/health"), 0);
        assert_true(json_equal(rig.retained, before));
    }
    json_decref(before);
}

TEST(a_restart_does_not_blink_the_state)
{
    rig_start_settled(ANNOUNCED);
    rig_restart(ANNOUNCED);
    rig_run(15000);
    assert_string_equal(rig_history("av/vp724/state/bass"), "6");
    assert_string_equal(rig_history("av/vp724/availability"), "online");
}

#define MAPPED                                                                                                         \
    "mappings = ({ state_topic = \"desk/in\"; device = \"wall\"; property = \"input\"; }); scenes = ({ name = \"x\"; " \
    "steps = ({ wait_ms = 1; }); });"
#define RENAMED                                                                                                        \
    "devices = ({ name = \"vp724\"; profile = \"vp723\"; port = \"/dev/scaler\"; properties = { sog = { hidden = "     \
    "true; }; }; }, { name = \"screen\"; profile = \"ledsync820c\"; port = \"/dev/wall\"; });"

TEST(what_left_the_configuration_is_cleared)
{
    for (int reload = 0; reload <= 1; reload++) {
        rig_start_settled(ANNOUNCED MAPPED);
        json_object_set_new(rig.retained, "av/other/state/input", json_string("DVI"));
        assert_true(topics_with("wall") > 20 && topics_with("key_vga2") && topics_with("sog/config") &&
                    topics_with("scene_x") && topics_with("desk/in"));
        if (reload)
            rig_reload(RENAMED);
        else
            rig_restart(RENAMED);
        rig_run(15000);
        assert_int_equal(topics_with("wall") + topics_with("key_vga2") + topics_with("sog/config") +
                             topics_with("scene_x") + topics_with("desk/in"),
                         0);
        assert_true(topics_with("screen") > 20 && topics_with("av/other/") && topics_with("state/sog"));
    }
    rig_restart(RENAMED "homeassistant = { enabled = false; };");
    rig_run(1000);
    assert_int_equal(topics_with("homeassistant"), 0);
}

TEST(a_device_that_another_gateway_cleared_is_republished)
{
    rig_start_settled(ANNOUNCED);
    rig_send("av/wall/availability", "");
    rig_run(300);
    assert_string_equal(rig_history("av/wall/availability"), "online");
    assert_string_equal(rig_history("av/vp724/availability"), "");
}

TEST(the_record_of_500_devices_fits_a_message)
{
    struct buffer text = {0};
    buffer_add_text(&text, "devices = (");
    for (int i = 0; i < 500; i++)
        buffer_printf(&text, "{ name = \"d%d\"; profile = \"vp724\"; port = \"/dev/%d\"; },", i, i);
    buffer_add_text(&text, "); homeassistant = { enabled = true; };");
    struct hub *hub = hub_new(load_text(text.data), (struct hub_host){0}, 0);
    struct bridge *bridge = bridge_new(hub);
    size_t length = 0;
    bridge_connected(bridge);
    for (struct message *message; (message = bridge_next_message(bridge, 0)); message_free(message))
        if (text_same(message->topic, "av/gateway/meta"))
            length = message->length;
    assert_in_range(length, 1000, 32768);
    hub_free(hub);
    bridge_free(bridge);
    buffer_free(&text);
}

TEST(discovery_has_stable_ids_and_a_tidy_page)
{
    const char *topic;
    json_t *payload;
    int everyday = 0;
    rig_start_settled(ANNOUNCED);
    json_object_foreach(rig.retained, topic, payload) everyday +=
        strstr(topic, "av2mqtt_gateway_vp724") && !strstr(json_string_value(payload), "entity_category");
    assert_int_equal(everyday, 12);
    assert_int_equal(topics_with("factory_reset"), 0);
    assert_int_equal(topics_with("/av2mqtt_gateway_vp724/"), 91 + 40 + 6 + 2 + 8);
    assert_contains(rig_retained("homeassistant/select/av2mqtt_gateway_vp724/input/config"),
                    "\"unique_id\":\"av2mqtt_gateway_vp724_input\"");
    assert_contains(rig_retained("homeassistant/number/av2mqtt_gateway_vp724/timing_h_total/config"),
                    "\"enabled_by_default\":false");
    assert_contains(rig_retained("homeassistant/button/av2mqtt_gateway_vp724/power_on/config"),
                    "\"availability\":[{\"topic\":\"av/gateway/availability\"}]");
}

TEST(a_bad_file_changes_nothing_and_is_reported)
{
    rig_start_settled(ANNOUNCED);
    json_t *result = rig_reload("devices = (\n{ name = \"x\"; });");
    assert_string_equal(field(result, "status"), "invalid");
    assert_contains(field(result, "error"), "test.conf:2: port is missing");
    assert_contains(field(rig_reload(ANNOUNCED "mqtt = { base_topic = \"x\"; };"), "error"), "needs a restart");
    rig_run(2000);
    assert_contains(rig_retained("av/gateway/health"), "needs a restart");
    assert_contains(rig.log.data, "test.conf:2: port is missing");
    assert_string_equal(field(rig_ask("av/wall/set/input", "DVI"), "status"), "ok");
}

TEST(a_reload_does_not_interrupt_unchanged_devices_or_scenes)
{
#define SLOW "scenes = ({ name = \"slow\"; steps = ({ wait_ms = 2000; }, { vp724 = { blank = true; }; }); });"
    rig_start_settled(ANNOUNCED SLOW);
    for (int i = 0; i < 10; i++)
        rig_send("av/vp724/set/key", "down");
    rig_send("av/gateway/set/scene", "slow");
    rig_reload("devices = ({ name = \"wall\"; profile = \"ledsync820c\"; port = \"/dev/wall\"; reply_format = "
               "\"byte\"; }, { name = \"vp724\"; profile = \"vp724\"; port = \"/dev/scaler\";"
               "poll_ms = 500; properties = { input = { labels = ((\"VGA1\", \"Lectern\")); }; }; });" SLOW);
    rig_run(5000);
    assert_int_equal(count_of(rig_statuses(), "ok"), 12);
    assert_int_equal(rig_line("vp724")->opens, 1);
    assert_int_equal(rig_line("wall")->opens, 2);
    assert_null(strstr(rig_history("av/vp724/availability"), "offline"));
    assert_string_equal(rig_retained("av/vp724/state/input"), "Lectern");
    assert_string_equal(rig_held("vp724", "blank"), "ON");
}

TEST(results_for_an_absent_broker_are_bounded)
{
    rig_start_settled(ANNOUNCED);
    rig_connect(false);
    for (int i = 0; i < 30000; i++)
        rig_send("av/vp724/set/volume", "loud");
    rig_connect(true);
    rig_run(0);
    assert_in_range(json_array_size(rig.results), 10000, 20000);
    assert_int_equal(count_of(rig.log.data, "\n"), 2);
}

TEST(a_response_topic_is_answered_unless_it_is_one_of_ours)
{
    static const char *const topics[] = {"replies/me", "av/vp724/set/key", "av/vp724/state/input", "replies/#"};
    rig_start_settled(ANNOUNCED);
    for (int i = 0; i < COUNT(topics); i++) {
        struct message *message = message_new(memory_text("av/wall/get/signal"), memory_text(""), false);
        message->response_topic = memory_text(topics[i]);
        rig_deliver(message);
        rig_await_results(i + 1);
        assert_int_equal(strstr(rig_history(topics[i]), "\"status\":\"ok\"") != NULL, i == 0);
    }
}

TEST(a_reload_does_not_wait_for_a_warm_up)
{
#define WARMING(input)                                                                                                 \
    "devices = (" WALL ", { name = \"beamer\"; profile = \"epson\"; port = \"/dev/b\"; }); scenes = ({ name = "        \
    "\"on\"; steps = ({ beamer = { power = true; input = \"" input "\"; }; }); });"
    rig_start_settled(WARMING("LAN"));
    rig_ask("av/beamer/set/power", "OFF");
    rig_panel("beamer", "option warm-up-ms 35000");
    rig_send("av/gateway/set/scene", "on");
    rig_run(3000);
    rig_reload(WARMING("USB"));
    assert_in_range(json_integer_value(json_object_get(rig_await_results(3), "elapsed_ms")), 0, 1400);
    assert_string_equal(field(rig_ask("av/gateway/set/scene", "on"), "status"), "ok");
    assert_null(strstr(rig_history("av/beamer/availability"), "offline"));
}

TEST(after_a_reconnect_state_still_comes_before_its_result)
{
    rig_start_settled(ANNOUNCED);
    rig_send("av/wall/set/input", "DVI");
    rig_connect(false);
    rig_run(2000);
    rig_forget();
    rig_connect(true);
    rig_run(0);
    assert_string_equal(rig.messages[0].message->topic, "av/wall/state/input");
    assert_string_equal(rig.messages[1].message->topic, "av/wall/result");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_tree_is_republished_whole_after_a_reconnect_and_a_birth),
        cmocka_unit_test(a_restart_does_not_blink_the_state),
        cmocka_unit_test(what_left_the_configuration_is_cleared),
        cmocka_unit_test(a_device_that_another_gateway_cleared_is_republished),
        cmocka_unit_test(the_record_of_500_devices_fits_a_message),
        cmocka_unit_test(discovery_has_stable_ids_and_a_tidy_page),
        cmocka_unit_test(a_bad_file_changes_nothing_and_is_reported),
        cmocka_unit_test(a_reload_does_not_interrupt_unchanged_devices_or_scenes),
        cmocka_unit_test(results_for_an_absent_broker_are_bounded),
        cmocka_unit_test(a_response_topic_is_answered_unless_it_is_one_of_ours),
        cmocka_unit_test(a_reload_does_not_wait_for_a_warm_up),
        cmocka_unit_test(after_a_reconnect_state_still_comes_before_its_result),
    };
    return cmocka_run_group_tests(tests, NULL, rig_stop);
}
