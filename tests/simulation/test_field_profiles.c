/* What owners of the shipped devices, and authors of profiles, have run into. Cases that are one plain exchange are
 * files in tests/captures. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/model/spelling.h"
#include "support/playback.h"

#define EPSON_ON "> \"PWR?\\r\"\n< \"PWR=01\\r:\"\nstate power ON\n"

static void play_own(const char *profile, const char *lines)
{
    put_test_file("own.conf", profile, strlen(profile));
    playback_lines("own.conf", lines);
}

static void start_one(const char *keys)
{
    char *text = text_format("homeassistant = { enabled = false; }; devices = ({ name = \"device\"; %s });", keys);
    playback_end(NULL);
    rig_start(text);
    free(text);
}

TEST(epson_is_silent_while_it_cools_down)
{
    static const char *const lengths[] = {"option cool-down-ms 90000", "option cool-down-ms 180000"};
    for (int i = 0; i < COUNT(lengths); i++) {
        start_one("profile = \"epson\"; port = \"/dev/a\";");
        rig_run(5000);
        rig_panel("device", lengths[i]);
        rig_panel("device", "option cooling silent");
        /* Some acknowledge at once, and some only when they have cooled down. */
        rig_panel("device", i ? "option drop 1" : "option drop 0");
        rig_forget();
        assert_string_equal(field(rig_ask("av/device/set/power", "OFF"), "status"), "ok");
        rig_await("av/device/state/power_state", "standby");
        assert_string_equal(rig_history("av/device/availability"), "");
    }
}

TEST(epson_is_greeted_on_its_own_port_only)
{
    static const char *const ports[][2] = {
        {"port = \"tcp://h:3629\";", "ESC/VP.net\\x10\\x03\\x00\\x00\\x00\\x00"},
        {"port = \"tcp://h:13629\"; lan = true;", "ESC/VP.net\\x10\\x03\\x00\\x00\\x00\\x00"},
        {"port = \"tcp://h:4001\";", "PWR?\\r"},
        {"port = \"tcp://h:3629\"; lan = false;", "PWR?\\r"},
        {"port = \"rfc2217://h:3629\";", "PWR?\\r"},
    };
    for (int i = 0; i < COUNT(ports); i++) {
        char *keys = text_format("profile = \"epson\"; %s", ports[i][0]);
        start_one(keys);
        rig_await("av/device/state/power", "ON");
        assert_string_equal(rig.frames[0].text, ports[i][1]);
        free(keys);
    }
}

TEST(a_step_at_the_end_of_a_rounded_scale_is_no_mismatch)
{
    playback_lines("epson", EPSON_ON "> \"VOL?\\r\"\n< \"VOL=243\\r:\"\nstate volume 243\n"
                                     "set volume UP\n> \"VOL INC\\r\"\n< \":\"\nresult ok \"value\":243\n"
                                     "set volume 255\n> \"VOL 255\\r\"\n< \":\"\nresult ok \"value\":243\n"
                                     "set volume 100\n> \"VOL 100\\r\"\n< \":\"\nresult mismatch\n");
}

TEST(benq_runs_its_answer_on_from_the_echo)
{
    playback_lines("benq", "> \"\\r*pow=?#\\r\"\n< \">*pow=?#*POW=OFF#\"\nstate power OFF\n");
}

TEST(denon_zones_share_a_line_and_leave_each_other_alone)
{
    playback_end(NULL);
    rig_start_settled("devices = ({ name = \"main\"; profile = \"denon\"; port = \"/dev/a\"; },"
                      "{ name = \"two\"; profile = \"denon-zone2\"; port = \"/dev/a\"; },"
                      "{ name = \"three\"; profile = \"denon-zone3\"; port = \"/dev/a\"; });");
    assert_string_equal(field(rig_ask("av/main/set/power", "OFF"), "status"), "ok");
    assert_string_equal(field(rig_ask("av/three/set/volume", "7"), "status"), "ok");
    rig_run(3000);
    assert_string_equal(rig_frames("main", "ZMO PW Z2O Z30 Z20"), "ZMOFF\\r Z307\\r");
    assert_string_equal(rig_retained("av/two/state/power"), "ON");
    assert_string_equal(rig_history("av/two/state/volume"), "");
}

