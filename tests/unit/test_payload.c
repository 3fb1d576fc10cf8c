#include "av2mqtt/hub/json.h"
#include "av2mqtt/model/message.h"
#include "support/testing.h"

static struct settings *settings;
static struct buffer shown;

static int load(void **state)
{
    (void)state;
    settings = load_text(
        "devices = ({ name = \"s\"; profile = \"vp724\"; port = \"simulator\"; properties = { input = { labels = ("
        "(\"DVI\", \"\\\"Main\\\" Bühne\"), (\"TV\", \"\\\"quoted\\\"\"), (\"AV1\", \"[cam]\")); }; }; },"
        "{ name = \"w\"; profile = \"ledsync820c\"; port = \"simulator\"; },"
        "{ name = \"m\"; profile = \"extron-sis\"; port = \"simulator\"; });");
    return settings == NULL;
}

static int unload(void **state)
{
    (void)state;
    settings_free(settings);
    return 0;
}

/* The change as text, or "! " and the error. */
static const char *parse_bytes(int index, const char *name, const char *bytes, size_t length)
{
    const struct device_settings *device = &settings->devices[index];
    struct message message = {.payload = memory_copy(bytes, length), .length = length};
    struct payload payload;
    struct change change;
    struct buffer error = {0};
    int property = profile_find(device->profile, name);
    buffer_clear(&shown);
    if (!payload_read(message.payload, length, &payload, &error) ||
        !payload_to_change(device, property, &payload, &change, &error)) {
        buffer_printf(&shown, "! %s", error.data);
    } else if (change.operation != OPERATION_SET) {
        buffer_printf(&shown, change.operation == OPERATION_BY ? "by %d" : "toggle", change.fields[0]);
    } else {
        struct value value = {.known = true};
        memcpy(value.fields, change.fields, sizeof value.fields);
        spelling_format(device, property, &value, &shown);
    }
    payload_free(&payload);
    buffer_free(&error);
    free(message.payload);
    return shown.data;
}

static const char *parse(const char *name, const char *text)
{
    return parse_bytes(strncmp(name, "window", 6) == 0 ? 1
                       : strcmp(name, "output_1") == 0 ? 2
                                                       : 0,
                       name, text, strlen(text));
}

TEST(every_spelling_means_its_value)
{
    static const char *const rows[][3] = {
        {"mute", "True", "ON"},
        {"mute", " on\n", "ON"},
        {"mute", "1", "ON"},
        {"mute", "YES", "ON"},
        {"mute", "\"off\"", "OFF"},
        {"mute", "false", "OFF"},
        {"mute", "0", "OFF"},
        {"mute", "no", "OFF"},
        {"mute", "toggle", "toggle"},
        {"mute", "{\"value\": true, \"id\": 7}", "ON"},
        {"brightness", "\"50.0\"", "50"},
        {"brightness", "49.99999999999999", "50"},
        {"brightness", "127.4", "127"},
        {"brightness", "-0.4", "0"},
        {"brightness", "+5", "5"},
        {"brightness", "5e1", "50"},
        {"brightness", "010", "10"},
        {"brightness", "up", "by 1"},
        {"brightness", "DOWN", "by -1"},
        {"brightness", "{\"by\": -3}", "by -3"},
        {"brightness", "{\"value\": {\"by\": \"2\"}, \"id\": \"a\"}", "by 2"},
        {"brightness", "{\"Value\": 49.6}", "50"},
        {"timing_pixel_clock", "65.05", "65.1"},
        {"timing_pixel_clock", "{\"by\": 1}", "by 10"},
        {"input", "vga-1", "VGA1"},
        {"input", "Vga 2", "VGA2"},
        {"input", "{\"code\": 1}", "VGA2"},
        {"video_aspect", "wide_screen", "Wide Screen"},
        {"key", "Zoom In", "zoom_in"},
        {"input", "dvi", "\"Main\" Bühne"},
        {"input", "\"main\" BÜHNE", "\"Main\" Bühne"},
        {"input", "\"\\\"Main\\\" B\\u00fchne\"", "\"Main\" Bühne"},
        {"input", "\"quoted\"", "\"quoted\""},
        {"input", "[cam]", "[cam]"},
        {"output_1", "2", "2"},
        {"output_1", "{\"value\": 3}", "3"},
        {"window", "512x384+200+100", "512x384+200+100"},
        {"window", "{\"x\":200,\"y\":100,\"width\":512,\"height\":384}", "512x384+200+100"},
        {"window", "{\"value\": \"512X384+0+0\", \"id\": 1}", "512x384+0+0"},
        {"window", "{\"y\": \"7\", \"id\": 1}", "0x0+0+7"},
    };
    for (int i = 0; i < COUNT(rows); i++)
        assert_string_equal(parse(rows[i][0], rows[i][1]), rows[i][2]);
}

