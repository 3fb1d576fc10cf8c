/* The gateway's raw and watch topics, on a fake clock. */
#include "support/rig.h"

#define RAW_DEVICES                                                                                                    \
    "homeassistant = { enabled = false; }; devices = ("                                                                \
    "{ name = \"vp724\"; profile = \"vp724\"; port = \"/dev/scaler\"; allow_raw = true; },"                            \
    "{ name = \"wall\"; profile = \"ledsync820c\"; port = \"/dev/wall\"; allow_raw = true; });"

TEST(raw_is_refused_by_default)
{
    rig_start_settled(BOTH);
    json_t *result = rig_ask("av/vp724/raw", "{\"text\": \"Y 3 0 2\\r\", \"id\": 7}");
    assert_string_equal(field(result, "status"), "refused");
    assert_string_equal(field(result, "id"), "7");
    assert_contains(field(result, "error"), "allow_raw = true");
    rig_run(2000);
    assert_string_equal(rig_writes("vp724"), "");
}

TEST(a_retained_raw_request_is_not_sent)
{
    rig_start_settled(RAW_DEVICES);
    rig_deliver(message_new(memory_text("av/vp724/raw"), memory_text("{\"text\": \"Y 3 0 2\\r\"}"), true));
    rig_run(2000);
    assert_string_equal(rig_writes("vp724"), "");
    assert_string_equal(rig_statuses(), "");
}

TEST(raw_is_sent_as_given_and_state_is_read_again)
{
    rig_start_settled(RAW_DEVICES);
    json_t *result = rig_ask("av/vp724/raw", "{\"text\": \"Y 1 16 99\\r\"}");
    assert_string_equal(field(result, "status"), "ok");
    assert_contains(field(result, "reply.text"), "Z 1 16 99");
    assert_contains(field(result, "reply.hex"), "5A 20 31 20 31 36 20 39 39");
    assert_string_equal(rig_writes("vp724"), "Y 1 16 99\\r");
    assert_in_range(rig_await("av/vp724/state/brightness", "99"), 0, 5000);
    result = rig_ask("av/wall/raw", "{\"hex\": \"7a 7A 6D 6A 78 78 78 78 78 79\"}");
    assert_string_equal(field(result, "status"), "sent");
    assert_null(json_object_get(result, "reply"));
    rig_await("av/wall/state/input", "DVI");
}

static const char *status_of_length(int length)
{
    char *payload = text_format("{\"text\": \"%0*d\"}", length, 0);
    json_t *result = rig_ask("av/vp724/raw", payload);
    free(payload);
    return field(result, "status");
}

TEST(a_raw_request_of_the_wrong_shape_or_size_sends_nothing)
{
    static const char *const payloads[] = {"Y 3 0 2\r",
                                           "{}",
                                           "{\"text\": \"\"}",
                                           "{\"text\": 5}",
                                           "{\"hex\": \"5\"}",
                                           "{\"hex\": \"5G\"}",
                                           "{\"hex\": \" \"}",
                                           "{\"text\": \"a\", \"hex\": \"61\"}",
                                           "{\"text\": \"a\", \"x\": 1}",
                                           "{\"text\": \"a"};
    rig_start_settled(RAW_DEVICES);
    for (int i = 0; i < COUNT(payloads); i++)
        assert_string_equal(field(rig_ask("av/vp724/raw", payloads[i]), "status"), "invalid");
    assert_string_equal(field(rig_ask("av/gateway/raw", "{\"text\": \"a\"}"), "status"), "invalid");
    assert_string_equal(status_of_length(257), "invalid");
    assert_string_equal(status_of_length(60000), "invalid");
    assert_string_equal(rig_writes("vp724"), "");
    assert_string_equal(rig_frames("vp724", "0 a"), "");
    assert_string_equal(status_of_length(256), "sent");
    assert_int_equal(strlen(rig_frames("vp724", "0")), 256);
}

TEST(a_binary_reply_stays_json_and_an_endless_one_is_bounded)
{
    char bytes[256];
    for (int i = 0; i < COUNT(bytes); i++)
        bytes[i] = (char)i;
    rig_start_settled(RAW_DEVICES);
    rig_send("av/wall/raw", "{\"hex\": \"00 FF\"}");
    rig_await_frame("wall", "\\x00\\xFF");
    for (int i = 0; i < 1000 && !json_array_size(rig.results); i++) {
        rig_run(10);
        rig_inject("wall", bytes, sizeof bytes);
    }
    assert_string_equal(rig_statuses(), "ok");
    const char *hex = field(json_array_get(rig.results, 0), "reply.hex");
    assert_memory_equal(hex, "00 01 02", 8);
    assert_contains(hex, "FE FF 00");
    assert_int_equal(strlen(hex), 3 * 1024 - 1);
}

