/* The seven text and binary profiles. Bytes are from the makers' manuals and the public drivers that each profile
 * names; those marked "assembled" follow the documented rules and stand in no source as a whole. */
#include "support/wire.h"

#define assert_hears_hex(hex, answers) assert_string_equal(wire_hear_hex(hex), answers)

TEST(epson)
{
    wire_open("profile = \"epson\";");
    assert_string_equal(wire_get("power"), "PWR?\\r");
    assert_hears("PWR=01\r:", "value ON");
    wire_next();
    assert_hears("PWR=04\r:", "value OFF");
    wire_next();
    assert_hears("IMEVENT=0001 02 00000000 00000000 T1 F1\r:PWR=02\r:", "changing");
    assert_string_equal(wire_set("power", "ON"), "PWR ON\\r");
    assert_hears("IMEVENT=0001 03 00000002 00000000 T1 F1\r:", "");
    assert_hears(":", "ack");
    assert_string_equal(wire_set("input", "HDMI2"), "SOURCE A0\\r");
    assert_hears("ERR\r:", "refused ERR");
    assert_string_equal(wire_get("input"), "SOURCE?\\r");
    assert_hears(":SOURCE=1F\r:", "value Computer1"); /* assembled */
    assert_string_equal(wire_set("blank", "ON"), "MUTE ON\\r");
    assert_string_equal(wire_set("volume", "128"), "VOL 128\\r");
}

TEST(benq)
{
    static const char *const replies[] = {"*POW=ON#\r\n", ">*pow=?#\r\r\n*POW=ON#\r\n",
                                          "*pow=?#\r\n*pow=?#\r\n*pow=on#\r\n", "\r\nPOW=ON#\r\n", "*pow= on\r\n"};
    wire_open("profile = \"benq\";");
    for (int i = 0; i < COUNT(replies); i++) {
        assert_string_equal(wire_get("power"), "\\r*pow=?#\\r");
        assert_string_equal(wire_hear(replies[i], strlen(replies[i])), "value ON");
    }
    assert_string_equal(wire_set("power", "ON"), "\\r*pow=on#\\r");
    assert_hears(">*pow=on#\r\n*pow=on#\r\n", "");
    assert_hears("*POW=ON#\r\n", "ack");
    assert_string_equal(wire_set("input", "HDMI1"), "\\r*sour=hdmi#\\r");
    assert_hears("*Block item#\r\n", "refused *Block item#");
    assert_string_equal(wire_set("volume", "5"), "\\r*vol=5#\\r");
    assert_hears("Unsupported item\r\n", "refused Unsupported item");
    assert_string_equal(wire_set("volume_step", "up"), "\\r*vol=+#\\r");
    assert_hears("*Illegal format#\r\n", "refused *Illegal format#");
    wire_get("volume");
    assert_hears("*vol= 15\r\n", "value 15"); /* assembled */
}

TEST(lg_tv)
{
    wire_open("profile = \"lg-tv\";");
    assert_string_equal(wire_get("power"), "ka 01 FF\\r");
    assert_hears("a 01 OK01x", "value ON");
    assert_string_equal(wire_set("volume", "30"), "kf 01 1e\\r");
    assert_hears("f 01 OK1ex", "ack");
    assert_string_equal(wire_set("input", "HDMI2"), "xb 01 91\\r");
    assert_hears("b 01 NGffx", "refused b 01 NGff");
    assert_string_equal(wire_set("mute", "ON"), "ke 01 00\\r");
    wire_get("mute");
    /* Assembled: a reply that starts with x, and one of another set, before ours. */
    assert_hears("x 01 OK00xe 02 OK00xe 11 NG00xe 01 OK01x", "value OFF");
    wire_open("profile = \"lg-tv\"; address = 26;");
    assert_string_equal(wire_get("volume"), "kf 1a FF\\r");
    assert_hears("f 1A OK64x", "value 100");
}

TEST(denon)
{
    wire_open("profile = \"denon\";");
    assert_string_equal(wire_get("power"), "PW?\\r | ZM?\\r");
    assert_hears("PWON\rZMON\r", "push all_zones ON; value ON");
    assert_string_equal(wire_get("volume"), "MV?\\r");
    assert_hears("MVMAX 98\rMVMIN 99\rMV80\r", "value 80");
    assert_hears("MV805\rMV005\rSIDVD\rMUON\rPWSTANDBY\rZMOFF\r",
                 "push volume 80.5; push volume 0.5; push input DVD; push mute ON; push all_zones OFF; push power OFF");
    assert_hears("SIPANDORA\rSIFUTURE\rMV99\r", "push input Pandora; push input None; push volume 0");
    assert_string_equal(wire_set("volume", "69.5"), "MV695\\r");
    assert_false(wire_plan()->expects_reply);
    assert_string_equal(wire_set("volume", "5"), "MV05\\r");
    assert_string_equal(wire_set("input", "DBS/SAT"), "SIDBS/SAT\\r");
    assert_string_equal(wire_set("power", "OFF"), "ZMOFF\\r");
}

