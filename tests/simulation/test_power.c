/* Power and state: "Power" in docs/topics.md. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/drivers/driver.h"
#include "support/siblings.h"

#define ALONE(profile, keys)                                                                                           \
    QUIET "devices = ({ name = \"d\"; profile = \"" profile "\"; port = \"/dev/d\";" keys " });"
#define POWER "av/d/state/power"
#define POWER_STATE "av/d/state/power_state"
#define AVAILABILITY "av/d/availability"

static void switch_off_into_silence(const struct profile *profile)
{
    rig_panel("d", "option standby silent");
    json_t *result = rig_ask("av/d/set/power", "OFF");
    assert_string_equal(field(result, "status"), "ok");
    assert_in_range(elapsed_ms(result), 0, 5000);
    assert_string_equal(rig_retained(POWER), "OFF");
    rig_run(200 * 1000);
    assert_string_equal(rig_history(POWER), "OFF");
    assert_string_equal(rig_retained(POWER_STATE), "standby");
    assert_string_equal(rig_history(AVAILABILITY), "");
    assert_string_equal(buffer_text(&rig.log), "");
    rig_send("av/d/set/power", "ON");
    rig_run(400 + profile->gap_ms);
    assert_string_equal(rig_held("d", "power"), "ON");
    assert_string_equal(field(rig_await_results(2), "status"), "ok");
    rig_await(POWER_STATE, "on");
}

static bool acknowledges_off(const struct profile *profile)
{
    struct session session;
    struct plan plan = {0};
    if (!reads_power(profile))
        return false;
    session_start(&session, &(struct device_settings){.profile = profile});
    profile->driver->plan(
        &session, &(struct request){.kind = REQUEST_WRITE, .property = profile->power, .value = value_of(SWITCH_OFF)},
        &plan);
    session_end(&session);
    return plan.expects_reply && !plan.patience_ms;
}

TEST(an_acknowledged_off_and_then_silence_is_standby)
{
    for_each_profile(acknowledges_off, "", "", switch_off_into_silence);
}

TEST(a_device_may_acknowledge_off_with_its_new_state_alone)
{
    put_test_file("p.conf",
                  BYTES("driver = \"text\"; push = true; properties = { power = { kind = \"switch\"; wakes = true;"
                        "set = \"P{value}\"; get = \"P?\"; reply = \"P{value}\"; }; };"));
    rig_start_settled(ALONE("p.conf", ""));
    rig_panel("d", "option mute on");
    rig_send("av/d/set/power", "OFF");
    rig_await_frame("d", "P0");
    rig_run(10);
    rig_inject("d", BYTES("P0\r"));
    rig_run(60000);
    assert_string_equal(rig_statuses(), "ok");
    assert_string_equal(rig_history(POWER_STATE), "standby");
    assert_string_equal(rig_history(AVAILABILITY), "");
}

static void ignore_off(const struct profile *profile)
{
    (void)profile;
    rig_panel("d", "option ignore-sets 9");
    assert_string_equal(field(rig_ask("av/d/set/power", "OFF"), "status"), "mismatch");
    rig_run(5000);
    assert_string_equal(rig_retained(POWER), "ON");
    assert_string_equal(rig_retained(POWER_STATE), "on");
}

TEST(an_off_whose_read_back_still_says_on_is_a_mismatch)
{
    for_each_profile(reads_power, "", "", ignore_off);
}

static void fall_silent_unexplained(const struct profile *profile)
{
    rig_panel("d", "option standby silent");
    rig_panel("d", "option push off");
    rig_panel("d", "power OFF");
    rig_run(15000);
    assert_string_equal(rig_retained(AVAILABILITY), profile->silent_standby ? "online" : "offline");
    assert_string_equal(rig_retained(POWER_STATE), profile->silent_standby ? "standby" : "None");
}

TEST(unexplained_silence_is_offline)
{
    for_each_profile(reads_power, "", "", fall_silent_unexplained);
}

static void use_the_remote_on_a_silent_one(const struct profile *profile)
{
    (void)profile;
    rig_panel("d", "option standby silent");
    rig_panel("d", "power OFF");
    assert_in_range(rig_await(POWER, "OFF"), 0, 8000);
    rig_restart(sibling_configuration());
    rig_run(20000);
    assert_string_equal(rig_retained(POWER_STATE), "standby");
    assert_null(strstr(rig_history(AVAILABILITY), "offline"));
    rig_panel("d", "power ON");
    assert_in_range(rig_await(POWER_STATE, "on"), 0, 8000);
    rig_plug("d", false);
    assert_in_range(rig_await(AVAILABILITY, "offline"), 0, 2000);
}

TEST(with_silent_standby_any_silence_on_an_open_port_is_standby)
{
    for_each_profile(reads_power, "silent_standby = true;", "", use_the_remote_on_a_silent_one);
}

#define ON_SCENE "scenes = ({ name = \"on\"; steps = ({ d = { power = true; }; }); });"

static void boot_into_standby(const struct profile *profile)
{
    (void)profile;
    rig_panel("d", "option boot-ms 2000");
    rig_panel("d", "mains off");
    rig_run(15000);
    rig_panel("d", "mains on");
    assert_string_equal(field(rig_ask("av/gateway/set/scene", "on"), "status"), "ok");
    assert_string_equal(rig_held("d", "power"), "ON");
    rig_await(POWER_STATE, "on");
}

TEST(a_device_that_boots_into_standby_after_the_scene_began_ends_up_on)
{
    for_each_profile(reads_power, "", ON_SCENE, boot_into_standby);
}

static void lose_the_wake_frame(const struct profile *profile)
{
    (void)profile;
    rig_ask("av/d/set/power", "OFF");
    rig_run(200 * 1000);
    rig_panel("d", "option lose-wake 1");
    rig_ask("av/d/set/power", "ON");
    assert_string_equal(rig_statuses(), "ok ok");
    assert_string_equal(rig_held("d", "power"), "ON");
}

TEST(a_lost_power_on_is_repeated)
{
    for_each_profile(reads_power, "", "", lose_the_wake_frame);
}

TEST(power_on_is_repeated_gently_and_a_power_key_never)
{
    rig_start_settled(ALONE("vp724", ""));
    rig_panel("d", "mains off");
    rig_await(AVAILABILITY, "offline");
    assert_string_equal(field(rig_ask("av/d/set/power", "ON"), "status"), "timeout");
    assert_in_range(count_of(rig_writes("d"), "Y 6 0 1"), 2, 5);
    rig_panel("d", "mains on");
    rig_run(10000);
    assert_string_equal(rig_held("d", "power"), "OFF");
    rig_forget();
    rig_panel("d", "option lose-wake 1");
    rig_ask("av/d/set/key", "power");
    rig_run(30000);
    assert_string_equal(rig_writes("d"), "Y 0 2\\r");
}

static bool refuses(const struct profile *profile)
{
    static const char *const with_errors[] = {"vp724", "benq", "epson", "lg-tv", "samsung-mdc"};
    for (int i = 0; i < COUNT(with_errors); i++)
        if (text_same(profile->name, with_errors[i]))
            return true;
    return false;
}

static void refuse_everything_after_the_remote(const struct profile *profile)
{
    (void)profile;
    rig_panel("d", "option standby refuse");
    rig_panel("d", "power OFF");
    assert_in_range(rig_await(POWER, "None"), 0, 15000);
    rig_run(120 * 1000);
    assert_string_equal(rig_retained(POWER_STATE), "None");
    assert_string_equal(rig_retained(AVAILABILITY), "online");
    assert_int_equal(count_of(rig.log.data, "\n"), 1);
    assert_contains(rig.log.data, "is unknown, as its read is refused");
    assert_string_equal(field(rig_ask("av/d/set/power", "ON"), "status"), "ok");
    rig_await(POWER_STATE, "on");
}

TEST(a_device_that_refuses_every_read_is_not_on)
{
    for_each_profile(refuses, "", "", refuse_everything_after_the_remote);
}

static void refuse_a_set_in_standby(const struct profile *profile)
{
    (void)profile;
    rig_panel("d", "power OFF");
    rig_await(POWER_STATE, "standby");
    rig_panel("d", "refuse volume");
    json_t *result = rig_ask("av/d/set/volume", "5");
    assert_string_equal(field(result, "status"), "refused");
    assert_contains(field(result, "error"), "; it is in standby");
}

TEST(a_refusal_in_standby_says_so)
{
    for_each_profile(refuses, "", "", refuse_a_set_in_standby);
}

static void refuse_the_read_before_a_step(const struct profile *profile)
{
    (void)profile;
    rig_panel("d", "refuse volume");
    json_t *result = rig_ask("av/d/set/volume", "UP");
    assert_string_equal(field(result, "status"), "refused");
    assert_contains(field(result, "error"), "the device answered with an error: ");
    assert_in_range(rig_await("av/d/state/volume", "None"), 0, 15000);
    assert_string_equal(rig_retained(POWER), "ON");
}

TEST(a_command_whose_read_is_refused_is_refused_in_the_devices_words)
{
    for_each_profile(refuses, "", "", refuse_the_read_before_a_step);
    rig_start_settled(ALONE("lg-tv", ""));
    rig_panel("d", "option mute on");
    rig_send("av/d/set/volume", "UP");
    rig_await_frame("d", "kf 01");
    rig_run(20);
    rig_inject("d", BYTES("f 01 NG00x"));
    json_t *result = rig_await_results(1);
    assert_string_equal(field(result, "status"), "refused");
    assert_contains(field(result, "error"), "f 01 NG00");
}

TEST(epsons_codes_show_in_power_state)
{
    static const char *const codes[][2] = {{"code power 03", "cooling"},
                                           {"code power 04", "standby"},
                                           {"code power 02", "warming"},
                                           {"code power 01", "on"},
                                           {"code power 05", "fault"}};
    rig_start_settled(ALONE("epson", ""));
    for (int i = 0; i < COUNT(codes); i++) {
        rig_panel("d", codes[i][0]);
        rig_run(3000);
        assert_string_equal(rig_retained(POWER_STATE), codes[i][1]);
    }
    assert_string_equal(rig_history(POWER_STATE), "cooling standby warming on fault");
    assert_string_equal(rig_retained(POWER), "OFF");
}

static void warm_up(const struct profile *profile)
{
    (void)profile;
    rig_ask("av/d/set/power", "OFF");
    rig_run(200 * 1000);
    rig_panel("d", "option warm-up-ms 5000");
    rig_forget();
    assert_string_equal(field(rig_ask("av/d/set/power", "ON"), "status"), "ok");
    rig_run(10000);
    /* A device that neither acknowledges nor says so gives no sign that it is warming up. */
    assert_true(text_same(rig_history(POWER_STATE), "warming on") || text_same(rig_history(POWER_STATE), "on"));
    assert_string_equal(rig_history(AVAILABILITY), "");
}

