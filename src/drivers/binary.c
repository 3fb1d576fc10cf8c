/* Any protocol of binary frames, as a profile describes it.
 *
 * A frame is frame_length bytes long, plus the byte at length_at if there is one, and a pattern has to match only its
 * start. With frame_length = "pattern", a frame is whatever a pattern matches whole. Either way a frame may start at
 * any byte, so noise that looks like a start, even of a long frame, hides nothing after it. */
#include "av2mqtt/drivers/patterned.h"
#include "av2mqtt/drivers/preparation.h"

#include <stdlib.h>
#include <string.h>

enum { HEADER_MAX = 64, BY_PATTERN = -1, REPLY_MAX = HEADER_MAX + UINT8_MAX };

static const char *const PATTERN[] = {"pattern", NULL};
static const struct key KEYS[] = {
    PREPARATION_KEYS,
    {.name = "frame_start", .type = KEY_TEXT, .places = PLACE_PROFILE},
    {.name = "frame_body", .type = KEY_TEXT, .places = PLACE_PROFILE},
    {"frame_length", KEY_NUMBER, PLACE_PROFILE, 0, HEADER_MAX, PATTERN},
    {"length_at", KEY_NUMBER, PLACE_PROFILE, 0, HEADER_MAX - 1, NULL},
    {0},
};

/* "AA" or "40-7F". */
static struct byte_range take_range(const struct preparation *work, const char *key)
{
    const char *text = entry_text(work->profile->entries, key, "00-FF");
    char *end;
    unsigned long first = strtoul(text, &end, 16), last = first;
    if (*end == '-')
        last = strtoul(end + 1, &end, 16);
    if (*end || end == text || last > 0xFF || first > last)
        problem_add(work->problems, entry_texts(work->profile->entries, key).origin,
                    "frame_start and frame_body must be a byte or a range in hexadecimal, such as \"AA\" or \"40-7F\"");
    return (struct byte_range){(unsigned)first, (unsigned)last};
}

static bool check_lengths(const struct preparation *work, const struct entry *length)
{
    static const char *const by_length[] = {"frame_start", "frame_body", "length_at"};
    const struct binary_framing *framing = &work->protocol->binary;
    int problems = work->problems->count;
    /* With 0, the length byte counts the whole frame. */
    bool is_short = framing->length ? framing->length <= framing->length_at ||
                                          framing->length < 1 + work->protocol->dialect.ends_in_checksum
                                    : framing->length_at == NO_INDEX;
    if (!length)
        problem_add(work->problems, work->profile->origin,
                    "frame_length is missing; it counts the bytes that every reply has, or is \"pattern\"");
    else if (!framing->by_pattern && is_short)
        problem_add(work->problems, length->texts.origin,
                    "frame_length must count every byte that a reply always has, its length byte and checksum too");
    for (int i = 0; i < COUNT(by_length) && framing->by_pattern; i++)
        if (entry_find(work->profile->entries, by_length[i]))
            problem_warn(work->problems, entry_texts(work->profile->entries, by_length[i]).origin,
                         "%s is not used with frame_length = \"pattern\"", by_length[i]);
    return problems == work->problems->count;
}

static void prepare(struct profile *profile, struct arena *arena, struct problems *problems)
{
    profile->is_binary = true;
    struct preparation work = preparation_begin(profile, arena, problems);
    const struct entry *length = entry_find(profile->entries, "frame_length");
    work.protocol->binary = (struct binary_framing){
        .by_pattern = length && length->number == BY_PATTERN,
        .start = take_range(&work, "frame_start"),
        .body = take_range(&work, "frame_body"),
        .length = length ? length->number : 0,
        .length_at = entry_number(profile->entries, "length_at", NO_INDEX),
    };
    work.protocol->reply_use = work.protocol->binary.by_pattern ? PATTERN_FRAME : PATTERN_START;
    if (check_lengths(&work, length))
        preparation_finish(&work);
}

enum progress { PROGRESS_BROKEN, PROGRESS_OPEN, PROGRESS_WHOLE };

static bool in_range(struct byte_range range, uint8_t byte)
{
    return byte >= range.first && byte <= range.last;
}

static bool checksum_holds(const struct dialect *dialect, struct span frame)
{
    struct buffer sum = {0};
    notation_add_checksum(dialect, &notation_checksum_byte, frame.bytes, frame.length - 1, &sum);
    bool holds = (uint8_t)sum.data[0] == frame.bytes[frame.length - 1];
    buffer_free(&sum);
    return holds;
}