TEST(extron_sis)
{
    static const char *const acks[] = {"Out3 In1 All\r\n", "Out03 In01 All\r\n", "Out003 In001 All\r\n"};
    wire_open("profile = \"extron-sis\"; inputs = 16; outputs = 16;");
    for (int i = 0; i < COUNT(acks); i++) {
        assert_string_equal(wire_set("output_3", "1"), "1*3!");
        assert_string_equal(wire_hear(acks[i], strlen(acks[i])), "ack");
    }
    assert_string_equal(wire_get("output_7"), "7%");
    assert_hears("\xA9 Copyright 2009, Extron Electronics, Device Name, etc etc\r\n02\r\n", "value 2");
    assert_hears("Out05 In07 Vid\r\nOut14 In12 Aud\r\nOut13 In00 All\r\n12\r\n",
                 "push output_5 7; push audio_output_14 12; push output_13 Off; push audio_output_13 Off");
    assert_hears("Qik\r\nIn05 All\r\n", "stale all; stale all");
    wire_set("output_1", "16");
    assert_hears("E01\r\n", "refused E01");
    wire_next();
    assert_hears("E10\r\n", "refused E10");
    wire_next();
    assert_hears("E13\r\n", "refused E13");
}

TEST(kramer_2000)
{
    wire_open("profile = \"kramer-2000\";");
    assert_string_equal(wire_set("output_3", "2"), "01 82 83 81");
    assert_hears_hex("41 82 83 81", "ack");
    assert_string_equal(wire_get("output_3"), "05 80 83 81");
    assert_hears_hex("41 84 83 81 45 80 82 81", "push output_3 4; value 2");
    wire_next();
    assert_hears_hex("83 81 41 82 45 80 80 81", "value Off");
    assert_hears_hex("45 80 82 81", "");
    wire_next();
    assert_hears_hex("50 81 84 81 50 80 82 81", "refused 50 80 82 81"); /* assembled */
    assert_hears_hex("41 82 80 81", "stale all");                       /* assembled */
    wire_open("profile = \"kramer-2000\"; address = 3; inputs = 8; outputs = 8;");
    assert_string_equal(wire_set("output_8", "5"), "01 85 88 83");
    assert_hears_hex("41 81 87 83", "push output_7 1");
}

/* All assembled, but for the checksum example with address 255. */
TEST(samsung_mdc)
{
    wire_open("profile = \"samsung-mdc\";");
    assert_string_equal(wire_set("power", "ON"), "AA 11 01 01 01 14");
    assert_hears_hex("AA FF 01 03 41 11 01 56", "ack");
    assert_string_equal(wire_get("power"), "AA 11 01 00 12");
    assert_hears_hex("AA FF 01 03 4E 11 01 63", "refused AA FF 01 03 4E 11 01");
    assert_string_equal(wire_get("volume"), "AA 12 01 00 13");
    assert_hears_hex("AA FF 01 03 41 12 1E 75", "");
    assert_hears_hex("AA FF 02 03 41 12 1E 75", "");
    assert_hears_hex("AA 00 00 F0 AA FF 01 03 41 12 54 AA", "value 84");
    assert_string_equal(wire_set("input", "HDMI1"), "AA 14 01 01 21 37");
    wire_get("input");
    assert_hears_hex("AA FF 01 03 41 14 22 7A", "value HDMI1");
    assert_string_equal(wire_set("blank", "ON"), "AA F9 01 01 01 FC");
    wire_open("profile = \"samsung-mdc\"; address = 255;");
    assert_string_equal(wire_set("power", "ON"), "AA 11 FF 01 01 12");
}

static void open_own(const char *properties)
{
    char *text = text_format("driver = \"text\"; properties = { %s };", properties);
    put_test_file("own.conf", text, strlen(text));
    free(text);
    wire_open("profile = \"own.conf\";");
}

TEST(number_formats_and_scaling)
{
    open_own("a = { kind = \"number\"; min = -20; max = 20; step = 0.5; set = \"A{value:04d}\"; get = \"A?\"; reply = "
             "\"A{value}\"; };"
             "b = { kind = \"number\"; min = 0; max = 255; set = \"{{B{value:02X}}}\"; get = \"B\"; reply = "
             "\"[[B.*]]{value:x}\"; };");
    assert_string_equal(wire_set("a", "-3.5"), "A-007\\r");
    wire_get("a");
    assert_hears("A+025\r", "value 12.5");
    assert_string_equal(wire_set("b", "171"), "{BAB}\\r");
    wire_get("b");
    assert_hears("[Bxx]10\r[B.*]fe\r", "value 254");
}

TEST(matching_is_bounded)
{
    char hostile[INPUT_MAX] = {0};
    memset(hostile, 'a', sizeof hostile - 4);
    open_own("a = { kind = \"text\"; get = \"A\"; reply = "
             "\"{any}a{any}a{any}a{any}a{any}a{any}a{any}a{any}a{any}a{any}b{value}c\"; };");
    wire_get("a");
    /* Unbounded backtracking would try more than 10^15 ways here, and the test would never end. */
    wire_hear(hostile, strlen(hostile));
    assert_hears("cb\r", "");
    assert_hears("aaaaaaaaabOKc\r", "value OK");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(epson),
        cmocka_unit_test(benq),
        cmocka_unit_test(lg_tv),
        cmocka_unit_test(denon),
        cmocka_unit_test(extron_sis),
        cmocka_unit_test(kramer_2000),
        cmocka_unit_test(samsung_mdc),
        cmocka_unit_test(number_formats_and_scaling),
        cmocka_unit_test(matching_is_bounded),
    };
    return cmocka_run_group_tests(tests, NULL, wire_close);
}
