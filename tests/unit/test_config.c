#include "support/testing.h"

#define DEVICES                                                                                                        \
    "devices = ({ name = \"s\"; profile = \"vp724\"; port = \"/dev/a\"; }, { name = \"w\"; profile = "                 \
    "\"ledsync820c\"; port = \"/dev/b\"; });\n"
#define SCALER(keys) "devices = ({ name = \"s\"; profile = \"vp724\"; port = \"/dev/a\";\n" keys "});"
#define SCENE "scenes = ({ name = \"show\"; steps = ({ s = { mute = true; }; }); });"

struct mistake {
    const char *text, *message;
};

static void check_mistakes(const struct mistake *rows, int count)
{
    for (int i = 0; i < count; i++) {
        assert_null(load_text(rows[i].text));
        assert_contains(last_problems(), rows[i].message);
    }
}

static void check_loads(const char *bytes, size_t length)
{
    struct settings *settings = load_bytes(bytes, length);
    assert_string_equal(last_problems(), "");
    settings_free(settings);
}

TEST(defaults)
{
    struct settings *settings = load_text("devices = ({ name = \"s\"; profile = \"vp724\"; port = \"/dev/a\"; }, { "
                                          "name = \"w\"; profile = \"ledsync820c\"; port = \"tcp://[::1]:4001\"; });");
    assert_string_equal(settings->broker.url, "mqtt://localhost:1883");
    assert_string_equal(settings->broker.client_id, "av2mqtt-gateway");
    assert_true(settings->discovery && settings->broker.verify_host);
    const struct device_settings *scaler = &settings->devices[0], *wall = &settings->devices[1];
    assert_true(scaler->gap_ms == 50 && scaler->timeout_ms == 500 && scaler->margin_ms == 2 &&
                scaler->port.format.baud == 9600);
    assert_true(scaler->poll_ms == 1000 && scaler->slow_poll_ms == 30000 && scaler->command_ttl_ms == 5000);
    assert_true(wall->margin_ms == 20 && wall->port.format.baud == 4800 && wall->port.number == 4001);
    assert_string_equal(wall->port.host, "::1");
    settings_free(settings);
}

static void check_clean_result(const char *bytes, size_t length)
{
    struct settings *settings = load_bytes(bytes, length);
    assert_string_equal(last_problems(), "");
    assert_string_equal(settings->devices[0].label, "Bühne");
    assert_string_equal(settings->devices[0].profile->name, "vp724");
    assert_int_equal(settings->devices[0].port.format.baud, 115200);
    assert_true(settings->devices[0].properties[1].allowed[2] && !settings->devices[0].properties[1].allowed[0]);
    settings_free(settings);
}

#define SAVED(end, u, profile, baud, value, comma)                                                                     \
    "# saved" end "devices = ( { name = \"s\"; label = \"B" u "hne\"; profile = \"" profile "\";" end                  \
    "port = \"/dev/a\"; baud = " baud "; # fast" end "properties = { input = { only = [\"" value "\"" comma            \
    "]; }; }; }" comma " );"

TEST(files_as_people_save_them)
{
    static const char latin[] = SAVED("\r\n", "\xFC", "vp724", "115200", "DVI", "");
    check_clean_result(BYTES(SAVED("\n", "ü", "vp724", "115200", "DVI", "") "\n"));
    check_clean_result(BYTES("\xEF\xBB\xBF" SAVED("\r\n", "ü", "vp724", "115200", "DVI", "")));
    check_clean_result(BYTES(SAVED("\r", "ü", "vp724", "115200", "DVI", "") " # no newline"));
    check_clean_result(BYTES(SAVED("\n\u00A0", "ü", "VP724", "\"115200\"", "dvi", ",")));
    check_clean_result(BYTES(latin));
    for (size_t variant = 0; variant < 4; variant++) {
        char wide[2 * sizeof latin] = {0};
        size_t big_endian = variant & 1, start = variant & 2;
        wide[big_endian] = '\xFF';
        wide[!big_endian] = start ? '\xFE' : 0;
        for (size_t i = 0; latin[i]; i++)
            wide[start + 2 * i + big_endian] = latin[i];
        check_clean_result(wide, start + 2 * strlen(latin));
    }
}

