/* Logins of each style, against a simulator that has the right password. */
#include "av2mqtt/base/text.h"
#include "support/playback.h"

#include <stdio.h>

#define PROPERTIES                                                                                                     \
    "properties = { mute = { kind = \"switch\"; set = \"M{value}\"; get = \"M?\"; reply = \"M={value}\"; ack = "       \
    "\"OK\"; }; };"

static const char *const STYLES[] = {
    "driver = \"text\"; echo = true; connect = ({ expect = \"HI 0\\r\"; }); denied = \"HI ERRA\";"
    "login = ({ expect = \"HI 1 {challenge:8}\\r\"; prefix = \"{md5:{challenge}{password}}\"; });" PROPERTIES,
    "driver = \"text\"; connect = ({ expect = \"NOKEY\\r\\n\"; }); denied = \"err_auth\";"
    "login = ({ expect = \"{challenge}\\r\\n\"; send = \"{sha256:{challenge}{password}}\\r\\n\"; }, { expect = "
    "\"OK\\r\\n\"; });" PROPERTIES,
    "driver = \"text\"; one_request_per_connection = true; denied = \"mismatch\";"
    "login = ({ expect = \"Login:\"; send = \"{username}\\r\"; }, { expect = \"Password:\"; send = \"{password}\\r\"; "
    "}, { expect = \"OK\\r\\n\"; });" PROPERTIES,
    "driver = \"binary\"; frame_length = 2; denied = \"15 15\"; connect = ({ send = \"01 00\"; }, { expect = \"06 "
    "06\"; });"
    "login = ({ send = \"01 01 {password:16}\"; }, { expect = \"06 06\"; });"
    "properties = { mute = { kind = \"switch\"; set = \"02 {value}\"; get = \"03 00\"; reply = \"03 {value}\"; }; };",
};

static const char *configuration(const char *keys)
{
    static char text[300];
    snprintf(text, sizeof text, "devices = ({ name = \"d\"; profile = \"own.conf\"; port = \"tcp://h:1\"; %s });",
             keys);
    return text;
}

static void start(int style, const char *gateways_keys)
{
    put_test_file("own.conf", STYLES[style], strlen(STYLES[style]));
    rig_start(configuration("username = \"av\"; password = \"right horse\";"));
    rig_restart(configuration(gateways_keys));
}

TEST(the_right_password_gets_in_on_every_connection)
{
    for (int style = 0; style < COUNT(STYLES); style++) {
        start(style, "username = \"av\"; password = \"right horse\";");
        assert_string_equal(field(rig_ask("av/d/set/mute", "ON"), "status"), "ok");
        rig_plug("d", false);
        rig_await("av/d/availability", "offline");
        rig_plug("d", true);
        assert_string_equal(field(rig_ask("av/d/set/mute", "OFF"), "status"), "ok");
        assert_string_equal(rig_held("d", "mute"), "OFF");
    }
}

static void assert_denied(const char *words)
{
    rig_await("av/d/availability", "offline");
    json_t *result = rig_ask("av/d/set/mute", "ON");
    assert_string_equal(field(result, "status"), "offline");
    assert_contains(field(result, "error"), words);
    assert_contains(buffer_text(&rig.log), words);
    buffer_clear(&rig.log);
    rig_run(10 * 60 * 1000);
    assert_in_range(rig_line("d")->opens, 2, 5);
    assert_string_equal(buffer_text(&rig.log), "");
    assert_string_equal(rig_history("av/d/availability"), "offline");
}

TEST(a_wrong_password_is_named_and_retried_slowly)
{
    for (int style = 0; style < COUNT(STYLES); style++) {
        start(style, "username = \"av\"; password = \"wrong horse\";");
        assert_denied("the device refused the username or password");
        assert_string_equal(
            field(rig_reload(configuration("username = \"av\"; password = \"right horse\";")), "status"), "ok");
        assert_in_range(rig_await("av/d/availability", "online"), 0, 3000);
    }
}

TEST(so_is_a_missing_one)
{
    for (int style = 0; style < COUNT(STYLES); style++) {
        start(style, "");
        assert_denied("the device asks for a password");
    }
}

TEST(a_password_does_no_harm_where_the_device_wants_none)
{
    for (int style = 0; style < 3; style++) {
        put_test_file("own.conf", STYLES[style], strlen(STYLES[style]));
        rig_start(configuration(""));
        rig_restart(configuration("username = \"av\"; password = \"right horse\";"));
        assert_string_equal(field(rig_ask("av/d/set/mute", "ON"), "status"), "ok");
    }
}

/* The digests are from md5sum and sha256sum. */
TEST(digests_are_of_the_challenge_and_the_password)
{
    put_test_file("own.conf", STYLES[0], strlen(STYLES[0]));
    playback_lines("own.conf", "device: password = \"JBMIAProjectorLink\";\nopen\n< \"HI 1 498e4a67\\r\"\n"
                               "> \"5d8409bc1c3fa39749434aa3a5c38682M?\\r\"\n< \"M=1\\r\"\nstate mute ON\n");
    put_test_file("own.conf", STYLES[1], strlen(STYLES[1]));
    playback_lines("own.conf", "device: password = \"Projector\";\nopen\n< \"1a2b3c4d\\r\\n\"\n"
                               "> \"bb636a311fccbac134d78c0efc9c69dd06323345729fd701f18b213c41063291\\r\\n\"\n< "
                               "\"OK\\r\\n\"\n> \"M?\\r\"\n< \"M=1\\r\"\nstate mute ON\n");
    playback_end(NULL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_right_password_gets_in_on_every_connection),
        cmocka_unit_test(a_wrong_password_is_named_and_retried_slowly),
        cmocka_unit_test(so_is_a_missing_one),
        cmocka_unit_test(a_password_does_no_harm_where_the_device_wants_none),
        cmocka_unit_test(digests_are_of_the_challenge_and_the_password),
    };
    return cmocka_run_group_tests(tests, NULL, playback_end);
}
