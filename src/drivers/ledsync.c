/* The LedSync820C's protocol.
 *
 *   frame  ten characters from "zz" to "y"; a write has no reply
 *   reply  one raw byte, decimal text, or one byte whose hexadecimal digits are the code; it never names its question
 *
 * In a profile, '?' in `set` stands for the value: a choice's letter, a level counted down from 'a' at the maximum,
 * or, three of them, hexadecimal digits from a = 0. A `get` of two frames reads the low byte, then the high byte. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/drivers/driver.h"

#include <string.h>

enum {
    FRAME_LENGTH = 10,
    SHIELD_REPEATS = 3,
    SHIELD_SILENCE_MS = 20,
    WRITE_SILENCE_MS = 100,
    LEVEL_OFFSET = 10,
    CODE_FULL = 30,
    CODE_PART = 31,
    READINGS_MAX = 4,
    GREETING_AGREED = -1,
};

static const char SHIELD[] = "zzanxxxxxy", RELEASE[] = "zzaoxxxxxy", APPLY[] = "zzahxxxxxy", ASK_AREA[] = "zzapnxxxxy";

enum reply_format { REPLY_AUTO, REPLY_BYTE, REPLY_ASCII, REPLY_HEX };

static const char *const FORMATS[] = {"auto", "byte", "ascii", "hex", NULL};
static const struct key KEYS[] = {{"reply_format", KEY_WORD, PLACE_DEVICE, .words = FORMATS}, {0}};

struct ledsync_state {
    enum reply_format format;
};

static bool is_wide(const struct property *property)
{
    return strlen(property->get) > FRAME_LENGTH;
}

static bool is_frame(const char *text)
{
    return strcspn(text, " ") == FRAME_LENGTH && text_starts(text, "zz") && text[FRAME_LENGTH - 1] == 'y';
}

static size_t mark_count(const char *set)
{
    return strspn(set + strcspn(set, "?"), "?");
}

static bool is_valid_set(const struct property *property)
{
    size_t marks = mark_count(property->set);
    if (!is_frame(property->set) || property->set[FRAME_LENGTH])
        return false;
    if (property->kind == KIND_NUMBER)
        return property->minimum >= 0 &&
               (marks == 1 ? property->maximum <= 16 : marks == 3 && property->maximum <= 0xFFF);
    for (int i = 0; i < property->choice_count; i++)
        if (!property->choices[i].write.text || strlen(property->choices[i].write.text) != 1)
            return false;
    return marks == 1;
}

static bool is_valid_get(const struct property *property)
{
    const char *second = property->get + FRAME_LENGTH + 1;
    return property->kind != KIND_TEXT && is_frame(property->get) &&
           (!is_wide(property) || (is_frame(second) && !second[FRAME_LENGTH]));
}

static void prepare(struct profile *profile, struct arena *arena, struct problems *problems)
{
    (void)arena;
    profile->replies_named = false;
    profile->greets = true;
    for (int i = 0; i < profile->property_count; i++) {
        const struct property *property = &profile->properties[i];
        if ((property->set && !is_valid_set(property)) || (property->get && !is_valid_get(property)))
            problem_add(problems, property->origin,
                        "set and get of %s must be ten-character frames from zz to y, with ? for a value that fits",
                        property->name);
    }
}

static void add_write(struct plan *plan, const struct property *property, int32_t value)
{
    char frame[FRAME_LENGTH];
    memcpy(frame, property->set, sizeof frame);
    char *mark = frame + strcspn(property->set, "?");
    if (property->kind != KIND_NUMBER)
        *mark = property->choices[value].write.text[0];
    else if (mark_count(property->set) == 1)
        *mark = (char)('a' + property->maximum - value);
    else
        for (int digit = 0; digit < 3; digit++)
            mark[digit] = (char)('a' + (value >> (8 - 4 * digit) & 0xF));
    plan_add(plan, frame, sizeof frame, WRITE_SILENCE_MS);
}

static void plan_write(const struct profile *profile, const struct request *request, struct plan *plan)
{
    bool is_window = profile->properties[request->property].kind == KIND_GROUP;
    bool shielded = is_window || request->repeated;
    for (int i = 0; shielded && i < SHIELD_REPEATS; i++)
        plan_add(plan, SHIELD, FRAME_LENGTH, SHIELD_SILENCE_MS);
    for (int i = 0; i < profile_field_count(profile, request->property); i++)
        add_write(plan, &profile->properties[profile_field(profile, request->property, i)], request->value.fields[i]);
    if (is_window)
        plan_add(plan, APPLY, FRAME_LENGTH, WRITE_SILENCE_MS);
    if (shielded)
        plan_add(plan, RELEASE, FRAME_LENGTH, WRITE_SILENCE_MS);
}

static void plan(struct session *session, const struct request *request, struct plan *plan)
{
    session->input_length = 0;
    if (request->kind == REQUEST_WRITE) {
        plan_write(session->device->profile, request, plan);
    } else if (request->kind == REQUEST_READ) {
        const struct property *property = session_property(session, request->property);
        bool high_byte = is_wide(property) && request->step % 2;
        plan_add(plan, property->get + (high_byte ? FRAME_LENGTH + 1 : 0), FRAME_LENGTH, 0);
        plan->expects_reply = true;
    } else if (request->step == GREETING_AGREED || !session->device->feedback) {
        /* A crash or a pulled cable may have left the shield up. */
        if (!session->device->reads_only)
            plan_add(plan, RELEASE, FRAME_LENGTH, WRITE_SILENCE_MS);
    } else {
        plan_add(plan, ASK_AREA, FRAME_LENGTH, 0);
        plan->expects_reply = true;
    }
}

