#include "av2mqtt/sim/replay.h"

#include "av2mqtt/base/text.h"

#include <stdlib.h>
#include <string.h>

enum { UNTIMED_DELAY_MS = 20, REQUEST_SILENCE_MS = 200, STARTS_MAX = 64, DUE_MAX = 4096, MASK_LENGTH = 3 };
/* What starts a turn, where it is no request. */
enum { ON_CONNECT = -1, UNASKED = -2 };

static const char MASK[] = "***";

struct recorded_request {
    const uint8_t *bytes;
    size_t length;
    uint64_t hash;
    bool is_write;
};

/* A request, a new connection or nothing, and the lines with which the device follows it. Each write begins a stage. */
struct recorded_turn {
    int request, first_line, end_line, stage;
    bool begins_stage, was_taken;
};

struct due_line {
    int line;
    time_us at;
};

struct replay {
    const struct capture *capture;
    struct sim_observer observer;
    struct recorded_request *requests;
    struct recorded_turn *turns;
    int request_count, turn_count;
    bool has_prefixes, is_hex;

    int stage, held_line;
    bool *played; /* for each line */
    struct due_line due[DUE_MAX];
    int due_count;
    bool is_connected, has_heard_secret, has_hung_up;

    struct buffer input;
    size_t starts[STARTS_MAX]; /* of the writes in it */
    int start_count;
    time_us heard_at;
};

/* A digest before a request is no part of it, as the next connection may begin with another. */
static int add_request(struct replay *replay, const struct capture_line *line)
{
    const char *text = (const char *)line->bytes;
    size_t skipped =
        text_starts(text, MASK) && MASK_LENGTH + strspn(text + MASK_LENGTH, "\r\n") < line->length ? MASK_LENGTH : 0;
    struct recorded_request request = {line->bytes + skipped, line->length - skipped, 0, false};
    request.hash = hash_bytes(HASH_START, request.bytes, request.length);
    replay->has_prefixes |= skipped > 0;
    replay->is_hex = line->is_hex;
    for (int i = 0; i < replay->request_count; i++)
        if (replay->requests[i].hash == request.hash)
            return i;
    replay->requests[replay->request_count] = request;
    return replay->request_count++;
}

/* The write of a set is its first request that has not served as a read. */
static void find_turns(struct replay *replay)
{
    const struct capture *capture = replay->capture;
    bool awaits_write = false;
    for (int i = 0, stage = 0; i < capture->line_count; i++) {
        enum capture_kind kind = capture->lines[i].kind;
        int last = replay->turn_count - 1;
        bool is_devices = kind == CAPTURE_RECEIVED || kind == CAPTURE_CLOSE;
        awaits_write |= kind == CAPTURE_SET;
        if (is_devices && last >= 0 && replay->turns[last].end_line == i) {
            replay->turns[last].end_line++;
        } else if (kind <= CAPTURE_CLOSE) {
            int known = replay->request_count;
            int request = kind == CAPTURE_SENT      ? add_request(replay, &capture->lines[i])
                          : is_devices && last >= 0 ? UNASKED
                                                    : ON_CONNECT;
            bool is_write = awaits_write && request >= 0 && (request == known || replay->requests[request].is_write);
            if (is_write)
                replay->requests[request].is_write = true;
            awaits_write &= !is_write;
            replay->turns[replay->turn_count++] =
                (struct recorded_turn){request, i, i + 1, stage += is_write, is_write, false};
        }
    }
}

struct replay *replay_new(const struct capture *capture, struct sim_observer observer)
{
    struct replay *replay = memory_new(sizeof *replay);
    size_t count = (size_t)capture->line_count;
    replay->capture = capture;
    replay->observer = observer;
    replay->requests = memory_new(count * sizeof(struct recorded_request));
    replay->turns = memory_new(count * sizeof(struct recorded_turn));
    replay->played = memory_new(count * sizeof(bool));
    replay->held_line = capture->line_count;
    find_turns(replay);
    return replay;
}

void replay_free(struct replay *replay)
{
    buffer_free(&replay->input);
    free(replay->requests);
    free(replay->turns);
    free(replay->played);
    free(replay);
}

static void tell(const struct replay *replay, const char *kind, const void *bytes, size_t length, time_us at)
{
    struct buffer text = {0};
    if (!replay->observer.event || !length)
        return;
    buffer_add_frame(&text, bytes, length, replay->is_hex);
    replay->observer.event(replay->observer.context, kind, buffer_text(&text), at);
    buffer_free(&text);
}

