/* Any protocol of binary frames, as a profile describes it.
 *
 * Templates and patterns are bytes in hexadecimal and one-byte placeholders, such as "AA 11 {address} 01 {value}". In
 * a pattern ?? is any byte, and only the frame's start has to match. A frame is frame_length bytes long, plus the
 * byte at length_at if there is one. The checksum, if any, is its last byte, and is left out of templates. */
#include "av2mqtt/drivers/patterned.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { ANY_BYTE = -1, VALUE_BYTE = -2 };

struct pattern {
    int16_t bytes[FRAME_MAX];
    size_t length;
    int value_offset;
};

static const char NOT_HEX[] = "write bytes as two hexadecimal digits or a placeholder, with spaces between them";

static const char *parse_placeholder(const char **text, const struct filling *filling, bool keep_value,
                                     struct pattern *pattern, struct usage *usage)
{
    struct placeholder placeholder;
    const char *problem = placeholder_parse(text, filling->property, &placeholder);
    if (problem)
        return problem;
    if (placeholder.name == PLACEHOLDER_ANY)
        return "write ?? for any byte";
    if (placeholder.width || placeholder.style != 'd')
        return "a placeholder is one byte here, and takes no format";
    usage_note(usage, &placeholder);
    int32_t number = placeholder_number(&placeholder, filling);
    if (placeholder.name == PLACEHOLDER_VALUE && keep_value) {
        pattern->value_offset = placeholder.offset;
        number = VALUE_BYTE;
    } else if (number < 0 || number > 0xFF || (placeholder.name == PLACEHOLDER_VALUE && filling->code.text)) {
        return "a placeholder's value must be a number that fits one byte";
    }
    pattern->bytes[pattern->length++] = (int16_t)number;
    return NULL;
}

static const char *parse(const char *text, const struct filling *filling, bool keep_value, struct pattern *pattern,
                         struct usage *usage)
{
    while (*(text += strspn(text, " "))) {
        if (pattern->length == FRAME_MAX - 1)
            return "a frame holds at most 95 bytes";
        if (*text == '{') {
            const char *problem = parse_placeholder(&text, filling, keep_value, pattern, usage);
            if (problem)
                return problem;
            continue;
        }
        bool any = text[0] == '?' && text[1] == '?';
        if (strcspn(text, " ") != 2 || !(any || (isxdigit((unsigned char)text[0]) && isxdigit((unsigned char)text[1]))))
            return NOT_HEX;
        pattern->bytes[pattern->length++] = (int16_t)(any ? ANY_BYTE : strtol(text, NULL, 16));
        text += 2;
    }
    return pattern->length ? NULL : NOT_HEX;
}

static uint8_t checksum(const struct profile *profile, const uint8_t *frame, size_t length)
{
    unsigned sum = 0;
    for (size_t i = (size_t)profile->checksum_from; i < length; i++)
        sum += frame[i];
    return (uint8_t)sum;
}

static bool has_checksum(const struct profile *profile)
{
    return profile->checksum_from != NO_INDEX;
}

static void add_frame(const struct profile *profile, const uint8_t *bytes, size_t length, struct buffer *out)
{
    buffer_add(out, bytes, length);
    if (has_checksum(profile))
        buffer_add_byte(out, checksum(profile, bytes, length));
}

static const char *render(const char *template, const struct filling *filling, struct buffer *out, struct usage *usage)
{
    struct pattern pattern = {0};
    uint8_t bytes[FRAME_MAX];
    const char *problem = parse(template, filling, false, &pattern, usage);
    if (problem)
        return problem;
    for (size_t i = 0; i < pattern.length; i++) {
        if (pattern.bytes[i] == ANY_BYTE)
            return "?? belongs in a pattern, not in a request";
        bytes[i] = (uint8_t)pattern.bytes[i];
    }
    add_frame(filling->profile, bytes, pattern.length, out);
    return NULL;
}

static const char *compile(const char *text, const struct filling *filling, struct arena *arena, void **compiled,
                           struct usage *usage)
{
    const struct property *property = filling->property;
    struct pattern *pattern = *compiled = arena_new(arena, sizeof *pattern);
    if (property &&
        (property->kind == KIND_TEXT || (property->choice_count && property->choices[0].reads.items[0].text)))
        return "a binary reply holds a number, not text: write codes as 0x21, without quotes";
    const char *problem = parse(text, filling, true, pattern, usage);
    if (!problem && filling->profile->length_at == NO_INDEX && pattern->length > (size_t)filling->profile->frame_length)
        return "the pattern is longer than frame_length";
    return problem;
}

