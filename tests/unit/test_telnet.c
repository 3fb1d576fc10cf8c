#include "av2mqtt/io/telnet.h"
#include "support/testing.h"

static struct telnet telnet;
static struct buffer sent, data, shown;

static const char *hex(const struct buffer *bytes)
{
    buffer_clear(&shown);
    buffer_add_frame(&shown, bytes->data, bytes->length, true);
    return buffer_text(&shown);
}

static void start(void)
{
    buffer_clear(&sent);
    telnet_start(&telnet, &(struct line_format){4800, 8, 1, PARITY_NONE}, &sent);
    assert_string_equal(hex(&sent), "FF FB 00 FF FD 00 FF FB 03 FF FD 03 FF FB 2C");
    buffer_clear(&sent);
    buffer_clear(&data);
}

static void hear(const char *bytes, size_t length)
{
    uint8_t *copy = (uint8_t *)memory_copy(bytes, length);
    buffer_add(&data, copy, telnet_decode(&telnet, copy, length, &sent));
    free(copy);
}

TEST(the_port_is_set_once_the_server_agrees)
{
    start();
    hear(BYTES("\xFF\xFD\x00\xFF\xFB\x00\xFF\xFB\x01\xFF\xFD\x2C\xFF\xFD\x2C"));
    assert_string_equal(hex(&sent), "FF FE 01 FF FA 2C 01 00 00 12 C0 FF F0 FF FA 2C 02 08 FF F0 FF FA 2C 03 01 FF F0 "
                                    "FF FA 2C 04 01 FF F0 FF FA 2C 05 01 FF F0");
}

TEST(data_survives_a_split_at_every_byte)
{
    static const char stream[] = "\r\0\xFF\xFF\x11\xFF\xFA\x2C\x6B\xFF\xFF\xFF\xF0\x13\xFF\xF1\n";
    for (size_t split = 0; split < sizeof stream; split++) {
        start();
        hear(stream, split);
        hear(stream + split, sizeof stream - 1 - split);
        assert_string_equal(hex(&data), "0D 00 FF 11 13 0A");
        assert_int_equal(sent.length, 0);
    }
}

TEST(the_escape_byte_is_doubled)
{
    start();
    telnet_encode((const uint8_t *)"\xAA\xFF\r", 3, &sent);
    assert_string_equal(hex(&sent), "AA FF FF 0D");
}

TEST(a_refusal_of_the_port_option_is_noted_and_not_answered_twice)
{
    start();
    assert_int_equal(telnet_com_port(&telnet), COM_PORT_ASKED);
    hear(BYTES("\xFF\xFE\x2C\xFF\xFE\x2C"));
    assert_int_equal(telnet_com_port(&telnet), COM_PORT_REFUSED);
    assert_string_equal(hex(&sent), "FF FC 2C");
}

TEST(plain_telnet_only_answers_and_drops_the_padding_of_a_return_until_binary)
{
    start();
    telnet_start(&telnet, NULL, &sent);
    hear(BYTES("\xFF\xFD\x2C\xFF\xFB\x01\xFF\xFB\x03"
               "A\r\0\0\xFF\xFB\x00\r\0"));
    assert_string_equal(hex(&sent), "FF FC 2C FF FE 01 FF FD 03 FF FD 00");
    assert_string_equal(hex(&data), "41 0D 00 0D 00");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_port_is_set_once_the_server_agrees),
        cmocka_unit_test(data_survives_a_split_at_every_byte),
        cmocka_unit_test(the_escape_byte_is_doubled),
        cmocka_unit_test(a_refusal_of_the_port_option_is_noted_and_not_answered_twice),
        cmocka_unit_test(plain_telnet_only_answers_and_drops_the_padding_of_a_return_until_binary),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