TEST(a_denon_that_names_its_main_zone_after_all_is_believed)
{
    playback_lines("denon",
                   "> \"PW?\\r\"\n< \"PWSTANDBY\\r\"\n> \"ZM?\\r\"\n> \"ZM?\\r\"\n> \"ZM?\\r\"\nstate power OFF\n"
                   "< \"PWON\\rZMON\\r\"\n> \"ZM?\\r\"\n< \"ZMON\\r\"\n> \"SI?\\r\"\n< \"SICD\\r\"\nstate power ON\n"
                   "set power OFF\n> \"ZMOFF\\r\"\n> \"ZM?\\r\"\n< \"ZMOFF\\r\"\nresult ok\n");
}

/* The codes are those of the drivers that each profile names. */
TEST(every_input_code_of_the_public_drivers_has_a_name)
{
    static const char *const codes[][2] = {
        {"benq", "hdmi,hdmi2,hdmi3,hdmi4,rgb,rgb2,rgb3,svid,vid,ypbr,ypbr2,usbreader,usbdisplay,smartsystem,dp,dvia,"
                 "dvid,hdbaset,network,sdi,wireless"},
        {"epson", "10,11,12,13,14,15,1f,20,21,22,23,24,25,2f,30,31,40,41,42,43,44,52,53,56,80,A0,c0,c3,c4,c5,cf,D0"},
        {"denon", "PHONO,CD,TUNER,DVD,VDP,TV,DBS/SAT,VCR-1,VCR-2,VCR-3,V.AUX,CDR/TAPE1,MD/TAPE2,HDP,DVR,TV/CBL,SAT,NET/"
                  "USB,DOCK,IPOD,BD,SAT/CBL,MPLAY,GAME,AUX1,"
                  "AUX2,AUX3,AUX4,AUX5,AUX6,AUX7,NET,BT,USB/"
                  "IPOD,8K,PANDORA,SIRIUSXM,SPOTIFY,FLICKR,IRADIO,IRP,SERVER,FAVORITES,LASTFM,XM,SIRIUS,HDRADIO,DAB,"
                  "USB DIRECT,IPOD DIRECT"},
        {"lg-tv", "00,01,10,11,20,21,40,41,42,60,70,80,90,91,92,93,95,96,97,98,99,a0,a1,a2,a5,a6,a7,a8,a9,c0,c1,c2,c3,"
                  "d0,d1,d2,d3,e0,e1,e2,e3"},
        {"samsung-mdc",
         "04,08,0C,0D,0E,14,18,1E,1F,20,21,22,23,24,25,26,27,30,31,32,33,34,40,50,55,56,60,61,62,63,64,65,66"},
    };
    for (int i = 0; i < COUNT(codes); i++) {
        struct settings *settings = config_for_profile(codes[i][0], (struct profile_shape){.address = NO_INDEX},
                                                       read_test_file, &(struct problems){0});
        const struct profile *profile = settings->devices[0].profile;
        const struct property *input = &profile->properties[profile_find(profile, "input")];
        char *list = memory_text(codes[i][1]), *rest = list;
        for (const char *text; (text = strsep(&rest, ","));) {
            struct code code = input->choices[0].write.text ? (struct code){.text = text}
                                                            : (struct code){.number = (int32_t)strtol(text, NULL, 16)};
            if (property_choice_by_code(input, code) == NO_INDEX)
                fail_msg("%s has no name for %s", codes[i][0], text);
        }
        free(list);
        settings_free(settings);
    }
}

TEST(silence_from_a_samsung_names_its_address)
{
    playback_lines("samsung-mdc", "> AA 11 01 00 12\navailability offline\n");
    assert_contains(buffer_text(&rig.log), "address = 1");
}

