/* Many devices on one line, and many properties on one device. */
#include "av2mqtt/base/text.h"
#include "support/siblings.h"

#include <stdio.h>

static void start_line(const char *profile, int count, const char *sections)
{
    struct buffer text = {0};
    buffer_add_text(&text, QUIET "devices = (");
    for (int i = 1; i <= count; i++)
        buffer_printf(&text, "{ name = \"d%d\"; profile = \"%s\"; port = \"/dev/line\"; address = %d; },", i, profile,
                      i);
    buffer_printf(&text, "); %s", sections);
    rig_start(text.data);
    buffer_free(&text);
}

static const char *const ADDRESSED[] = {"samsung-mdc", "lg-tv"};

TEST(a_fader_on_one_of_nine_does_not_starve_another)
{
    for (int i = 0; i < COUNT(ADDRESSED); i++) {
        start_line(ADDRESSED[i], 9, "");
        rig_run(60000);
        rig_forget();
        for (int tick = 0; tick < 150; tick++) {
            char level[8];
            snprintf(level, sizeof level, "%d", tick % 100);
            rig_send("av/d1/set/volume", level);
            if (tick == 50) {
                rig_send("av/d7/get/input", "");
                rig_send("av/d7/set/mute", "OFF");
            }
            rig_run(20);
        }
        assert_int_equal(count_of(rig_history("av/d7/result"), "\"ok\",\"elapsed_ms"), 2);
    }
}

TEST(none_of_sixty_four_healthy_displays_is_announced_offline)
{
    for (int i = 0; i < COUNT(ADDRESSED); i++) {
        int online = 0;
        start_line(ADDRESSED[i], 64, "");
        rig_run(60000);
        for (int k = 0; k < rig.message_count; k++) {
            assert_string_not_equal(rig.messages[k].message->payload, "offline");
            online += text_same(rig.messages[k].message->payload, "online");
        }
        assert_int_equal(online, 65);
    }
}

TEST(a_dead_display_among_many_is_found_and_costs_the_others_little)
{
    start_line("samsung-mdc", 9, "");
    rig_run(60000);
    rig_panel("d4", "option mute on");
    assert_in_range(rig_await("av/d4/availability", "offline"), 0, 8000);
    for (int i = 0; i < 20; i++) {
        rig_run(333);
        assert_in_range(elapsed_ms(rig_ask("av/d5/set/volume", i % 2 ? "1" : "2")), 0, 1000);
    }
}

TEST(a_property_with_its_own_interval_is_read_as_asked_on_a_large_matrix)
{
    static const char *const cases[][3] = {{"extron-sis", "128", "1%"}, {"kramer-2000", "64", "05_80_81"}};
    for (int i = 0; i < COUNT(cases); i++) {
        char *text = text_format(QUIET "devices = ({ name = \"d\"; profile = \"%s\"; port = \"/dev/d\"; inputs = %s; "
                                       "outputs = %s; properties = { output_1 = { poll_ms = 500; }; }; });",
                                 cases[i][0], cases[i][1], cases[i][1]);
        rig_start_settled(text);
        rig_run(60000);
        const char *frames = rig_frames("d", cases[i][2]);
        assert_in_range(count_of(frames, i ? "05 80 81" : "1%"), 118, 122);
        assert_string_not_equal(rig_retained("av/d/state/output_64"), "(none)");
        free(text);
    }
}

TEST(thousands_of_mappings_each_get_their_message)
{
    struct buffer text = {0};
    buffer_add_text(&text, BOTH "mappings = (");
    for (int i = 0; i < 5000; i++)
        buffer_printf(&text,
                      "{ topic = \"in/%d/+\"; state_topic = \"out/%d\"; device = \"vp724\"; property = \"volume\"; },",
                      i, i);
    buffer_add_text(&text, ");");
    rig_start_settled(text.data);
    assert_string_equal(field(rig_ask("in/4321/x", "7"), "status"), "ok");
    assert_string_equal(rig_writes("vp724"), "Y 1 34 7\\r");
    assert_string_equal(rig_retained("out/0"), "7");
    assert_string_equal(rig_retained("out/4999"), "7");
    buffer_free(&text);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_fader_on_one_of_nine_does_not_starve_another),
        cmocka_unit_test(none_of_sixty_four_healthy_displays_is_announced_offline),
        cmocka_unit_test(a_dead_display_among_many_is_found_and_costs_the_others_little),
        cmocka_unit_test(a_property_with_its_own_interval_is_read_as_asked_on_a_large_matrix),
        cmocka_unit_test(thousands_of_mappings_each_get_their_message),
    };
    return cmocka_run_group_tests(tests, NULL, rig_stop);
}
