/* The capture reader, and the replay of whatever it accepts: first its own requests, then the file itself as noise. */
#include "av2mqtt/sim/replay.h"
#include "fuzz/fuzz.h"

static void replay_all(const struct capture *capture, const uint8_t *noise, size_t size)
{
    struct replay *replay = replay_new(capture, (struct sim_observer){0});
    struct buffer out = {0};
    time_us now = 0;
    replay_connect(replay, now);
    for (int i = 0; i < capture->line_count; i++, now += from_ms(50)) {
        const struct capture_line *line = &capture->lines[i];
        if (line->kind == CAPTURE_SENT)
            replay_receive(replay, line->bytes, line->length, now);
        require(replay_run(replay, now, &out) > now);
        if (replay_take_hang_up(replay))
            replay_connect(replay, now);
        buffer_clear(&out);
    }
    replay_receive(replay, noise, size, now);
    replay_run(replay, now + from_ms(1000), &out);
    buffer_free(&out);
    replay_free(replay);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct problems problems = {0};
    struct capture *capture = capture_parse("c", (const char *)data, size, &problems);
    require(!capture == (problems.count > 0));
    if (capture)
        replay_all(capture, data, size);
    capture_free(capture);
    buffer_free(&problems.lines);
    return 0;
}
