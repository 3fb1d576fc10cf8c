/* Reading and writing captures, and the rules by which one is replayed. */
#include "av2mqtt/sim/replay.h"
#include "support/testing.h"

#define HEAD "av2mqtt capture 1\nprofile: p\nmodel: m\nsource: s\norigin: manual\n"

static struct problems problems;
static struct capture *capture;
static struct replay *replay;
static struct buffer out;
static time_us now;

static int end(void **state)
{
    (void)state;
    if (replay)
        replay_free(replay);
    capture_free(capture);
    capture = NULL;
    replay = NULL;
    buffer_free(&problems.lines);
    buffer_free(&out);
    return 0;
}

static const char *parse(const char *text, size_t length)
{
    end(NULL);
    capture = capture_parse("c", text, length, &problems);
    assert_true(!capture == (problems.lines.length > 0));
    return buffer_text(&problems.lines);
}

static void play(const char *text)
{
    assert_string_equal(parse(text, strlen(text)), "");
    replay = replay_new(capture, (struct sim_observer){0});
    replay_connect(replay, now);
}

static const char *wait_ms(int milliseconds)
{
    time_us until = now + from_ms(milliseconds);
    buffer_clear(&out);
    for (time_us next; (next = replay_run(replay, now, &out)) <= until;)
        now = next;
    now = until;
    return buffer_text(&out);
}

static const char *ask(const char *request)
{
    replay_receive(replay, (const uint8_t *)request, strlen(request), now);
    return wait_ms(1000);
}

TEST(mistakes_are_named_with_their_line)
{
    static const char *const rows[][2] = {
        {"hello", "c:1: this is no capture"},
        {"av2mqtt capture 2\n", "c:1: this version of the format is unknown"},
        {"", "c: the line \"profile: ...\" is missing"},
        {HEAD, "c: the capture holds no bytes"},
        {HEAD "origin: driver", "c:6: origin: can stand only once"},
        {"av2mqtt capture 1\norigin: hardwear", "c:2: unknown origin \"hardwear\"; did you mean \"hardware\"?"},
        {HEAD "> PWR?", "c:6: write bytes as text in double quotes"},
        {HEAD "> 1 2", "c:6: write bytes as"},
        {HEAD "> \"PWR", "c:6: a \" has no closing \""},
        {HEAD "> \"\\q\"", "c:6: unknown escape"},
        {HEAD "> \"\\", "c:6: unknown escape"},
        {HEAD "> \"\"", "c:6: a line holds 1 to 2048 bytes"},
        {HEAD "2 > 01\n1 < 02", "c:7: this time is earlier"},
        {HEAD "1e99 > 01", "c:6: a time is a number of seconds"},
        {HEAD "sate power ON", "c:6: unknown word \"sate\""},
        {HEAD "set power", "c:6: set and state take a property and a value"},
        {HEAD "result fine", "c:6: unknown status \"fine\""},
        {HEAD "raw\n< 01", "c:6: raw needs a request on the next line"},
        {HEAD "> \"\xFF\"", "c: a capture is text in UTF-8"},
    };
    for (int i = 0; i < COUNT(rows); i++)
        assert_contains(parse(rows[i][0], strlen(rows[i][0])), rows[i][1]);
}

TEST(its_size_is_bounded)
{
    struct buffer text = {0};
    buffer_add_text(&text, HEAD);
    for (int i = 5; i < CAPTURE_LINES_MAX; i++)
        buffer_add_text(&text, "> 01\n");
    assert_string_equal(parse(text.data, text.length), "");
    buffer_add_text(&text, "> 01\n");
    assert_contains(parse(text.data, text.length), "at most 1 MiB and 20000 lines");
    buffer_clear(&text);
    buffer_printf(&text, HEAD "> 01\n#%*s", CAPTURE_SIZE_MAX, "");
    assert_contains(parse(text.data, text.length), "at most 1 MiB");
    buffer_free(&text);
}