TEST(what_libconfig_would_misread_is_named)
{
    static const struct mistake rows[] = {
        {SCALER("label = \u201CHall\u201D;"), "test.conf:2: curly quotes"},
        {SCALER("label = \"Hall\u201D;\n"), "test.conf:2: curly quotes"},
        {SCALER("label = 'Hall';"), "test.conf:2: single quotes"},
        {DEVICES "/* later\n" SCENE, "test.conf:2: this /* comment is never closed"},
        {DEVICES "\"\n" SCENE, "test.conf:2: a"},
        {SCALER("label = \"Hall;\n"), "test.conf:2: a quote is not closed"},
        {SCALER("poll_ms = 4294967297;"), "test.conf:2: this number is too large"},
        {SCALER("gap_ms = 010;"), "test.conf:2: a number with a leading zero"},
        {SCALER("baud = 09600;"), "test.conf:2: a number with a leading zero"},
        {SCALER("poll_ms = 30,000;"), "test.conf:2: a comma within a number"},
        {SCALER("poll_ms = 5s;"), "test.conf:2: not a number"},
        {SCALER("properties = { mute = { only = [\"on\" \"off\"]; }; };"), "test.conf:2: two values in a row"},
        {SCALER("label = \"A\\x00B\";"), "test.conf:2: \\x00 cannot stand in text"},
        {SCALER("label = \"C:\\data\";"), "test.conf:2: unknown escape"},
        {SCALER("label = Hall;"), "test.conf:2: text needs double quotes"},
        {DEVICES "@include \"/tmp\"", "test.conf:2: @include is not supported"},
        {"\ndevices = ( { name = \"s\";\n", "test.conf:2: this bracket is never closed"},
        {"devices = ( {\n);", "test.conf:2: found ), but the bracket opened on line 1 needs }"},
        {SCALER("label = \"B\xC3\xBChne\"; # B\xFChne"), "test.conf:2: bytes that are not valid UTF-8"},
        {SCALER("port = \"/dev/b\";"), "test.conf:2: duplicate name"},
        {"", "test.conf:1: devices is missing"},
    };
    check_mistakes(rows, COUNT(rows));
}

#define ONE(profile, port) "devices = ({ name = \"d\"; profile = \"" profile "\"; port = \"" port "\"; });"

TEST(an_installers_slips_are_told_their_remedy)
{
    static const struct mistake rows[] = {
        {SCALER("password = 0000;"), "put a password, code or time in double quotes"},
        {SCALER("label = \"{\"level\": 20}\";"), "test.conf:2: a quote within text must be written \\\""},
        {SCALER("label \"Hall\";"), "test.conf:2: an = is missing between"},
        {SCALER("max = 60;"), "unknown key \"max\"; allowed:"},
        {ONE("extron", "/dev/a"), "did you mean \"extron-sis\"?"},
        {ONE("marantz", "/dev/a"), "yamaha-ynca, or a file"},
        {ONE("pjlink", "tcp://beamer"), "write port = \"tcp://beamer:4352\""},
        {DEVICES "scenes = ({ name = \"a\"; steps = ({ wait = 5; }); });", "a step may also have wait_ms, wait_for"},
        {"driver = \"text\"; properties = {};", "test.conf:1: this is a profile, not a configuration"},
    };
    check_mistakes(rows, COUNT(rows));
}

TEST(a_host_alone_as_a_port_loads_with_a_warning)
{
    static const struct mistake rows[] = {
        {ONE("pjlink", "192.0.2.7"), "warning: for the device's own LAN port, write port = \"tcp://192.0.2.7:4352\""},
        {ONE("vp724", "rack.example"),
         "warning: this port is taken for a file; for a serial server, write port = \"tcp://rack.example:PORT\""},
    };
    for (int i = 0; i < COUNT(rows); i++) {
        struct settings *settings = load_text(rows[i].text);
        assert_non_null(settings);
        assert_contains(last_problems(), rows[i].message);
        settings_free(settings);
    }
    check_loads(BYTES(ONE("pjlink", "./beamer.pty")));
    check_loads(BYTES(ONE("pjlink", "link")));
    check_loads(BYTES(ONE("pjlink", "simulator")));
}

