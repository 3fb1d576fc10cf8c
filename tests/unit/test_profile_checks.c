/* What `check` says about a profile's keys, and a device's login. Each mistake stands on line 2. */
#include "support/testing.h"

#define MUTE "properties = { mute = { kind = \"switch\"; set = \"M{value}\"; }; };"
#define HEAD(keys) "driver = \"text\"; " MUTE "\n" keys
#define LOGIN(steps) HEAD("login = (" steps ");")
#define TEXT(keys) "driver = \"text\"; properties = {\np = { " keys " }; };"
#define NUMBER(keys) TEXT("kind = \"number\"; min = 0; max = 9; " keys)
#define MATRIX(keys) "driver = \"text\"; inputs = 2; outputs = 2; properties = {\np = { " keys " }; };"
#define BYTE_SWITCH "properties = { p = { kind = \"switch\"; set = \"01 {value}\"; }; };"
#define BINARY(keys) "driver = \"binary\"; " BYTE_SWITCH "\n" keys
#define FRAMED(keys) "driver = \"binary\"; frame_length = \"pattern\"; properties = {\np = { " keys " }; };"

static void check(const char *profile, const char *device, const char *where, const char *message, bool loads)
{
    char *text = text_format("devices = ({ name = \"d\"; profile = \"p.conf\"; port = \"tcp://h:1\";\n%s });", device);
    put_test_file("p.conf", profile, strlen(profile));
    struct settings *settings = load_text(text);
    assert_contains(last_problems(), message);
    assert_contains(last_problems(), where);
    assert_int_equal(settings != NULL, loads);
    settings_free(settings);
    free(text);
}

TEST(errors)
{
    static const char *const rows[][2] = {
        {LOGIN("{ }"), "each step of login needs expect, send or prefix"},
        {LOGIN("{ sned = \"x\"; }"), "did you mean \"send\"?"},
        {LOGIN("{ send = \"x\"; }"), "login never sends {password}"},
        {LOGIN("{ send = \"{md5:{challenge}{password}}\"; }"), "{challenge} needs an expect before it"},
        {LOGIN("{ send = \"{md5:{password}\"; }"), "a { has no closing }"},
        {LOGIN("{ send = \"{md5:{sha256:{password}}}\"; }"), "cannot hold another"},
        {LOGIN("{ expect = \"{password}\"; }"), "are sent, not expected"},
        {LOGIN("{ expect = \"{challenge}\"; }"), "nothing here says where the message ends"},
        {LOGIN("{ expect = \"{challenge:2}{challenge:2}\"; }"), "at most one {challenge}"},
        {LOGIN("{ prefix = \"x{password}\"; }"), "a prefix can be at most 64 bytes long"},
        {LOGIN("{},{},{},{},{},{},{},{},{}"), "login has at most 8 entries"},
        {HEAD("connect = ({ send = \"{password}\"; });"), "belong in login"},
        {HEAD("denied = \"\";"), "the pattern is empty"},
        {HEAD("setup = \"A{value}\";"), "{value} belongs in a property's own patterns"},
        {HEAD("setup = [\"1\", \"2\", \"3\", \"4\", \"5\", \"6\", \"7\", \"8\", \"9\"];"),
         "setup has at most 8 requests"},
        {HEAD("lan = { };"), "port is missing"},
        {HEAD("lan = { port = 23; baud = 9600; };"), "unknown key \"baud\""},
        {HEAD("checksum = \"crc\";"), "allowed: sum, xor, negated"},
        {HEAD("checksum = \"xor\";"), "no template or pattern has {checksum}"},
        {HEAD("reply_end = [\"\\r\", \"{blank line}\"];"), "must come first in reply_end"},
        {HEAD("reply_end = [\"\\r\", \"\"];"), "reply_end is empty"},
        {HEAD("request_start = \"{hex:0}\";"), "in request_start: write bytes as two hexadecimal digits"},
        {HEAD("reply_start = \"{value}\";"), "in reply_start: {value} belongs"},
        {HEAD("any_address = 300;"), "any_address must be"},
        {HEAD("evidence = \"rumour\";"), "allowed: unstated, documents, emulator, capture, hardware"},
        {HEAD("kind = \"projecter\";"), "did you mean \"projector\"?"},
        {NUMBER("set = \"{password}{value}\";"), "belong in the steps of login"},
        {NUMBER("set = \"{value}{length}{length}\";"), "can each stand only once"},
        {NUMBER("set = \"{value}{address:.1f}\";"), "only {value} has decimals"},
        {NUMBER("set = \"{value:+02x}\";"), "a sign needs the format d, f or g"},
        {NUMBER("set = \"{value}{output}\";"), "or one with per_output = true"},
        {NUMBER("set = \"{value}\"; per_output = true;"), "per_output needs inputs and outputs"},
        {NUMBER("get = \"V\"; reply = \"{list:,}\";"), "{list} belongs in the patterns of"},
        {NUMBER("get = \"V\"; reply = \"{value}{any:byte}\";"), "takes only a width"},
        {NUMBER("get = \"V\"; reply = \"{value}\"; up = \"U\";"), "p needs both up and down"},
        {NUMBER("set = \"{value}\"; up = \"U\"; down = \"D\";"), "up is for a number that has a get"},
        {NUMBER("get = \"V\"; reply = \"{value}\"; up = \"U{value}\"; down = \"D\";"), "only a set has a {value}"},
        {NUMBER("set = \"{value}\"; tolerance = -1;"), "the tolerance of p must be"},
        {NUMBER("set = \"{value}\"; aliases = ((\"MIN\", \"low\"));"),
         "each alias is what the device says and a number"},
        {NUMBER("set = \"{value}\"; aliases = (\"MIN\");"), "(\"MIN\", 0)"},
        {NUMBER("set = \"{value}\"; set_off = \"X\";"), "set_off is for a crosspoint"},
        {NUMBER("set = \"{value}\"; more_options = ((\"A\", 1));"), "more_options does not apply"},
        {NUMBER("set = false;"), "p needs a set, a get, or both"},
        {TEXT("kind = \"switch\"; set = \"{value}\"; aliases = ((\"A\", 1));"),
         "aliases are for a number or a crosspoint"},
        {TEXT("kind = \"select\"; set = \"{value}\"; options = ((\"A\", 1)); more_options = ((\"a\", 2));"),
         "duplicate option \"a\""},
        {MATRIX("kind = \"crosspoint\"; get = \"S\"; reply = \"{list}\";"), "a list needs a separator"},
        {MATRIX("kind = \"crosspoint\"; per_output = false; set = \"{value}{output}\";"), "{output} belongs in"},
        {BINARY("frame_length = 0;"), "frame_length must count every byte"},
        {BINARY("frame_length = \"patern\";"), "frame_length must be"},
        {FRAMED("kind = \"switch\"; set = \"'ON {value}\";"), "a ' has no closing '"},
        {FRAMED("kind = \"switch\"; set = \"?? {value}\";"), "?? belongs in a pattern"},
        {FRAMED("kind = \"text\"; get = \"01\"; reply = \"02 {value}\";"), "nothing here says where the message ends"},
        {FRAMED("kind = \"number\"; min = 0; max = 256; set = \"{value:nibbles2}\";"), "fits its bytes"},
    };
    for (int i = 0; i < COUNT(rows); i++)
        check(rows[i][0], "", "p.conf:2: ", rows[i][1], false);
}