TEST(samsung_drops_its_connection_after_a_power_on)
{
    start_one("profile = \"samsung-mdc\"; port = \"tcp://h:1515\";");
    rig_panel("device", "power OFF");
    rig_await("av/device/state/power", "OFF");
    rig_send("av/device/set", "{\"power\": \"ON\", \"input\": \"HDMI2\"}");
    rig_await_frame("device", "AA 11 01 01 01");
    rig_run(30);
    rig_plug("device", false);
    rig_run(10000);
    rig_plug("device", true);
    assert_string_equal(field(rig_await_results(1), "status"), "ok");
    assert_string_equal(rig_held("device", "input"), "HDMI2");
}

TEST(extron_says_that_it_needs_a_password)
{
    static const char *const captures[] = {
        "device: lan = true;\nopen\n< \"(c) Copyright 2015, Extron Electronics\\r\\n\\r\\nPassword:\"\navailability "
        "offline\n",
        /* On a port that is not known to be its own, and with a prompt that takes its time. */
        "0 open\n0.3 < \"Password:\"\navailability offline\n",
        "device: lan = true;\n0 open\n0.9 < \"Password:\"\navailability offline\n",
    };
    for (int i = 0; i < COUNT(captures); i++) {
        playback_lines("extron-sis", captures[i]);
        assert_contains(buffer_text(&rig.log),
                        "the device asks for a password; give it one with password or password_file");
    }
}

TEST(a_frame_that_holds_a_shorter_one_is_read)
{
    play_own("driver = \"binary\"; frame_start = \"00-05\"; frame_length = 6; length_at = 3; checksum_from = 1;"
             "properties = { input = { kind = \"number\"; min = 0; max = 20; get = \"07 14 00 05 00 34 00 00 13 01\";"
             "reply = \"05 14 00 03 00 00 00 {value}\"; }; };",
             "> 07 14 00 05 00 34 00 00 13 01 61\n< 05 14 00 03 00 00 00 03 1A\nstate input 3\n");
}

TEST(a_width_parts_a_number_from_the_digits_after_it)
{
    play_own("driver = \"text\"; properties = { input = { kind = \"number\"; min = 1; max = 4; get = \"S\"; reply = "
             "\"In: {value:01d}{any}\"; }; };",
             "> \"S\\r\"\n< \"In: 1324\\r\\n\"\nstate input 1\n");
}

TEST(a_device_that_cannot_be_read_can_still_refuse)
{
    play_own(
        "driver = \"text\"; ack = \"OK\"; error = \"ERR\"; properties = { mute = { kind = \"switch\"; set = "
        "\"M{value}\"; }; };",
        "set mute ON\n> \"M1\\r\"\n< \"ERR\\r\"\nresult refused\nset mute OFF\n> \"M0\\r\"\n< \"OK\\r\"\nresult ok\n");
}

TEST(a_set_that_is_never_acknowledged_can_still_be_refused)
{
    play_own(
        "driver = \"text\"; error = \"ERROR\"; properties = { mute = { kind = \"switch\"; set = \"M{value}\"; }; };",
        "set mute ON\n0 > \"M1\\r\"\n0.04 < \"ER\"\n0.08 < \"ROR\\r\"\nresult refused\nset mute OFF\n> "
        "\"M0\\r\"\nresult sent\n");
    rig_forget();
    rig_ask("av/device/set/mute", "OFF");
    rig_ask("av/device/set/mute", "OFF");
    /* Three bytes at 9600 baud, the gap and the margin, as without an error pattern. */
    assert_int_equal(rig.frames[1].at - rig.frames[0].at, 3125 + 50000 + 2000);
}

TEST(a_word_in_place_of_a_number_is_unknown)
{
    play_own(
        "driver = \"text\"; inputs = 4; outputs = 1; properties = {"
        "output = { kind = \"crosspoint\"; get = \"S{output}.\"; reply = \"AV:{value:02d}->{output:02d}\"; };"
        "volume = { kind = \"number\"; min = 0; max = 99; get = \"VOL?\"; reply = \"VOL {value}\"; }; };",
        "> \"S1.\\r\"\n< \"AV:02->01\\r\"\n> \"VOL?\\r\"\n< \"VOL 20\\r\"\nstate output_1 2\nstate volume 20\n"
        "> \"S1.\\r\"\n< \"AV:OFF->01\\r\"\n> \"VOL?\\r\"\n< \"VOL MUTE\\r\"\nstate output_1 None\nstate volume None\n"
        "get volume\nresult ok\n");
    rig_run(20000);
    assert_string_equal(rig_history("av/device/availability"), "online");
}

