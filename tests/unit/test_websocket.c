#include "av2mqtt/io/websocket.h"
#include "support/testing.h"

static struct websocket websocket;
static struct buffer sent, data, shown;

static const char *hex(const struct buffer *bytes, size_t length)
{
    buffer_clear(&shown);
    buffer_add_frame(&shown, bytes->data, length, true);
    return buffer_text(&shown);
}

static void start(void)
{
    websocket = (struct websocket){0};
    buffer_clear(&sent);
    buffer_clear(&data);
}

static bool hear(const char *bytes, size_t length)
{
    return websocket_decode(&websocket, (const uint8_t *)bytes, length, 0x37FA213D, &data, &sent);
}

/* The masked "Hello" is the example in section 5.7 of RFC 6455. */
TEST(a_frame_is_masked_and_has_the_shortest_length)
{
    static const uint8_t zeros[65536];
    start();
    websocket_encode((const uint8_t *)"Hello", 5, 0x37FA213D, &sent);
    assert_string_equal(hex(&sent, sent.length), "82 85 37 FA 21 3D 7F 9F 4D 51 58");
    start();
    websocket_encode(zeros, 126, 0, &sent);
    assert_string_equal(hex(&sent, 4), "82 FE 00 7E");
    start();
    websocket_encode(zeros, sizeof zeros, 0, &sent);
    assert_string_equal(hex(&sent, 10), "82 FF 00 00 00 00 00 01 00 00");
}

TEST(fragments_with_a_ping_between_survive_a_split_at_every_byte)
{
    static const char stream[] = "\x02\x02mq\x89\x05Hello\x00\x00\x8A\x01x\x80\x7E\x00\x01t\x82\x7F\0\0\0\0\0\0\0\x01t";
    for (size_t split = 0; split < sizeof stream; split++) {
        start();
        assert_true(hear(stream, split));
        assert_true(hear(stream + split, sizeof stream - 1 - split));
        assert_string_equal(buffer_text(&data), "mqtt");
        assert_string_equal(hex(&sent, sent.length), "8A 85 37 FA 21 3D 7F 9F 4D 51 58");
    }
}

TEST(a_close_or_a_malformed_frame_ends_the_stream_but_not_what_came_before)
{
    static const char *const endings[] = {"\x88\x02\x03\xE8", "\x89\x7E\x01\x01", "\x82\x81zz", "\xC2\x01zz", "HTTP"};
    for (int i = 0; i < COUNT(endings); i++) {
        start();
        assert_true(hear(BYTES("\x82\x02ok")));
        assert_false(hear(endings[i], 4));
        assert_string_equal(buffer_text(&data), "ok");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_frame_is_masked_and_has_the_shortest_length),
        cmocka_unit_test(fragments_with_a_ping_between_survive_a_split_at_every_byte),
        cmocka_unit_test(a_close_or_a_malformed_frame_ends_the_stream_but_not_what_came_before),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