TEST(warnings)
{
    static const char *const rows[][2] = {
        {BINARY("frame_length = 2; request_end = \"\\r\";"), "request_end is for text protocols"},
        {HEAD("frame_length = 4;"), "frame_length is for binary protocols"},
        {BINARY("frame_length = \"pattern\"; length_at = 1;"), "length_at is not used"},
        {TEXT("kind = \"select\"; set = \"I{value}\"; options = ((\"A\", 1), (\"B\", \"1\"));"),
         "the options \"A\" and \"B\" of p send the same frame"},
        {NUMBER("get = \"V[1]?\"; reply = \"V[1]={value}\";"), "[1] is sent with its brackets"},
        {NUMBER("set = \"{value}\"; device_class = \"duration\"; unit = \"hours\";"),
         "needs the unit of p to be one of: d, h,"},
        {NUMBER("set = \"{value}\"; steps_if_refused = true;"), "steps_if_refused is not used without up and down"},
        {TEXT("kind = \"switch\"; set = \"{value}\"; fallback = \"q\";"), "fallback is not used"},
        {NUMBER("set = \"V{value}<cr>\";"), "<CR> stands for these very letters; the control code is written \\r"},
        {NUMBER("get = \"V?\"; reply = \"<STX>{value}\";"), "the control code is written \\x02"},
        {HEAD("request_end = \"CRLF\";"), "the control code is written \\r\\n"},
    };
    for (int i = 0; i < COUNT(rows); i++)
        check(rows[i][0], "", "p.conf:2: warning: ", rows[i][1], true);
}

TEST(a_devices_login)
{
    static const char login[] = LOGIN("{ send = \"{username}:{password:8}\"; }");
    static const char *const rows[][2] = {
        {"password = \"hunter2\";", "needs a username"},
        {"username = \"a\"; password = \"hunter2 is long\";", "a password of at most 8 bytes"},
        {"username = \"a\"; password = \"hunter2\\r\";", "password must hold one line of text"},
        {"username = \"a\"; password = 1234;", "password must be text in double quotes"},
        {"password = \"hunter2\"; password_file = \"x\";", "not both"},
        {"password_file = \"absent\";", "cannot read password_file absent"},
    };
    for (int i = 0; i < COUNT(rows); i++) {
        check(login, rows[i][0], "test.conf:2: ", rows[i][1], false);
        assert_null(strstr(last_problems(), "hunter2"));
    }
    check(login, "lan = true;", "test.conf:2: ", "knows of no LAN port", false);
    check(login, "username = \"a\";", "test.conf:2: warning: ", "username is not used", true);
    check(HEAD(""), "password = \"x\";", "test.conf:2: warning: ", "has no login on this port", true);
    check(HEAD("address = 2;"), "address = 3;", "test.conf:1: ", "is one zone, whose address is always 2", false);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(errors),
        cmocka_unit_test(warnings),
        cmocka_unit_test(a_devices_login),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