/* A reply has no end mark, and only the silence after it tells one byte from noise. */
static struct answer feed(struct session *session, struct request *request, uint8_t byte)
{
    if (!request)
        return (struct answer){0};
    session_append(session, byte);
    return (struct answer){.verdict = VERDICT_PAUSE};
}

/* The number that the input spells, or -1. Window bytes are no status codes, so `hex` leaves them as they are. */
static int32_t decode(const struct session *session, enum reply_format format, bool is_status)
{
    const char *input = (const char *)session->input;
    size_t start = 0, end = 1;
    int32_t number = session->input[0];
    if (format == REPLY_ASCII) {
        start = strspn(input, "\r\n ");
        number = 0;
        for (end = start; end < start + 3 && input[end] >= '0' && input[end] <= '9'; end++)
            number = number * 10 + input[end] - '0';
    } else if (format == REPLY_HEX && is_status) {
        /* A byte with a digit above 9 is no code; keep it apart from all that are. */
        number = (number & 0xF) > 9 ? number + 0x100 : (number >> 4) * 10 + (number & 0xF);
    }
    bool only_line_end = end + strspn(input + end, "\r\n ") == session->input_length;
    return end > start && only_line_end && (is_status || number <= 0xFF) ? number : -1;
}

static struct answer garbled(const struct session *session)
{
    return answer_with(VERDICT_GARBLED, session->input, session->input_length);
}

static struct answer settle_format(struct session *session, struct request *request)
{
    enum reply_format chosen = (enum reply_format)entry_number(session->device->entries, "reply_format", REPLY_AUTO);
    for (enum reply_format format = REPLY_BYTE; format <= REPLY_HEX; format++) {
        int32_t code = decode(session, format, true);
        if ((chosen != REPLY_AUTO && chosen != format) || (code != CODE_FULL && code != CODE_PART))
            continue;
        /* One stray byte must not decide how every later reply is read. */
        if (chosen != REPLY_AUTO || request->previous == (int32_t)format) {
            ((struct ledsync_state *)session->state)->format = format;
            request->step = GREETING_AGREED;
        } else if (++request->step == READINGS_MAX) {
            break;
        }
        request->previous = (int32_t)format;
        return (struct answer){.verdict = VERDICT_CONTINUE};
    }
    return garbled(session);
}

static struct answer take_reading(struct session *session, struct request *request)
{
    const struct property *property = session_property(session, request->property);
    bool wide = is_wide(property);
    int32_t code = decode(session, ((struct ledsync_state *)session->state)->format, !wide);
    if (code < 0)
        return garbled(session);
    int step = request->step++;
    if (wide && step % 2 == 0) {
        request->partial = code;
        return (struct answer){.verdict = VERDICT_CONTINUE};
    }
    if (wide)
        code = code << 8 | request->partial;
    int reading = wide ? step / 2 : step;
    struct answer answer = answer_with(VERDICT_VALUE, session->input, session->input_length);
    int32_t number = property->kind == KIND_NUMBER && !wide ? code - LEVEL_OFFSET : code;
    struct value value = value_from_wire(property, number);
    answer_report(&answer, session,
                  (struct report){.property = request->property, .value = value, .wire_number = number});
    /* Any two bytes make a window field, so a surprise there needs a second reading, as an unknown code does. */
    bool plausible = value.known && (!wide || value_equal(&value, &request->value));
    if (plausible || (reading > 0 && code == request->previous))
        return answer;
    request->previous = code;
    return reading + 1 < READINGS_MAX ? (struct answer){.verdict = VERDICT_CONTINUE} : garbled(session);
}

static struct answer end_reply(struct session *session, struct request *request)
{
    return request->kind == REQUEST_GREET ? settle_format(session, request) : take_reading(session, request);
}

const struct driver ledsync_driver = {.name = "ledsync",
                                      .title = "the LedSync",
                                      .keys = KEYS,
                                      .state_size = sizeof(struct ledsync_state),
                                      .repeats_writes = true,
                                      .prepare = prepare,
                                      .plan = plan,
                                      .feed = feed,
                                      .pause = end_reply};