TEST(device_and_broker_mistakes)
{
    static const struct mistake rows[] = {
        {SCALER("pol_ms = 5;"), "test.conf:2: unknown key \"pol_ms\"; did you mean \"poll_ms\"?"},
        {SCALER("baud = 1152000;"), "test.conf:2: unknown baud \"1152000\"; did you mean \"115200\"?"},
        {SCALER("slow_poll_ms = 30.000;"), "test.conf:2: slow_poll_ms must be a whole number, written without a dot"},
        {SCALER("}, { name = \"t\"; profile = \"vp724\"; port = \"bridge.example:4001\";"),
         "test.conf:2: port must be"},
        {"devices = ({ name = \"a\"; profile = \"denon\"; port = \"tcp://h:1\"; },\n{ name = \"b\"; profile = "
         "\"denon\"; port = \"TCP://H:1/\"; });",
         "test.conf:2: a already uses this port"},
        {DEVICES "mqtt = { username = \"u\"; password = \"p\\xE4ss\"; };", "test.conf:2: password must be UTF-8"},
        {SCALER("poll_ms = -1;"), "test.conf:2: poll_ms must be a whole number from 0 to"},
        {SCALER("reply_format = \"hex\";"), "test.conf:2: reply_format is for the LedSync"},
        {SCALER("address = 2;"), "test.conf:2: the profile vp724 has no addresses"},
        {SCALER("properties = { imput = {}; };"), "test.conf:2: unknown property \"imput\"; did you mean \"input\"?"},
        {SCALER("properties = { input = { only = [\"DVO\"]; }; };"),
         "test.conf:2: unknown input value \"DVO\"; did you mean \"DVI\"?"},
        {SCALER("properties = { input = { labels = ((\"DVI\", \"PC\"), (\"TV\", \"pc\")); }; };"),
         "test.conf:2: duplicate label: \"pc\" already stands for DVI"},
        {SCALER("properties = { input = { labels = ((\"DVI\", \"VGA 1\")); }; };"), "already stands for VGA1"},
        {SCALER("properties = { input = { labels = ((\"DVI\", \"none\")); }; };"), "cannot be \"None\""},
        {SCALER("properties = { input = { labels = (\"DVI\", \"PC\"); }; };"), "must be a pair"},
        {SCALER("properties = { volume = { only = [1]; }; };"), "volume is a number"},
        {SCALER("}, { name = \"s\"; profile = \"vp724\"; port = \"/dev/b\";"),
         "test.conf:2: duplicate device name \"s\""},
        {SCALER("}, { name = \"t\"; profile = \"vp724\"; port = \"/dev/a\";"), "test.conf:2: s already uses this port"},
        {SCALER("}, { name = \"gateway\"; profile = \"vp724\"; port = \"/dev/b\";"),
         "test.conf:2: the gateway is called"},
        {SCALER("}, { name = \"wait_ms\"; profile = \"vp724\"; port = \"/dev/b\";"), "is reserved"},
        {SCALER("}, { name = \"Hall 1\"; profile = \"vp724\"; port = \"/dev/b\";"),
         "test.conf:2: \"Hall 1\" is not a valid name"},
        {SCALER("}, { name = \"t\"; profile = \"vp742\"; port = \"/dev/b\";"),
         "test.conf:2: unknown profile \"vp742\"; did you mean \"vp724\"?"},
        {SCALER("}, { name = \"t\"; profile = \"vp742\"; port = \"/dev/b\"; parity = \"zz\";"), "unknown parity"},
        {SCALER("}, { name = \"t\"; profile = \"vp724\"; port = \"COM3\";"), "test.conf:2: port must be"},
        {SCALER("}, { name = \"t\"; profile = \"vp724\"; port = \"ttyUSB0\";"), "test.conf:2: port must be"},
        {SCALER("}, { name = \"t\"; profile = \"vp724\"; port = \"simulated\";"), "test.conf:2: port must be"},
        {SCALER("}, { name = \"t\"; profile = \"vp724\"; port = \"tcp://host\";"), "test.conf:2: port must be"},
        {SCALER("}, { name = \"t\"; profile = \"vp724\";"), "test.conf:2: port is missing"},
        {"devices = ({ name = \"a\"; profile = \"samsung-mdc\"; port = \"/dev/a\"; },\n{ name = \"b\"; profile = "
         "\"samsung-mdc\"; port = \"/dev/a\"; });",
         "test.conf:2: a already has address 1"},
        {DEVICES "mqtt = { ca_file = \"test.conf\"; };", "test.conf:2: ca_file needs TLS"},
        {DEVICES "mqtt = { url = \"mqtts://b\"; ca_file = \"none.pem\"; };",
         "test.conf:2: cannot read ca_file none.pem"},
        {DEVICES "mqtt = { url = \"http://b\"; };", "test.conf:2: url must look like"},
        {DEVICES "mqtt = { password = \"x\"; };", "test.conf:2: a password needs a username"},
        {DEVICES "mqtt = { base_topic = \"av/#\"; };", "test.conf:2: base_topic is not a valid topic"},
    };
    check_mistakes(rows, COUNT(rows));
}