TEST(a_warm_up_shows_and_ends)
{
    for_each_profile(reads_power, "", "", warm_up);
    rig_start_settled(ALONE("lg-tv", ""));
    warm_up(NULL);
    assert_string_equal(rig_history(POWER_STATE), "warming on");
}

static bool warms_up_long(const struct profile *profile)
{
    return reads_power(profile) && plain_property(profile) != NO_INDEX &&
           !profile->properties[plain_property(profile)].only_steps &&
           property_busy_ms(&profile->properties[profile->power], SWITCH_ON) > profile->busy_ms;
}

static void switch_on_blind_twice(const struct profile *profile)
{
    const struct property *level = &profile->properties[plain_property(profile)];
    rig_panel("d", "option warm-up-ms 4000");
    for (int round = 0; round < 2; round++) {
        char *wanted = text_format("%.15g", value_scaled(level, round ? level->maximum : level->minimum));
        char *payload = text_format("{\"power\": true, \"%s\": %s}", level->name, wanted);
        rig_panel("d", "power OFF");
        assert_string_equal(field(rig_ask("av/d/set", payload), "status"), "sent");
        rig_run(1000);
        assert_string_equal(rig_held("d", level->name), wanted);
        free(wanted);
        free(payload);
    }
}

TEST(without_feedback_the_second_power_on_waits_too)
{
    for_each_profile(warms_up_long, "feedback = false;", "", switch_on_blind_twice);
}