static time_us delay_of(const struct capture *capture, int line)
{
    bool is_timed =
        line && capture->lines[line].at != CAPTURE_UNTIMED && capture->lines[line - 1].at != CAPTURE_UNTIMED;
    return is_timed ? capture->lines[line].at - capture->lines[line - 1].at : from_ms(UNTIMED_DELAY_MS);
}

/* Keeps the lines in the order of their times, so that a slow answer holds up no later one. */
static void schedule(struct replay *replay, int line, time_us at)
{
    int place = replay->due_count;
    if (place == DUE_MAX)
        return;
    for (replay->due_count++; place && replay->due[place - 1].at > at; place--)
        replay->due[place] = replay->due[place - 1];
    replay->due[place] = (struct due_line){line, at};
}

static void take_turn(struct replay *replay, struct recorded_turn *turn, time_us at)
{
    turn->was_taken = true;
    for (int line = turn->first_line; line < turn->end_line; line++) {
        enum capture_kind kind = replay->capture->lines[line].kind;
        if (kind == CAPTURE_SENT || kind == CAPTURE_OPEN)
            replay->played[line] = true;
        else
            schedule(replay, line, at += delay_of(replay->capture, line));
    }
}

static struct recorded_turn *begin_stage(struct replay *replay, struct recorded_turn *first)
{
    replay->stage = first->stage;
    for (struct recorded_turn *turn = first; turn < replay->turns + replay->turn_count && turn->stage == first->stage;
         turn++)
        turn->was_taken = false;
    return first;
}

static struct recorded_turn *choose_turn(struct replay *replay, int request)
{
    struct recorded_turn *next = NULL, *latest = NULL, *later_write = NULL, *earlier_write = NULL;
    for (struct recorded_turn *turn = replay->turns; turn < replay->turns + replay->turn_count; turn++) {
        if (turn->request != request)
            continue;
        if (turn->stage < replay->stage || (turn->stage == replay->stage && turn->was_taken))
            latest = turn;
        else if (turn->stage == replay->stage && !next)
            next = turn;
        if (turn->begins_stage && turn->stage > replay->stage && turn->first_line < replay->held_line && !later_write)
            later_write = turn;
        if (turn->begins_stage && turn->stage <= replay->stage)
            earlier_write = turn;
    }
    if (next && (next->first_line < replay->held_line || !latest))
        return next;
    if (later_write || (earlier_write && earlier_write->stage != replay->stage))
        return begin_stage(replay, later_write ? later_write : earlier_write);
    return latest;
}

static void drop_input(struct replay *replay, size_t length)
{
    int kept = 1;
    for (int i = 0; i < replay->start_count; i++)
        if (replay->starts[i] > length)
            replay->starts[kept++] = replay->starts[i] - length;
    replay->input.length -= length;
    replay->start_count = replay->input.length ? kept : 0;
    if (replay->input.length)
        memmove(replay->input.data, replay->input.data + length, replay->input.length);
}

/* What comes before a login may be a password, and is not shown. */
static void drop_unknown(struct replay *replay, size_t length)
{
    bool may_be_secret =
        !replay->has_heard_secret && replay->capture->head.device && strstr(replay->capture->head.device, "password");
    if (length)
        tell(replay, "unknown", may_be_secret ? MASK : replay->input.data, may_be_secret ? MASK_LENGTH : length,
             replay->heard_at);
    drop_input(replay, length);
}

void replay_connect(struct replay *replay, time_us now)
{
    drop_unknown(replay, replay->input.length);
    replay->due_count = 0;
    replay->is_connected = true;
    replay->has_heard_secret = replay->has_hung_up = false;
    struct recorded_turn *turn = choose_turn(replay, ON_CONNECT);
    if (turn)
        take_turn(replay, turn, now);
}

static bool has_at(const uint8_t *bytes, size_t length, size_t at, const uint8_t *part, size_t part_length)
{
    return at <= length && part_length <= length - at && memcmp(bytes + at, part, part_length) == 0;
}

static bool matches_with_secret(const struct replay *replay, const struct recorded_request *request,
                                const uint8_t *bytes, size_t length)
{
    const uint8_t *mask = memmem(request->bytes, request->length, MASK, MASK_LENGTH);
    if (!mask && !replay->has_prefixes)
        return false;
    size_t head = mask ? (size_t)(mask - request->bytes) : 0, tail = request->length - (mask ? head + MASK_LENGTH : 0);
    return length > head + tail && has_at(bytes, length, 0, request->bytes, head) &&
           has_at(bytes, length, length - tail, request->bytes + request->length - tail, tail);
}