TEST(what_is_written_is_read_back)
{
    uint8_t every[256];
    struct buffer text = {0};
    for (int i = 0; i < COUNT(every); i++)
        every[i] = (uint8_t)i;
    capture_add_head(&text, &(struct capture_head){"benq", "Two\nlines \xE9", NULL, ORIGIN_HARDWARE, "baud = 9600;"});
    capture_add_bytes(&text, CAPTURE_SENT, 1234567, BYTES("a\"#\r"), false);
    capture_add_line(&text, CAPTURE_STATE, CAPTURE_UNTIMED, "input", "Media #1");
    assert_contains(
        text.data,
        "\nsource: unknown\norigin: hardware\ndevice: baud = 9600;\n\n1.234 > \"a\\\"#\\r\"\nstate input Media #1\n");
    capture_add_bytes(&text, CAPTURE_RECEIVED, 2000000, every, sizeof every, false);
    capture_add_bytes(&text, CAPTURE_RECEIVED, 2000000, every, sizeof every, true);
    assert_string_equal(parse(text.data, text.length), "");
    assert_int_equal(capture->line_count, 4);
    assert_string_equal(capture->lines[1].value, "Media #1");
    for (int i = 2; i < 4; i++) {
        assert_int_equal(capture->lines[i].length, sizeof every);
        assert_memory_equal(capture->lines[i].bytes, every, sizeof every);
    }
    buffer_free(&text);
}

TEST(a_file_from_windows_is_read)
{
    assert_string_equal(
        parse(BYTES("\xEF\xBB\xBF"
                    "av2mqtt capture 1\r\nprofile: p\r\nmodel: m\r\nsource: s\r\norigin: manual\r\n> 01\r\n")),
        "");
}

TEST(answers_come_in_order_and_the_last_repeats)
{
    play(HEAD "> \"A?\"\n< \"1\"\n> \"B?\"\n< \"b\"\n> \"A?\"\n< \"2\"\n");
    assert_string_equal(ask("B?"), "b");
    assert_string_equal(ask("A?"), "1");
    assert_string_equal(ask("A?"), "2");
    assert_string_equal(ask("A?B?"), "2b");
    assert_string_equal(ask("C?"), "");
    assert_string_equal(ask("AA?"), "");
}

TEST(what_follows_a_set_waits_for_its_write)
{
    play(HEAD "> \"V?\"\n< \"1\"\nset v UP\n> \"V?\"\n< \"1\"\n> \"V2\"\n> \"V?\"\n< \"2\"\nset v 1\n> \"V1\"\n> "
              "\"V?\"\n< \"1\"\n");
    for (int round = 0; round < 2; round++) {
        for (int i = 0; i < 3; i++)
            assert_string_equal(ask("V?"), "1");
        ask("V2");
        assert_string_equal(ask("V?"), "2");
        ask("V1");
    }
}

TEST(answers_are_as_late_as_they_were_and_pushes_come_once)
{
    play(HEAD "10 > \"A?\"\n11.5 < \"a\"\nstate a 1\n< \"push\"\nclose\n");
    assert_string_equal(wait_ms(5000), "");
    assert_string_equal(ask("A?"), "");
    assert_string_equal(wait_ms(499), "");
    assert_string_equal(wait_ms(1), "a");
    assert_false(replay_take_hang_up(replay));
    assert_string_equal(wait_ms(100), "push");
    assert_true(replay_take_hang_up(replay));
    ask("A?");
    assert_string_equal(wait_ms(5000), "a");
}

TEST(stars_stand_for_any_secret_once_a_connection)
{
    play(HEAD "open\n< \"Password:\"\n> \"***\\r\"\n< \"OK\"\n");
    assert_string_equal(wait_ms(100), "Password:");
    assert_string_equal(ask("anything\r"), "OK");
    assert_string_equal(ask("A?\r"), "");
    play(HEAD "> \"***A?\\r\"\n< \"a\"\n> \"B?\\r\"\n< \"b\"\n");
    assert_string_equal(ask("0123abcdB?\r"), "b");
    assert_string_equal(ask("A?\r"), "a");
    assert_string_equal(ask("0123abcdA?\r"), "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(mistakes_are_named_with_their_line),
        cmocka_unit_test(its_size_is_bounded),
        cmocka_unit_test(what_is_written_is_read_back),
        cmocka_unit_test(a_file_from_windows_is_read),
        cmocka_unit_test(answers_come_in_order_and_the_last_repeats),
        cmocka_unit_test(what_follows_a_set_waits_for_its_write),
        cmocka_unit_test(answers_are_as_late_as_they_were_and_pushes_come_once),
        cmocka_unit_test(stars_stand_for_any_secret_once_a_connection),
    };
    return cmocka_run_group_tests(tests, NULL, end);
}