TEST(an_id_comes_back_as_it_was_sent)
{
    static const char *const ids[] = {"1766256312.123456", "1e3", "1.0", "-0", "123456789012345678901234567890",
                                      "\"a\\\"é\"",        "null"};
    rig_start_settled(ALONE("vp724", ""));
    for (int i = 0; i < COUNT(ids); i++) {
        char *payload = text_format("{\"value\": \"DVI\",\n \"id\" : %s }", ids[i]),
             *start = text_format("{\"id\":%s,\"status\":\"ok\"", ids[i]);
        rig_forget();
        rig_ask("av/d/set/input", payload);
        assert_contains(rig_history("av/d/result"), start);
        free(payload);
        free(start);
    }
    assert_string_equal(field(rig_ask("av/d/set/input", "{\"value\": \"id\", \"x\": {\"id\": 5}}"), "id"), "(none)");
}

static void refuse_from_the_start(const struct profile *profile)
{
    (void)profile;
    rig_panel("d", "option refuse-reads on");
    json_object_clear(rig.retained);
    rig_restart(sibling_configuration());
    rig_run(1000 * 1000);
    rig_panel("d", "power OFF");
    rig_panel("d", "option warm-up-ms 3000");
    rig_panel("d", "power ON");
    rig_panel("d", "option refuse-reads off");
    rig_run(8000);
    assert_string_equal(rig_retained("av/d/state/volume"), rig_held("d", "volume"));
}

