#include "av2mqtt/base/hint.h"
#include "av2mqtt/base/text.h"
#include "av2mqtt/model/command.h"
#include "av2mqtt/sim/capture.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { SECONDS_MAX = 1000 * 1000 };

const char capture_first_line[] = "av2mqtt capture 1";
const char *const capture_origin_names[] = {"simulator", "manual", "driver", "emulator", "published", "hardware", NULL};
const char *const capture_kind_names[] = {">",   "<",      "open",  "close",        "set", "get",
                                          "raw", "result", "state", "availability", NULL};

struct parser {
    struct capture *capture;
    struct problems *problems;
    struct origin origin;
    const char *origin_name;
    time_us latest;
};

/* The index of the word, or NO_INDEX after a problem. */
static int find_word(struct parser *parser, const char *word, const char *const *words, const char *what)
{
    struct hint hint = {.given = word};
    struct buffer error = {0};
    for (int i = 0; words[i]; i++)
        if (text_same(words[i], word))
            return i;
    for (int i = 0; words[i]; i++)
        hint_offer(&hint, words[i]);
    hint_finish(&hint, what, &error);
    problem_add(parser->problems, parser->origin, "%s", buffer_text(&error));
    buffer_free(&error);
    return NO_INDEX;
}

static void take_head_line(struct parser *parser, const char *key, const char *value)
{
    static const char *const keys[] = {"profile:", "model:", "source:", "origin:", "device:", NULL};
    struct capture_head *head = &parser->capture->head;
    const char **places[] = {&head->profile, &head->model, &head->source, &parser->origin_name, &head->device};
    int index = find_word(parser, key, keys, "key");
    if (index == NO_INDEX)
        return;
    if (*places[index] || parser->capture->line_count)
        problem_add(parser->problems, parser->origin, "%s can stand only once, and before the first bytes", key);
    *places[index] = *value ? arena_text(&parser->capture->arena, value) : NULL;
    int origin =
        places[index] == &parser->origin_name ? find_word(parser, value, capture_origin_names, "origin") : NO_INDEX;
    if (origin != NO_INDEX)
        head->origin = (enum capture_origin)origin;
}

static bool take_hex(const char **at, struct buffer *bytes)
{
    if (!isxdigit((unsigned char)(*at)[0]) || !isxdigit((unsigned char)(*at)[1]))
        return false;
    buffer_add_byte(bytes, (int)strtol((char[]){(*at)[0], (*at)[1], 0}, NULL, 16));
    *at += 2;
    return true;
}

/* Each gives what is wrong, or NULL. */
static const char *take_quoted(const char **at, struct buffer *bytes)
{
    static const char letters[] = "rnt\\\"", meanings[] = "\r\n\t\\\"";
    for (char next; (next = *(*at)++) != '"';) {
        if (!next)
            return "a \" has no closing \"";
        const char *letter = next == '\\' && **at ? strchr(letters, **at) : NULL;
        if (next != '\\' || letter) {
            buffer_add_byte(bytes, letter ? meanings[letter - letters] : next);
            *at += letter != NULL;
        } else if (*(*at)++ != 'x' || !take_hex(at, bytes)) {
            return "unknown escape; allowed: \\r, \\n, \\t, \\\\, \\\" and \\x with two hexadecimal digits";
        }
    }
    return NULL;
}

static const char *take_parts(const char *at, struct buffer *bytes)
{
    for (; *at && *at != '#'; at += strspn(at, " \t")) {
        const char *problem = NULL;
        if (*at == '"') {
            at++;
            problem = take_quoted(&at, bytes);
        } else if (strcspn(at, " \t") != 2 || !take_hex(&at, bytes)) {
            problem =
                "write bytes as text in double quotes, or as pairs of hexadecimal digits with spaces between them";
        }
        if (problem)
            return problem;
    }
    return bytes->length && bytes->length <= CAPTURE_BYTES_MAX ? NULL : "a line holds 1 to 2048 bytes";
}

static const char *take_bytes(struct parser *parser, const char *text, struct capture_line *line)
{
    struct buffer bytes = {0};
    const char *problem = take_parts(text, &bytes);
    line->bytes = memcpy(arena_new(&parser->capture->arena, bytes.length + 1), buffer_text(&bytes), bytes.length);
    line->length = bytes.length;
    line->is_hex = !strchr(text, '"');
    buffer_free(&bytes);
    return problem;
}

static const char *take_words(struct parser *parser, char *text, struct capture_line *line)
{
    static const char *const availabilities[] = {"online", "offline", NULL};
    const char *statuses[STATUS_CANCELLED + 1] = {0};
    line->name = arena_text(&parser->capture->arena, text_take_word(&text));
    line->value = arena_text(&parser->capture->arena, text);
    for (int status = STATUS_OK; status <= STATUS_CANCELLED; status++)
        statuses[status - STATUS_OK] = status_name((enum status)status);
    switch (line->kind) {
    case CAPTURE_SET:
    case CAPTURE_STATE:
        return text_is_name(line->name) && *line->value ? NULL : "set and state take a property and a value";
    case CAPTURE_GET:
        return text_is_name(line->name) && !*line->value ? NULL : "get takes one property";
    case CAPTURE_RESULT:
        find_word(parser, line->name, statuses, "status");
        return NULL;
    case CAPTURE_AVAILABILITY:
        find_word(parser, line->name, availabilities, "availability");
        return *line->value ? "availability takes one word" : NULL;
    default:
        return *line->name ? "open, close and raw stand alone" : NULL;
    }
}