static bool match(const void *compiled, const uint8_t *message, size_t length, struct code *code,
                  char scratch[INPUT_MAX])
{
    const struct pattern *pattern = compiled;
    scratch[0] = '\0';
    if (length < pattern->length)
        return false;
    for (size_t i = 0; i < pattern->length; i++) {
        if (pattern->bytes[i] == VALUE_BYTE)
            *code = (struct code){.number = message[i] - pattern->value_offset};
        else if (pattern->bytes[i] != ANY_BYTE && pattern->bytes[i] != message[i])
            return false;
    }
    return true;
}

static const struct notation binary_notation = {.render = render, .compile = compile, .match = match};

struct range {
    unsigned first, last;
};

/* "AA" or "40-7F". A malformed range is empty. */
static struct range parse_range(const char *text)
{
    char *end;
    struct range range;
    range.first = range.last = (unsigned)strtoul(text, &end, 16);
    if (*end == '-')
        range.last = (unsigned)strtoul(end + 1, &end, 16);
    return *end || end == text || range.last > 0xFF ? (struct range){1, 0} : range;
}

static bool in_range(struct range range, uint8_t byte)
{
    return byte >= range.first && byte <= range.last;
}

static void prepare(struct profile *profile, struct arena *arena, struct problems *problems)
{
    struct range start = parse_range(profile->frame_start), body = parse_range(profile->frame_body);
    profile->is_binary = true;
    if (start.first > start.last || body.first > body.last)
        problem_add(problems, profile->origin,
                    "frame_start and frame_body must be a byte or a range in hexadecimal, such as \"AA\" or \"40-7F\"");
    if (!profile->frame_length)
        problem_add(problems, profile->origin, "frame_length is missing; it counts the bytes that every reply has");
    else if (profile->frame_length <= profile->length_at || profile->frame_length < 1 + has_checksum(profile))
        problem_add(problems, profile->origin,
                    "frame_length must count every byte that a reply always has, its length byte and checksum too");
    else
        patterned_prepare(&binary_notation, profile, arena, problems);
}

static void plan(struct session *session, const struct request *request, struct plan *plan)
{
    patterned_plan(&binary_notation, session, request, plan);
}

static size_t whole_length(const struct profile *profile, const uint8_t *frame)
{
    return (size_t)profile->frame_length + (profile->length_at == NO_INDEX ? 0 : frame[profile->length_at]);
}

static bool is_whole_frame(const struct profile *profile, const uint8_t *frame, size_t length)
{
    if (length < (size_t)profile->frame_length || length != whole_length(profile, frame) ||
        !in_range(parse_range(profile->frame_start), frame[0]))
        return false;
    struct range body = parse_range(profile->frame_body);
    for (size_t i = 1; i < length; i++)
        if (!in_range(body, frame[i]))
            return false;
    return !has_checksum(profile) || checksum(profile, frame, length - 1) == frame[length - 1];
}

/* A frame may start at any byte, so noise that looks like a start, even of a long frame, hides nothing after it. */
static struct answer feed(struct session *session, struct request *request, uint8_t byte)
{
    const struct profile *profile = session->device->profile;
    session_append(session, byte);
    for (size_t start = 0; start < session->input_length; start++) {
        size_t length = session->input_length - start;
        if (is_whole_frame(profile, session->input + start, length)) {
            session->input_length = 0;
            return patterned_judge(&binary_notation, session, request, session->input + start,
                                   length - has_checksum(profile));
        }
    }
    return (struct answer){0};
}

static void imitate(const struct profile *profile, const struct property *property, const char *text, struct code code,
                    struct buffer *out)
{
    struct pattern pattern = {0};
    uint8_t bytes[2 * (UINT8_MAX + 1)] = {0};
    if (parse(text, &(struct filling){profile, property, code}, false, &pattern, &(struct usage){0}))
        return;
    size_t fixed = (size_t)profile->frame_length - has_checksum(profile);
    for (size_t i = 0; i < sizeof bytes; i++) {
        if (i < pattern.length && pattern.bytes[i] != ANY_BYTE)
            bytes[i] = (uint8_t)pattern.bytes[i];
        else if ((int)i == profile->length_at)
            bytes[i] = (uint8_t)(pattern.length > fixed ? pattern.length - fixed : 0);
        else
            bytes[i] = (uint8_t)parse_range(i ? profile->frame_body : profile->frame_start).first;
    }
    add_frame(profile, bytes, whole_length(profile, bytes) - has_checksum(profile), out);
}

const struct driver binary_driver = {
    .name = "binary", .prepare = prepare, .plan = plan, .feed = feed, .imitate = imitate};