TEST(mapping_scene_and_trigger_mistakes)
{
    static const struct mistake rows[] = {
        {DEVICES "mappings = ({ topic = \"x\"; device = \"ss\"; property = \"input\"; });",
         "test.conf:2: unknown device \"ss\"; did you mean \"s\"?"},
        {DEVICES "mappings = ({ topic = \"x\"; device = \"w\"; property = \"inptu\"; });",
         "test.conf:2: unknown property \"inptu\"; did you mean \"input\"?"},
        {DEVICES "mappings = ({ topic = \"x\"; device = \"w\"; property = \"input\"; values = ((\"a\", \"DVO\")); });",
         "test.conf:2: unknown input value \"DVO\"; did you mean \"DVI\"?"},
        {DEVICES "mappings = ({ topic = \"x\"; device = \"w\"; property = \"input\"; values = ((\"a\", \"V1\"), "
                 "(\"A\", \"V2\")); });",
         "test.conf:2: duplicate payload"},
        {DEVICES "mappings = ({ topic = \"x/#/y\"; device = \"w\"; property = \"input\"; });",
         "test.conf:2: topic is not a valid topic: # must be the last level"},
        {DEVICES "mappings = ({ topic = \"x\"; device = \"w\"; property = \"signal\"; });",
         "test.conf:2: signal is read-only"},
        {DEVICES "mappings = ({ topic = \"av/+/set/input\"; device = \"w\"; property = \"input\"; });",
         "would run twice"},
        {DEVICES "mappings = ({ topic = \"x/+\"; state_topic = \"x/state\"; device = \"w\"; property = \"input\"; });",
         "test.conf:2: this state_topic would feed the gateway's own input \"x/+\""},
        {DEVICES "mappings = ({ state_topic = \"av/s/set/input\"; device = \"w\"; property = \"input\"; });",
         "test.conf:2: this state_topic would feed"},
        {DEVICES "mappings = ({ state_topic = \"av/s/state/input\"; device = \"w\"; property = \"input\"; });",
         "already publishes here"},
        {DEVICES "mappings = ({ state_topic = \"x/y\"; device = \"w\"; property = \"input\"; });" SCENE
                 "triggers = ({ topic = \"x/#\"; scene = \"show\"; });",
         "own input \"x/#\""},
        {DEVICES "scenes = ({ name = \"a\"; steps = ({ w = { brightness = 9; }; }); });",
         "test.conf:2: \"9\" is out of range for brightness; allowed: 1 to 8"},
        {DEVICES "scenes = ({ name = \"a\"; steps = ({ s = { factory_reset = \"confirm\"; }; }); });",
         "needs allow_factory_reset"},
        {DEVICES
         "scenes = ({ name = \"a\"; steps = ({ wait_ms = 1; }); }, { name = \"a\"; steps = ({ wait_ms = 1; }); });",
         "test.conf:2: duplicate scene name \"a\""},
        {DEVICES SCENE "triggers = ({ topic = \"x\"; scene = \"shwo\"; });",
         "test.conf:2: unknown scene \"shwo\"; did you mean \"show\"?"},
        {DEVICES SCENE "triggers = ({ topic = \"x\"; during = [\"sho\"]; scene = \"show\"; });",
         "test.conf:2: unknown scene \"sho\""},
        {DEVICES SCENE "triggers = ({ topic = \"av/gateway/result\"; scene = \"show\"; });",
         "does not listen to its own output"},
        {DEVICES SCENE "triggers = ({ device = \"w\"; property = \"signal\"; scene = \"show\"; });",
         "test.conf:2: equals is missing"},
    };
    check_mistakes(rows, COUNT(rows));
}