static time_us take_time(struct parser *parser, const char *word)
{
    double seconds;
    if (!text_to_number(word, &seconds) || seconds > SECONDS_MAX) {
        problem_add(parser->problems, parser->origin, "a time is a number of seconds up to a million, such as 1.250");
        return CAPTURE_UNTIMED;
    }
    time_us at = llround(seconds * 1e6);
    if (at < parser->latest)
        problem_add(parser->problems, parser->origin, "this time is earlier than the one before it");
    return parser->latest = at;
}

static void take_line(struct parser *parser, char *text)
{
    struct capture *capture = parser->capture;
    struct capture_line line = {.number = parser->origin.line, .at = CAPTURE_UNTIMED, .name = "", .value = ""};
    const char *word = text_take_word(&text);
    if (text_ends(word, ":")) {
        take_head_line(parser, word, text);
        return;
    }
    if (isdigit((unsigned char)*word)) {
        line.at = take_time(parser, word);
        word = text_take_word(&text);
    }
    int kind = find_word(parser, word, capture_kind_names, "word");
    if (kind == NO_INDEX)
        return;
    line.kind = (enum capture_kind)kind;
    const char *problem = kind <= CAPTURE_RECEIVED ? take_bytes(parser, text, &line) : take_words(parser, text, &line);
    if (problem)
        problem_add(parser->problems, parser->origin, "%s", problem);
    capture->lines[capture->line_count++] = line;
}

static void check_whole(struct parser *parser)
{
    const struct capture *capture = parser->capture;
    const struct capture_head *head = &capture->head;
    const char *missing = !head->profile         ? "profile"
                          : !head->model         ? "model"
                          : !head->source        ? "source"
                          : !parser->origin_name ? "origin"
                                                 : NULL;
    bool has_bytes = false;
    parser->origin.line = 0;
    for (const struct capture_line *line = capture->lines, *end = line + capture->line_count; line < end; line++) {
        has_bytes |= line->length > 0;
        if (line->kind == CAPTURE_RAW && (line + 1 == end || line[1].kind != CAPTURE_SENT))
            problem_add(parser->problems, (struct origin){parser->origin.file, line->number},
                        "raw needs a request on the next line");
    }
    if (missing)
        problem_add(parser->problems, parser->origin, "the line \"%s: ...\" is missing", missing);
    if (!has_bytes)
        problem_add(parser->problems, parser->origin, "the capture holds no bytes");
}

static void take_lines(struct parser *parser, char *rest)
{
    int problems = parser->problems->count;
    bool has_begun = false;
    for (char *text; (text = strsep(&rest, "\n"));) {
        parser->origin.line++;
        text = text_trim(text);
        if (!*text || *text == '#')
            continue;
        if (has_begun) {
            take_line(parser, text);
        } else if (!(has_begun = text_same(text, capture_first_line))) {
            problem_add(parser->problems, parser->origin, "%s; the first line must be \"%s\"",
                        text_starts(text, "av2mqtt capture ") ? "this version of the format is unknown"
                                                              : "this is no capture",
                        capture_first_line);
            return;
        }
    }
    if (problems == parser->problems->count)
        check_whole(parser);
}

struct capture *capture_parse(const char *file, const char *text, size_t length, struct problems *problems)
{
    static const char byte_order_mark[] = "\xEF\xBB\xBF";
    struct parser parser = {memory_new(sizeof(struct capture)), problems, .origin.file = file};
    int count = problems->count, lines = 1;
    for (size_t i = 0; i + 1 < length; i++)
        lines += text[i] == '\n';
    if (length > CAPTURE_SIZE_MAX || lines > CAPTURE_LINES_MAX) {
        problem_add(problems, parser.origin, "a capture holds at most 1 MiB and %d lines", CAPTURE_LINES_MAX);
    } else if (memchr(text, 0, length) || !utf8_valid(text, length)) {
        problem_add(problems, parser.origin, "a capture is text in UTF-8, and this file is not");
    } else {
        char *copy = memory_copy(text, length);
        parser.capture->lines = arena_array(&parser.capture->arena, lines, sizeof(struct capture_line));
        take_lines(&parser, copy + (text_starts(copy, byte_order_mark) ? strlen(byte_order_mark) : 0));
        free(copy);
    }
    if (count == problems->count)
        return parser.capture;
    capture_free(parser.capture);
    return NULL;
}

void capture_free(struct capture *capture)
{
    if (capture)
        arena_free(&capture->arena);
    free(capture);
}