TEST(a_device_that_stops_refusing_is_read_again_at_once)
{
    for_each_profile(refuses, "", "", refuse_from_the_start);
}

TEST(a_run_of_power_ons_does_not_keep_an_old_command_alive)
{
    rig_start_settled(ALONE("vp724", ""));
    rig_panel("d", "option error silence");
    rig_panel("d", "option refuse-reads on");
    rig_await(AVAILABILITY, "offline");
    rig_send("av/d/set/volume", "{\"id\": \"old\", \"by\": 1}");
    for (int i = 0; i < 12; i++) {
        rig_send("av/d/set/power", "ON");
        rig_run(5000);
    }
    assert_contains(rig_history("av/d/result"), "{\"id\":\"old\",\"status\":\"offline\"");
}

TEST(a_read_that_was_refused_from_the_start_is_not_forgotten)
{
    static const char *const refused[] = {"refuse power", "refuse volume"};
    for (int i = 0; i < COUNT(refused); i++) {
        rig_start(ALONE("samsung-mdc", ""));
        rig_panel("d", refused[i]);
        rig_run(5000 * 1000);
        rig_panel("d", i ? "restore volume" : "restore power");
        assert_in_range(rig_await(i ? "av/d/state/volume" : POWER, i ? "50" : "ON"), 0, i ? 61000 : 2000);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_acknowledged_off_and_then_silence_is_standby),
        cmocka_unit_test(a_device_may_acknowledge_off_with_its_new_state_alone),
        cmocka_unit_test(an_off_whose_read_back_still_says_on_is_a_mismatch),
        cmocka_unit_test(unexplained_silence_is_offline),
        cmocka_unit_test(with_silent_standby_any_silence_on_an_open_port_is_standby),
        cmocka_unit_test(a_device_that_boots_into_standby_after_the_scene_began_ends_up_on),
        cmocka_unit_test(a_lost_power_on_is_repeated),
        cmocka_unit_test(power_on_is_repeated_gently_and_a_power_key_never),
        cmocka_unit_test(a_device_that_refuses_every_read_is_not_on),
        cmocka_unit_test(a_command_whose_read_is_refused_is_refused_in_the_devices_words),
        cmocka_unit_test(a_refusal_in_standby_says_so),
        cmocka_unit_test(epsons_codes_show_in_power_state),
        cmocka_unit_test(a_warm_up_shows_and_ends),
        cmocka_unit_test(without_feedback_the_second_power_on_waits_too),
        cmocka_unit_test(an_id_comes_back_as_it_was_sent),
        cmocka_unit_test(a_device_that_stops_refusing_is_read_again_at_once),
        cmocka_unit_test(a_run_of_power_ons_does_not_keep_an_old_command_alive),
        cmocka_unit_test(a_read_that_was_refused_from_the_start_is_not_forgotten),
    };
    return cmocka_run_group_tests(tests, NULL, rig_stop);
}
