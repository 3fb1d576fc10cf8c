/* What verify --write moves, and to what. */
#include "av2mqtt/verify/moves.h"
#include "support/rack.h"

#include <stdio.h>

static const char *choice_for(const char *name, int32_t present)
{
    static char text[16];
    struct value value = value_of(present);
    int32_t target;
    const char *why = moves_choose(rack.device, profile_find(rack.device->profile, name), &value, &target);
    snprintf(text, sizeof text, "%d", why ? 0 : target);
    return why ? why : text;
}

TEST(a_move_stays_within_the_users_limits_and_can_be_undone)
{
    put_test_file(
        "tv.conf",
        BYTES("driver = \"text\"; properties = {"
              "level = { kind = \"number\"; set = \"L{value}\"; get = \"L\"; reply = \"L{value}\"; min = 0; max = 9; };"
              "coarse = { kind = \"number\"; set = \"C{value}\"; get = \"C\"; reply = \"C{value}\"; min = 0; max = "
              "255; tolerance = 12; };"
              "saver = { kind = \"select\"; set = \"S{value}\"; get = \"S\"; reply = \"S{value}\";"
              "  options = ( (\"Low\", 1, 1, 4), (\"High\", 2), (\"Screen off\", 3) ); };"
              "mute = { kind = \"switch\"; set = \"M{value}\"; get = \"M\"; reply = \"M{value}\"; };"
              "video_mute = { kind = \"switch\"; set = \"V{value}\"; get = \"V\"; reply = \"V{value}\"; };"
              "speakers_b = { kind = \"switch\"; set = \"B{value}\"; get = \"B\"; reply = \"B{value}\"; };"
              "hdmi2_edid = { kind = \"switch\"; set = \"E{value}\"; get = \"E\"; reply = \"E{value}\"; }; };"));
    rack_start("profile = \"tv.conf\"; properties = { coarse = { min = 100; max = 200; }; };");
    assert_string_equal(choice_for("level", 9), "8");
    assert_string_equal(choice_for("level", 1), "2");
    assert_string_equal(choice_for("coarse", 121), "108");
    assert_string_equal(choice_for("coarse", 109), "122");
    assert_string_equal(choice_for("coarse", 243), "its value could not be put back");
    assert_string_equal(choice_for("saver", 1), "0");
    assert_string_equal(choice_for("saver", 0), "its value could not be put back");
    assert_string_equal(choice_for("mute", SWITCH_ON), "it would let the sound through");
    assert_string_equal(choice_for("speakers_b", SWITCH_OFF), "it would let the sound through");
    assert_string_equal(choice_for("video_mute", SWITCH_OFF), "it could lose the picture");
    assert_string_equal(choice_for("hdmi2_edid", SWITCH_OFF), "it could lose the picture");
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(a_move_stays_within_the_users_limits_and_can_be_undone)};
    return cmocka_run_group_tests(tests, NULL, rack_stop);
}