TEST(raw_takes_its_turn_and_cuts_no_sequence)
{
    rig_start_settled(RAW_DEVICES);
    rig_send("av/wall/set/window", "640x480+0+0");
    rig_await_frame("wall", "zzaaa");
    rig_send("av/wall/set/brightness", "8");
    rig_send("av/wall/raw", "{\"text\": \"zzmjxxxxxy\"}");
    rig_send("av/wall/set/brightness", "1");
    rig_await_results(4);
    assert_string_equal(rig_statuses(), "ok ok sent ok");
    assert_string_equal(rig_writes("wall"),
                        "zzanxxxxxy zzanxxxxxy zzanxxxxxy zzaaaaaaxy zzaeaaaaxy zzabaciaxy zzafaboaxy "
                        "zzahxxxxxy zzaoxxxxxy zzraabtaxy zzmjxxxxxy zzraabthxy");
}

static int frames_of(const char *device)
{
    char *topic = text_format("av/%s/frames", device);
    int count = count_of(rig_history(topic), "\"direction\"");
    free(topic);
    return count;
}

TEST(frames_are_published_only_while_someone_watches)
{
    rig_start_settled(BOTH);
    rig_deliver(message_new(memory_text("av/gateway/watch"), memory_text("1"), true));
    rig_send("av/gateway/watch", "");
    rig_run(5000);
    assert_int_equal(frames_of("vp724") + frames_of("wall"), 0);
    rig_send("av/wall/watch", "1");
    rig_run(5000);
    assert_contains(rig_history("av/wall/frames"), "\"text\":\"zzapjxxxxy\",\"hex\":\"7A 7A 61 70 6A 78 78 78 78 79\"");
    assert_contains(rig_history("av/wall/frames"), "{\"direction\":\"received\",");
    assert_string_equal(rig_retained("av/wall/frames"), "(none)");
    assert_int_equal(frames_of("vp724"), 0);
    rig_send("av/gateway/watch", "1");
    rig_run(13000);
    rig_forget();
    rig_run(2000);
    assert_true(frames_of("vp724") && frames_of("wall"));
    /* The watcher has gone without a word. */
    rig_forget();
    rig_run(9000);
    assert_int_equal(frames_of("vp724") + frames_of("wall"), 0);
    assert_string_not_equal(rig_frames("wall", "zzap"), "");
}

TEST(no_frame_or_reply_holds_a_password)
{
    put_test_file("login.conf",
                  BYTES("driver = \"text\"; echo = true; one_request_per_connection = true;"
                        "login = ( { expect = \"Password:\"; send = \"{password}\\r\"; }, { expect = \"OK\\r\\n\"; } );"
                        "properties = { mute = { kind = \"switch\"; get = \"M?\"; reply = \"M{value}\"; }; };"));
    rig_start_settled("devices = ({ name = \"amp\"; profile = \"login.conf\"; port = \"tcp://amp.test:1\"; "
                      "password = \"hunter22\"; allow_raw = true; });");
    rig_panel("amp", "option echo on");
    rig_send("av/amp/watch", "1");
    json_t *result = rig_ask("av/amp/raw", "{\"text\": \"UNLOCK hunter22\\r\"}");
    assert_contains(field(result, "reply.text"), "UNLOCK ***\r");
    rig_run(3000);
    assert_contains(rig_frames("amp", "hunter22 UNLOCK"), "hunter22\\r UNLOCK hunter22\\r");
    const char *frames = rig_history("av/amp/frames");
    assert_contains(frames, "\"text\":\"***\\r\"");
    assert_null(strstr(frames, "hunt"));
    assert_null(strstr(frames, "68 75 6E 74"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(raw_is_refused_by_default),
        cmocka_unit_test(a_retained_raw_request_is_not_sent),
        cmocka_unit_test(raw_is_sent_as_given_and_state_is_read_again),
        cmocka_unit_test(a_raw_request_of_the_wrong_shape_or_size_sends_nothing),
        cmocka_unit_test(a_binary_reply_stays_json_and_an_endless_one_is_bounded),
        cmocka_unit_test(raw_takes_its_turn_and_cuts_no_sequence),
        cmocka_unit_test(frames_are_published_only_while_someone_watches),
        cmocka_unit_test(no_frame_or_reply_holds_a_password),
    };
    return cmocka_run_group_tests(tests, NULL, rig_stop);
}