/* The longest request that the input has at `start`, or NO_INDEX. */
static int find_request(const struct replay *replay, size_t start, bool has_secret)
{
    const uint8_t *bytes = (const uint8_t *)replay->input.data + start;
    size_t length = replay->input.length - start;
    int best = NO_INDEX;
    for (int i = 0; i < replay->request_count; i++) {
        const struct recorded_request *request = &replay->requests[i];
        if ((best == NO_INDEX || request->length > replay->requests[best].length) &&
            (has_secret ? matches_with_secret(replay, request, bytes, length)
                        : has_at(bytes, length, 0, request->bytes, request->length)))
            best = i;
    }
    return best;
}

/* A request starts where a write did, or another request ended: 1*3! is not the end of 11*3!. */
static bool take_request(struct replay *replay, bool has_secret, time_us now)
{
    for (int i = 0; i < replay->start_count; i++) {
        int index = find_request(replay, replay->starts[i], has_secret);
        if (index == NO_INDEX)
            continue;
        const struct recorded_request *request = &replay->requests[index];
        drop_unknown(replay, replay->starts[i]);
        drop_input(replay, has_secret ? replay->input.length : request->length);
        replay->has_heard_secret |= has_secret || memmem(request->bytes, request->length, MASK, MASK_LENGTH);
        struct recorded_turn *turn = choose_turn(replay, index);
        tell(replay, turn ? "rx" : "unknown", request->bytes, request->length, now);
        if (turn)
            take_turn(replay, turn, now);
        return true;
    }
    return false;
}

void replay_receive(struct replay *replay, const uint8_t *bytes, size_t length, time_us now)
{
    if (replay->start_count == STARTS_MAX || replay->input.length > CAPTURE_BYTES_MAX)
        drop_unknown(replay, replay->input.length);
    if (!length)
        return;
    replay->starts[replay->start_count++] = replay->input.length;
    replay->heard_at = now;
    buffer_add(&replay->input, bytes, length);
    while (take_request(replay, false, now) || (!replay->has_heard_secret && take_request(replay, true, now)))
        continue;
}

/* What comes unasked waits for all that stands before it in its stage. */
static void take_unasked_turn(struct replay *replay, time_us now)
{
    for (struct recorded_turn *turn = replay->turns; turn < replay->turns + replay->turn_count && replay->is_connected;
         turn++) {
        if (turn->stage != replay->stage || (turn->was_taken && replay->played[turn->end_line - 1]))
            continue;
        if (turn->request == UNASKED && !turn->was_taken && turn->first_line < replay->held_line)
            take_turn(replay, turn, now);
        return;
    }
}

static void play_line(struct replay *replay, struct due_line due, struct buffer *out)
{
    const struct capture_line *line = &replay->capture->lines[due.line];
    replay->played[due.line] = true;
    if (line->kind == CAPTURE_CLOSE) {
        replay->has_hung_up = true;
        replay->due_count = 0;
        return;
    }
    tell(replay, "tx", line->bytes, line->length, due.at);
    buffer_add(out, line->bytes, line->length);
}

time_us replay_run(struct replay *replay, time_us now, struct buffer *out)
{
    time_us silent_at = replay->heard_at + from_ms(REQUEST_SILENCE_MS);
    if (silent_at <= now)
        drop_unknown(replay, replay->input.length);
    for (take_unasked_turn(replay, now); replay->due_count && replay->due[0].at <= now;
         take_unasked_turn(replay, now)) {
        struct due_line due = replay->due[0];
        memmove(replay->due, replay->due + 1, (size_t)--replay->due_count * sizeof due);
        play_line(replay, due, out);
    }
    return earlier(replay->due_count ? replay->due[0].at : NEVER, replay->input.length ? silent_at : NEVER);
}

bool replay_take_hang_up(struct replay *replay)
{
    bool has_hung_up = replay->has_hung_up;
    replay->has_hung_up = false;
    return has_hung_up;
}

void replay_hold_at(struct replay *replay, int line)
{
    replay->held_line = line;
}

bool replay_has_played(const struct replay *replay, int line)
{
    return replay->played[line];
}