static enum progress progress_of(const struct protocol *protocol, struct span frame)
{
    const struct binary_framing *framing = &protocol->binary;
    if (!in_range(framing->start, frame.bytes[0]))
        return PROGRESS_BROKEN;
    bool knows_length = (int)frame.length > framing->length_at;
    size_t whole = (size_t)framing->length +
                   (knows_length && framing->length_at != NO_INDEX ? frame.bytes[framing->length_at] : 0);
    if (!knows_length || frame.length < whole)
        return PROGRESS_OPEN;
    for (size_t i = 1; i < frame.length && frame.length == whole; i++)
        if (!in_range(framing->body, frame.bytes[i]))
            return PROGRESS_BROKEN;
    return frame.length == whole && (!protocol->dialect.ends_in_checksum || checksum_holds(&protocol->dialect, frame))
               ? PROGRESS_WHOLE
               : PROGRESS_BROKEN;
}

static struct span from(const struct session *session, size_t start)
{
    return (struct span){session->input + start, session->input_length - start};
}

static void aim(struct matcher *matcher, struct span span)
{
    matcher->bytes = span.bytes;
    matcher->length = span.length;
}

/* Whether a whole frame is only a part of one that began earlier, and is not over yet. */
static bool is_inside_another(const struct session *session, size_t first_open, size_t start, struct span message)
{
    const struct profile *profile = session->device->profile;
    struct matcher matcher = {.dialect = &protocol_of(profile)->dialect};
    aim(&matcher, message);
    bool is_inside = !protocol_knows(profile, &matcher);
    for (size_t i = first_open; i < start && !is_inside; i++) {
        aim(&matcher, from(session, i));
        is_inside = progress_of(protocol_of(profile), from(session, i)) == PROGRESS_OPEN &&
                    protocol_prospect(profile, &matcher) != PROSPECT_NONE;
    }
    matcher_end(&matcher);
    return is_inside;
}

/* Each gives the first byte that a frame may still start at, and sets the message if one is whole. */
static size_t find_by_length(const struct session *session, struct span *message)
{
    const struct protocol *protocol = protocol_of(session->device->profile);
    size_t first_open = session->input_length;
    for (size_t start = 0; start < session->input_length; start++) {
        struct span frame = from(session, start);
        enum progress progress = progress_of(protocol, frame);
        if (progress == PROGRESS_OPEN && start < first_open)
            first_open = start;
        frame.length -= protocol->dialect.ends_in_checksum;
        if (progress == PROGRESS_WHOLE &&
            (start < first_open || !is_inside_another(session, first_open, start, frame))) {
            *message = frame;
            return start;
        }
    }
    return first_open;
}

static size_t find_by_pattern(const struct session *session, struct span *message)
{
    const struct profile *profile = session->device->profile;
    struct matcher matcher = {.dialect = &protocol_of(profile)->dialect};
    size_t first_open = session->input_length;
    enum prospect prospect = PROSPECT_NONE;
    for (size_t start = session->input_length > REPLY_MAX;
         start < session->input_length && prospect != PROSPECT_GOOD && !message->bytes; start++) {
        aim(&matcher, from(session, start));
        prospect = protocol_prospect(profile, &matcher);
        if (prospect != PROSPECT_NONE && start < first_open)
            first_open = start;
        if (prospect != PROSPECT_NONE && protocol_knows(profile, &matcher))
            *message = from(session, start);
    }
    matcher_end(&matcher);
    return first_open;
}

static bool find_message(struct session *session, struct span *message)
{
    *message = (struct span){0};
    size_t first =
        (protocol_of(session->device->profile)->binary.by_pattern ? find_by_pattern : find_by_length)(session, message);
    session->input_length = message->bytes ? 0 : session->input_length - first;
    memmove(session->input, session->input + first, session->input_length);
    return message->bytes;
}

static struct answer feed(struct session *session, struct request *request, uint8_t byte)
{
    return patterned_feed(session, request, byte, find_message);
}

const struct driver binary_driver = {.name = "binary",
                                     .title = "binary protocols",
                                     .keys = KEYS,
                                     .state_size = sizeof(struct conversation),
                                     .prepare = prepare,
                                     .plan = patterned_plan,
                                     .feed = feed,
                                     .pause = patterned_pause};