TEST(one_run_reports_every_mistake_and_no_secret)
{
    assert_null(
        load_text("mqtt = { url = \"mqtt://me:hunter2@b\"; username = \"u\"; password = (\"hunter2\"); };\n" SCALER(
            "baud = 1;\nlable = \"x\";")));
    assert_contains(last_problems(), "test.conf:1: the url must not hold");
    assert_contains(last_problems(), "test.conf:3: unknown baud");
    assert_contains(last_problems(), "test.conf:4: unknown key");
    assert_null(strstr(last_problems(), "hunter2"));
}

#define TEXT(property) "driver = \"text\"; properties = {\np = { " property " }; };"
#define BINARY(property) "driver = \"binary\"; frame_length = 4; properties = {\np = { " property " }; };"

TEST(profile_mistakes)
{
    static const struct mistake rows[] = {
        {TEXT("kind = \"switch\"; set = \"P{valeu}\";"), "p.conf:2: in \"P{valeu}\": unknown placeholder"},
        {TEXT("kind = \"switch\"; set = \"P{value\";"), "p.conf:2: in \"P{value\": a { has no closing }"},
        {TEXT("kind = \"switch\"; set = \"P{value:q}\";"), "bad placeholder format"},
        {TEXT("kind = \"switch\"; set = \"P\";"), "a set needs {value}"},
        {TEXT("kind = \"switch\"; set = \"P{value}\\r\";"), "request_end is added to each request"},
        {TEXT("kind = \"switch\"; set = \"P{value}\\r\\n\";"), "request_end is added to each request"},
        {TEXT("kind = \"action\"; set = \"MENU\";"), "p needs options, each a name and its code"},
        {"driver = \"binary\"; properties = { p = { kind = \"switch\"; set = \"{value}\"; }; };",
         "frame_length is missing"},
        {TEXT("kind = \"switch\"; get = \"P\";\nreply = \"[P{value}\";"),
         "p.conf:3: in \"[P{value}\": {value} cannot be optional"},
        {TEXT("kind = \"switch\"; get = \"P\"; reply = \"{value}[#\";"), "a [ has no closing ]"},
        {TEXT("kind = \"switch\"; get = \"P\"; reply = \"P=(.*)\";"), "needs {value} exactly once"},
        {TEXT("kind = \"switch\"; get = \"P\"; reply = \"P={value}\\r\";"), "leave out the line end"},
        {TEXT("kind = \"switch\"; get = \"P\";"), "p.conf:2: p has a get, so it needs a reply pattern"},
        {TEXT("kind = \"text\"; set = \"{value}\";"), "set does not apply to a property of kind \"text\""},
        {TEXT("kind = \"number\"; set = \"{value}\";"), "needs a min below its max"},
        {TEXT("kind = \"select\"; set = \"{value}\"; options = ((\"A\", 1), (\"a\", 2));"),
         "p.conf:2: duplicate option \"a\""},
        {TEXT("kind = \"switch\"; set = \"{value}\"; };\np = { kind = \"switch\";"), "p.conf:3: duplicate name"},
        {TEXT("kind = \"swich\";"), "did you mean \"switch\"?"},
        {BINARY("kind = \"switch\"; set = \"0G {value}\";"),
         "p.conf:2: in \"0G {value}\": write bytes as two hexadecimal digits"},
        {BINARY("kind = \"number\"; min = 0; max = 200; set = \"01 {value+80}\";"), "fits one byte"},
        {BINARY("kind = \"switch\"; on = \"0102\"; set = \"01 {value}\";"), "a code in quotes must be bytes"},
        {"\nextends = \"q.conf\";",
         "q.conf:1: extends forms a cycle, or goes more than 8 files deep: p.conf -> q.conf -> p.conf"},
        {"extends = \"vp724\";\nproperties = { input = { without = \"HDMI\"; }; };",
         "p.conf:2: unknown option \"HDMI\""},
    };
    put_test_file("q.conf", BYTES("extends = \"p.conf\";"));
    for (int i = 0; i < COUNT(rows); i++) {
        put_test_file("p.conf", rows[i].text, strlen(rows[i].text));
        assert_null(load_text("devices = ({ name = \"d\"; profile = \"p.conf\"; port = \"simulator\"; });"));
        assert_contains(last_problems(), rows[i].message);
    }
}