TEST(anything_else_is_invalid_and_says_what_is_allowed)
{
    static const char *const numbers[] = {"50x",
                                          "nan",
                                          "inf",
                                          "1e99",
                                          "1e999",
                                          "maybe",
                                          "2\rY 3 23 1",
                                          "0x10",
                                          "128",
                                          "127.5",
                                          "-1",
                                          " ",
                                          "5 0",
                                          "1,5",
                                          "null",
                                          "[5]",
                                          "{}",
                                          "{\"value\": null}",
                                          "{\"value\": 1, \"by\": 2}",
                                          "{\"code\": 2}",
                                          "{\"by\": \"x\"}",
                                          "{\"value\": 1",
                                          "{\"value\": 1, \"value\": 2}",
                                          "TOGGLE"};
    for (int i = 0; i < COUNT(numbers); i++)
        assert_contains(parse("brightness", numbers[i]), "allowed: 0 to 127");
    assert_string_equal(parse("mute", "maybe"), "! \"maybe\" is not a value of mute; allowed: OFF, ON, TOGGLE");
    assert_contains(parse("input", "1"), "allowed: VGA1, VGA2, ");
    assert_contains(parse("input", "Compnent"), "did you mean \"Component\"?");
    assert_contains(parse("input", "{\"code\": 10}"), "\"10\" is not a code of input");
    assert_contains(parse("input", "2\rY 3 23 1"), "\"2\\rY 3 23 1\"");
    assert_contains(parse("output_1", "-1"), "allowed: Off, 1, 2, 3, 4");
    assert_contains(parse("window", "0x384+0+0"), "out of range for window_width; allowed: 1 to 4095");
    assert_contains(parse("window", "512x384"), "allowed: WIDTHxHEIGHT+X+Y");
    assert_contains(parse("window", "{\"widht\": 1}"), "did you mean \"width\"?");
    assert_contains(parse_bytes(0, "mute", BYTES("ON\0FF")), "not UTF-8 text");
    assert_contains(parse_bytes(0, "mute", BYTES("\xFF")), "not UTF-8 text");
    assert_contains(parse("mute", "{\"value\": 1, \"id\": {}}"), "id must be");
}

TEST(the_limits_on_size_and_nesting)
{
    char *padded = memory_new(65538);
    memset(padded, ' ', 65537);
    padded[0] = '7';
    assert_string_equal(parse_bytes(0, "brightness", padded, 65536), "7");
    assert_contains(parse_bytes(0, "brightness", padded, 65537), "the limit is 65536");
    free(padded);
    assert_contains(parse("brightness", "[[[[[[[[[[[[[[[[\"[[\"]]]]]]]]]]]]]]]]"), "takes one value");
    assert_contains(parse("brightness", "[[[[[[[[[[[[[[[[[1]]]]]]]]]]]]]]]]]"), "nested more than 16 deep");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_spelling_means_its_value),
        cmocka_unit_test(anything_else_is_invalid_and_says_what_is_allowed),
        cmocka_unit_test(the_limits_on_size_and_nesting),
    };
    return cmocka_run_group_tests(tests, load, unload);
}
