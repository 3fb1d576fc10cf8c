#include "support/playback.h"

#include "av2mqtt/base/text.h"
#include "av2mqtt/sim/replay.h"

#include <stdio.h>

enum { TICK_MS = 10, PATIENCE_MS = 200 * 1000, DIGESTION_MS = 150, SHOWN_MAX = 6000 };

static struct {
    const char *file;
    struct capture *capture;
    struct replay *replay;
    struct buffer events;
    size_t command_count;
} playing;

static void on_event(void *context, const char *kind, const char *text, time_us at)
{
    (void)context;
    if (playing.events.length < SHOWN_MAX)
        buffer_printf(&playing.events, "%9.3f %s %s\n", (double)at / 1e6, kind, text);
}

static void tick(void)
{
    rig_run(TICK_MS);
    if (replay_take_hang_up(playing.replay)) {
        rig_plug("device", false);
        rig_plug("device", true);
    }
}

static const char *retained(const char *middle, const char *name)
{
    char *topic = text_format("av/device/%s%s", middle, name);
    const char *payload = rig_retained(topic);
    free(topic);
    return payload;
}

static json_t *last_result(void)
{
    return json_array_size(rig.results) < playing.command_count
               ? NULL
               : json_array_get(rig.results, json_array_size(rig.results) - 1);
}

static bool has_happened(int index)
{
    const struct capture_line *line = &playing.capture->lines[index];
    if (line->kind == CAPTURE_STATE)
        return text_same(retained("state/", line->name), line->value);
    if (line->kind == CAPTURE_AVAILABILITY)
        return text_same(retained("availability", ""), line->name);
    return line->kind == CAPTURE_RESULT ? last_result() != NULL : replay_has_played(playing.replay, index);
}

static void give_up(const struct capture_line *line, const char *what, const char *found)
{
    /* cmocka cuts a long message short. */
    fprintf(stderr, "The device's view since the last check:\n%sThe log:\n%.2000s", buffer_text(&playing.events),
            buffer_text(&rig.log));
    fail_msg("%s:%d: %s%s", playing.file, line->number, what, found);
}

static void await(int index)
{
    const struct capture_line *line = &playing.capture->lines[index];
    for (int waited = 0; !has_happened(index) && waited < PATIENCE_MS; waited += TICK_MS)
        tick();
    if (has_happened(index) && line->kind == CAPTURE_RESULT) {
        if (!text_same(field(last_result(), "status"), line->name) || !strstr(field(last_result(), ""), line->value))
            give_up(line, "the result is ", field(last_result(), ""));
    } else if (!has_happened(index)) {
        give_up(line, line->kind == CAPTURE_STATE ? "the state is " : "this never happened",
                line->kind == CAPTURE_STATE ? retained("state/", line->name) : "");
    }
}

static void give_raw(const struct capture_line *request)
{
    struct buffer payload = {0};
    buffer_add_text(&payload, "{\"hex\": \"");
    buffer_add_frame(&payload, request->bytes, request->length, true);
    buffer_add_text(&payload, "\"}");
    rig_send("av/device/raw", payload.data);
    buffer_free(&payload);
}

static void give_command(const struct capture_line *line)
{
    char *topic = text_format("av/device/%s/%s", capture_kind_names[line->kind], line->name);
    playing.command_count++;
    if (line->kind == CAPTURE_RAW)
        give_raw(line + 1);
    else
        rig_send(topic, line->value);
    free(topic);
}

/* Whether the line follows an answer. What came unasked may soon be overwritten by a poll. */
static bool follows_answer(int index)
{
    int start = index;
    while (start && playing.capture->lines[start - 1].kind == CAPTURE_RECEIVED)
        start--;
    return start && start < index && playing.capture->lines[start - 1].kind == CAPTURE_SENT;
}

static void walk(void)
{
    const struct capture *capture = playing.capture;
    int checks = 0;
    for (int i = 0; i < capture->line_count; i++) {
        const struct capture_line *line = &capture->lines[i];
        bool is_command = line->kind >= CAPTURE_SET && line->kind <= CAPTURE_RAW;
        int held = i + is_command;
        while (held < capture->line_count && capture->lines[held].kind <= CAPTURE_CLOSE)
            held++;
        replay_hold_at(playing.replay, held);
        rig_line("device")->wake_at = rig.now;
        /* A state that the answer ought to leave alone must have had time to go wrong. */
        for (int waited = 0;
             line->kind == CAPTURE_STATE && has_happened(i) && follows_answer(i) && waited < DIGESTION_MS;
             waited += TICK_MS)
            tick();
        if (is_command)
            give_command(line);
        else
            await(i);
        if (line->kind >= CAPTURE_RESULT) {
            checks++;
            buffer_clear(&playing.events);
        }
    }
    if (!checks)
        fail_msg("%s expects nothing; add a state, a result or an availability", playing.file);
}

void playback(const char *file, const char *text)
{
    struct problems problems = {0};
    playback_end(NULL);
    playing.file = file;
    playing.capture = capture_parse(file, text, strlen(text), &problems);
    assert_string_equal(buffer_text(&problems.lines), "");
    const struct capture_head *head = &playing.capture->head;
    const char *keys = head->device ? head->device : "";
    char *configuration = text_format(
        "homeassistant = { enabled = false; }; devices = ({ name = \"device\"; allow_raw = true; profile = \"%s\"; "
        "port = \"%s\"; %s });",
        head->profile, strstr(keys, "lan = true") || strstr(keys, "password") ? "tcp://device.test:1" : "/dev/device",
        keys);
    rig_start(configuration);
    free(configuration);
    playing.replay = replay_new(playing.capture, (struct sim_observer){NULL, on_event});
    simulator_hand_over(rig_line("device")->simulator, playing.replay);
    walk();
}

void playback_lines(const char *profile, const char *lines)
{
    char *text = text_format("%s\nprofile: %s\nmodel: any\nsource: this test\norigin: manual\n%s", capture_first_line,
                             profile, lines);
    playback("the capture", text);
    free(text);
}

int playback_end(void **state)
{
    rig_stop(state);
    if (playing.replay)
        replay_free(playing.replay);
    capture_free(playing.capture);
    buffer_free(&playing.events);
    memset(&playing, 0, sizeof playing);
    return 0;
}