static void fill_with_devices(struct buffer *text, int count)
{
    buffer_clear(text);
    buffer_add_text(text, "devices = (\n");
    for (int i = 0; i < count; i++)
        buffer_printf(text, "{ name = \"d%d\"; profile = \"vp724\"; port = \"simulator\"; },\n", i);
    buffer_add_text(text, ");");
}

TEST(limits_just_below_and_just_above)
{
    struct buffer text = {0};
    fill_with_devices(&text, 501);
    assert_null(load_text(text.data));
    assert_contains(last_problems(), "test.conf:502: there are 501 devices, and the limit is 500");
    fill_with_devices(&text, 500);
    while (text.length < 1048576)
        buffer_add_byte(&text, ' ');
    check_loads(text.data, text.length);
    buffer_add_byte(&text, ' ');
    assert_null(load_text(text.data));
    assert_contains(last_problems(), "larger than the limit of 1 MiB");

    buffer_clear(&text);
    buffer_add_text(&text, "extends = \"vp724\";");
    while (text.length <= 1048576)
        buffer_add_byte(&text, ' ');
    put_test_file("p.conf", text.data, text.length - 1);
    check_loads(BYTES("devices = ({ name = \"d\"; profile = \"p.conf\"; port = \"simulator\"; });"));
    put_test_file("p.conf", text.data, text.length);
    assert_null(load_text("devices = ({ name = \"d\"; profile = \"p.conf\"; port = \"simulator\"; });"));
    assert_contains(last_problems(), "p.conf: the file is larger");
    buffer_free(&text);

    assert_null(load_text(DEVICES "x = ((((((((((((((((1))))))))))))))));"));
    assert_contains(last_problems(), "unknown key \"x\"");
    assert_null(load_text(DEVICES "x = (((((((((((((((((1)))))))))))))))));"));
    assert_contains(last_problems(), "test.conf:2: brackets are nested more than 16 deep");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(defaults),
        cmocka_unit_test(files_as_people_save_them),
        cmocka_unit_test(what_libconfig_would_misread_is_named),
        cmocka_unit_test(an_installers_slips_are_told_their_remedy),
        cmocka_unit_test(a_host_alone_as_a_port_loads_with_a_warning),
        cmocka_unit_test(device_and_broker_mistakes),
        cmocka_unit_test(mapping_scene_and_trigger_mistakes),
        cmocka_unit_test(one_run_reports_every_mistake_and_no_secret),
        cmocka_unit_test(profile_mistakes),
        cmocka_unit_test(limits_just_below_and_just_above),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
