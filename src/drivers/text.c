/* Any protocol of text messages, as a profile describes it.
 *
 * A message ends at the profile's reply_end. White space in reply_end is optional, and if it is nothing else, any CR
 * or LF ends a message. Messages are trimmed, and one that no pattern matches is passed over. */
#include "av2mqtt/base/text.h"

#include "av2mqtt/drivers/advice.h"
#include "av2mqtt/drivers/patterned.h"
#include "av2mqtt/drivers/preparation.h"

#include <string.h>

static const char BLANK_LINE[] = "{blank line}", SILENCE[] = "{silence}";

static const struct key KEYS[] = {
    PREPARATION_KEYS,
    {.name = "request_start", .type = KEY_TEXT, .places = PLACE_PROFILE},
    {.name = "request_end", .type = KEY_TEXT, .places = PLACE_PROFILE},
    {.name = "reply_start", .type = KEY_TEXT, .places = PLACE_PROFILE},
    {.name = "reply_end", .type = KEY_TEXTS, .places = PLACE_PROFILE},
    {.name = "echo", .type = KEY_TRUTH, .places = PLACE_PROFILE},
    {0},
};

static void prepare_ends(const struct preparation *work)
{
    const struct entry *entry = entry_find(work->profile->entries, "reply_end");
    struct text_framing *framing = &work->protocol->text;
    struct strings ends = entry ? entry->texts : (struct strings){0};
    bool is_empty = entry && !ends.count;
    framing->end = "\r\n";
    framing->others.items = arena_array(work->arena, ends.count, sizeof(char *));
    for (int i = 0; i < ends.count; i++) {
        const char *end = ends.items[i];
        is_empty |= !*end;
        if (text_same(end, SILENCE))
            framing->ends_at_silence = true;
        else if (text_same(end, BLANK_LINE) && i)
            problem_add(work->problems, ends.origin, "%s must come first in reply_end", BLANK_LINE);
        else if (i)
            framing->others.items[framing->others.count++] = end;
        else
            framing->end = (framing->ends_at_blank_line = text_same(end, BLANK_LINE)) ? "\n\n" : end;
    }
    if (is_empty)
        problem_add(work->problems, ends.origin, "reply_end is empty, so no reply would ever be complete");
}

/* Checked on its own, so that a mistake is reported once and at its own line. */
static const char *take_start(const struct preparation *work, const char *key, bool is_pattern)
{
    struct strings texts = entry_texts(work->profile->entries, key);
    struct filling filling = {.dialect = &work->protocol->dialect};
    struct scanner scanner = {.at = texts.count ? texts.items[0] : "", .filling = &filling, .is_pattern = is_pattern};
    const char *start = scanner.at;
    while (notation_next(&scanner).kind != TOKEN_END)
        continue;
    if (scanner.problem)
        problem_add(work->problems, texts.origin, "in %s: %s", key, scanner.problem);
    return scanner.problem ? "" : start;
}

static void prepare(struct profile *profile, struct arena *arena, struct problems *problems)
{
    struct preparation work = preparation_begin(profile, arena, problems);
    struct protocol *protocol = work.protocol;
    const char *reply_start = take_start(&work, "reply_start", true);
    protocol->reply_use = PATTERN_WHOLE;
    protocol->reply_start = *reply_start ? reply_start : NULL;
    protocol->request_start = take_start(&work, "request_start", false);
    protocol->request_end = entry_text(profile->entries, "request_end", "\r");
    protocol->echo = entry_number(profile->entries, "echo", false);
    advice_check_frame_marks(profile, work.problems);
    prepare_ends(&work);
    preparation_finish(&work);
}

static struct span span_of(const char *text)
{
    return (struct span){(const uint8_t *)text, strlen(text)};
}

static bool is_at_end(const struct text_framing *framing, struct span input, struct span mark)
{
    if (framing->ends_at_blank_line)
        return patterned_ends_with(input, span_of("\n\n")) || patterned_ends_with(input, span_of("\n\r\n"));
    uint8_t last = input.bytes[input.length - 1];
    return mark.length ? patterned_ends_with(input, mark) : last == '\r' || last == '\n';
}

static bool is_acknowledged_by_prompt(const struct profile *profile)
{
    struct matcher nothing = {.dialect = &protocol_of(profile)->dialect};
    bool is_ack = protocol_is_ack(profile, &nothing);
    matcher_end(&nothing);
    return is_ack;
}

static bool find_message(struct session *session, struct span *message)
{
    const struct profile *profile = session->device->profile;
    const struct text_framing *framing = &protocol_of(profile)->text;
    struct span input = {session->input, session->input_length},
                mark = patterned_trim(framing->end, strlen(framing->end));
    bool has_ended = is_at_end(framing, input, mark);
    for (int i = 0; i < framing->others.count && !has_ended; i++)
        if ((has_ended = patterned_ends_with(input, span_of(framing->others.items[i]))))
            mark.length = 0;
    if (!has_ended)
        return false;
    *message = patterned_trim(input.bytes, input.length - mark.length);
    /* A mark with nothing before it is a bare prompt where the profile knows one, else a reply's first letter. */
    if (!message->length && mark.length && !is_acknowledged_by_prompt(profile))
        return false;
    session->input_length = 0;
    return message->length || mark.length;
}

static struct answer feed(struct session *session, struct request *request, uint8_t byte)
{
    return patterned_feed(session, request, byte, find_message);
}

const struct driver text_driver = {.name = "text",
                                   .title = "text protocols",
                                   .keys = KEYS,
                                   .state_size = sizeof(struct conversation),
                                   .prepare = prepare,
                                   .plan = patterned_plan,
                                   .feed = feed,
                                   .pause = patterned_pause};