TEST(openhab_says_increase_and_decrease)
{
    start_one("profile = \"lg-tv\"; port = \"/dev/a\";");
    rig_await("av/device/state/volume", "50");
    assert_string_equal(field(rig_ask("av/device/set/volume", "INCREASE"), "properties.volume.value"), "51");
    assert_string_equal(field(rig_ask("av/device/set/volume", "DECREASE"), "properties.volume.value"), "50");
}

TEST(properties_that_share_a_get_cost_one_exchange_a_round)
{
    start_one("profile = \"denon-zone2\"; port = \"/dev/a\";");
    rig_run(5000);
    rig_forget();
    rig_run(10000);
    assert_int_equal(count_of(rig_frames("device", "Z2?"), "Z2?"), 10);
    rig_forget();
    assert_string_equal(field(rig_ask("av/device/get", ""), "status"), "ok");
    assert_string_equal(rig_frames("device", "Z"), "Z2?\\r Z2MU?\\r");
}

TEST(what_a_shipped_profile_gains_leaves_a_users_own_names_alone)
{
    put_test_file(
        "own.conf",
        BYTES("extends = \"epson\"; properties = { freeze = { kind = \"action\"; set = \"KEY {value}\"; options = "
              "((\"now\", \"47\")); };"
              "lamp_mode = { kind = \"switch\"; set = \"ECO {value}\"; }; aspect = { show = \"everyday\"; }; };"));
    start_one("profile = \"own.conf\"; port = \"/dev/a\"; properties = { input = { labels = ((\"HDBaseT\", \"HDMI "
              "3\")); }; };");
    rig_await("av/device/state/aspect", "Normal");
    rig_forget();
    rig_ask("av/device/set/freeze", "now");
    rig_ask("av/device/set/lamp_mode", "ON");
    rig_ask("av/device/set/input", "HDMI3");
    rig_ask("av/device/set/input", "HDMI3 (unlabelled)");
    assert_string_equal(rig_frames("device", "KEY ECO SOURCE_ FREEZE LUMINANCE"),
                        "KEY 47\\r ECO 1\\r SOURCE 80\\r SOURCE C0\\r");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(epson_is_silent_while_it_cools_down),
        cmocka_unit_test(epson_is_greeted_on_its_own_port_only),
        cmocka_unit_test(a_step_at_the_end_of_a_rounded_scale_is_no_mismatch),
        cmocka_unit_test(benq_runs_its_answer_on_from_the_echo),
        cmocka_unit_test(denon_zones_share_a_line_and_leave_each_other_alone),
        cmocka_unit_test(a_denon_that_names_its_main_zone_after_all_is_believed),
        cmocka_unit_test(every_input_code_of_the_public_drivers_has_a_name),
        cmocka_unit_test(silence_from_a_samsung_names_its_address),
        cmocka_unit_test(samsung_drops_its_connection_after_a_power_on),
        cmocka_unit_test(extron_says_that_it_needs_a_password),
        cmocka_unit_test(a_frame_that_holds_a_shorter_one_is_read),
        cmocka_unit_test(a_width_parts_a_number_from_the_digits_after_it),
        cmocka_unit_test(a_device_that_cannot_be_read_can_still_refuse),
        cmocka_unit_test(a_set_that_is_never_acknowledged_can_still_be_refused),
        cmocka_unit_test(a_word_in_place_of_a_number_is_unknown),
        cmocka_unit_test(openhab_says_increase_and_decrease),
        cmocka_unit_test(properties_that_share_a_get_cost_one_exchange_a_round),
        cmocka_unit_test(what_a_shipped_profile_gains_leaves_a_users_own_names_alone),
    };
    return cmocka_run_group_tests(tests, NULL, playback_end);
}
