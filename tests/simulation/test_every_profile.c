/* Each shipped text or binary profile against its own simulator, on every port that it knows. That shows that the
 * profile is consistent and that port = "simulator" works, not that the profile is right: captures do that. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/drivers/driver.h"
#include "av2mqtt/model/spelling.h"
#include "support/rig.h"

static const struct device_settings *start(const char *profile, const char *keys)
{
    char *text = text_format("homeassistant = { enabled = false; }; devices = ({ name = \"d\"; profile = \"%s\"; port "
                             "= \"tcp://d.test:1\"; %s });",
                             profile, keys);
    rig_start(text);
    free(text);
    rig_await("av/d/availability", "online");
    return &rig.hardware->devices[0];
}

static void set(const char *name, const char *value)
{
    char *topic = text_format("av/d/set/%s", name);
    json_t *result = rig_ask(topic, value);
    if (!text_same(field(result, "status"), "ok") && !text_same(field(result, "status"), "sent"))
        fail_msg("%s = %s: %s", name, value, field(result, ""));
    free(topic);
}

static void set_another_value(const struct device_settings *device, int index)
{
    const struct property *property = &device->profile->properties[index];
    struct buffer text = {0};
    int32_t held = simulator_value(rig_line("d")->simulator, 0, index, rig.now).fields[0];
    struct value value =
        value_of(property->choice_count ? (held + property->choice_count - 1) % property->choice_count : held - 1);
    spelling_format(device, index, &value, &text);
    set(property->name, text.data);
    buffer_free(&text);
}

static void assert_state_is_the_devices(const struct profile *profile)
{
    json_t *result = rig_ask("av/d/get", "");
    if (!text_same(field(result, "status"), "ok"))
        fail_msg("%s", field(result, ""));
    for (int i = 0; i < profile->property_count; i++) {
        const char *name = profile->properties[i].name;
        char *topic = text_format("av/d/state/%s", name);
        if (profile->properties[i].get && !text_same(rig_retained(topic), rig_held("d", name)))
            fail_msg("%s is %s, and the simulator holds %s", name, rig_retained(topic), rig_held("d", name));
        free(topic);
    }
}

static void use(const char *name, const char *keys)
{
    const struct device_settings *device = start(name, keys);
    const struct profile *profile = device->profile;
    for (int i = 0; i < profile->property_count; i++) {
        const struct property *property = &profile->properties[i];
        if (!property->writable || property->wakes || property->guarded || property->output > 2)
            continue;
        set_another_value(device, i);
        /* Two properties may be views of one setting, which a simulator does not know. */
        if (profile->power != NO_INDEX && text_same(rig_held("d", profile->properties[profile->power].name), "OFF"))
            set(profile->properties[profile->power].name, "ON");
    }
    if (device->feedback)
        assert_state_is_the_devices(profile);
    if (profile->power == NO_INDEX || !profile->properties[profile->power].writable)
        return;
    set(profile->properties[profile->power].name, "OFF");
    set(profile->properties[profile->power].name, "ON");
    assert_string_equal(rig_held("d", profile->properties[profile->power].name), "ON");
}

TEST(a_code_that_two_switches_share_agrees_with_both)
{
    start("pjlink", "");
    for (int i = 0; i < 8; i++)
        set(i & 1 ? "mute" : "blank", i & 2 ? "OFF" : "ON");
}

static void use_on_every_port(void **state)
{
    const char *name = *state;
    struct settings *settings = config_for_profile(name, (struct profile_shape){.address = NO_INDEX, .lan = true},
                                                   read_test_file, &(struct problems){0});
    assert_non_null(settings);
    struct profile profile = *settings->devices[0].profile;
    settings_free(settings);
    if (profile.driver != &text_driver && profile.driver != &binary_driver)
        return;
    use(name, "");
    if (profile.lan_port && (profile.logs_in || profile.closes_after_request))
        use(name, "lan = true;");
    if (profile.password_max)
        use(name, "username = \"av\"; password = \"secret12\";");
}

int main(void)
{
    struct buffer tests = {0};
    buffer_add(&tests, &(struct CMUnitTest)cmocka_unit_test(a_code_that_two_switches_share_agrees_with_both),
               sizeof(struct CMUnitTest));
    for (const struct shipped_profile *shipped = shipped_profiles; shipped->name; shipped++)
        buffer_add(&tests,
                   &(struct CMUnitTest){shipped->name, use_on_every_port, .initial_state = (void *)shipped->name},
                   sizeof(struct CMUnitTest));
    int failures = _cmocka_run_group_tests("profiles", (void *)tests.data, tests.length / sizeof(struct CMUnitTest),
                                           NULL, rig_stop);
    buffer_free(&tests);
    return failures > 0;
}
