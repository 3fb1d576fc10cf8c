#include "av2mqtt/drivers/advice.h"

#include "av2mqtt/base/text.h"

#include <stdlib.h>
#include <string.h>

static void check_options_differ(const struct profile *profile, const struct property *property,
                                 struct problems *problems)
{
    uint64_t *frames = memory_new((size_t)property->choice_count * sizeof *frames);
    struct buffer frame = {0};
    for (int i = 0; i < property->choice_count; i++) {
        buffer_clear(&frame);
        protocol_render(protocol_of(profile), property, property->set, property->choices[i].write, &frame,
                        &(struct usage){0});
        frames[i] = hash_bytes(HASH_START, frame.data, frame.length);
        int same = 0;
        while (frames[same] != frames[i])
            same++;
        if (same < i)
            problem_warn(problems, property->origin, "the options \"%s\" and \"%s\" of %s send the same frame",
                         property->choices[same].name, property->choices[i].name, property->name);
    }
    buffer_free(&frame);
    free(frames);
}

/* Whether the template holds these bracketed bytes, and not as the inside of doubled brackets. */
static bool holds(const char *template, const char *part, size_t length)
{
    const char *at = template ? memmem(template, strlen(template), part, length) : NULL;
    return at && (at == template || at[-1] != '[');
}

static void check_brackets(const struct property *property, struct strings patterns, struct problems *problems)
{
    for (int i = 0; i < patterns.count; i++) {
        for (const char *at = patterns.items[i]; (at = strchr(at, '[')); at += 1 + (at[1] == '[')) {
            size_t length = strcspn(at, "]") + 1;
            if (at[1] == '[' || !at[length - 1] ||
                !(holds(property->get, at, length) || holds(property->set, at, length)))
                continue;
            struct buffer part = {0};
            buffer_add_escaped(&part, at, length);
            problem_warn(problems, patterns.origin,
                         "%s is sent with its brackets, but in a pattern it is an optional part; write [%s] there",
                         part.data, part.data);
            buffer_free(&part);
        }
    }
}

/* Protocol sheets write control codes by name, and people copy that. */
static const struct {
    const char *name, *bracketed, *escape;
} CONTROLS[] = {
    {"CR", "<CR>", "\\r"},     {"LF", "<LF>", "\\n"},     {"CRLF", "<CRLF>", "\\r\\n"},
    {"STX", "<STX>", "\\x02"}, {"ETX", "<ETX>", "\\x03"}, {"ESC", "<ESC>", "\\x1B"},
};

static void check_control_names(const char *text, bool is_frame_mark, struct origin origin, struct problems *problems)
{
    for (int i = 0; text && i < COUNT(CONTROLS); i++) {
        bool is_bare = is_frame_mark && text_same(text, CONTROLS[i].name);
        if (is_bare || strcasestr(text, CONTROLS[i].bracketed))
            problem_warn(problems, origin, "%s stands for these very letters; the control code is written %s",
                         is_bare ? CONTROLS[i].name : CONTROLS[i].bracketed, CONTROLS[i].escape);
    }
}

void advice_check_frame_marks(const struct profile *profile, struct problems *problems)
{
    for (const struct entry *entry = profile->entries; entry; entry = entry->next)
        if (text_starts(entry->name, "request_") || text_starts(entry->name, "reply_"))
            for (int i = 0; i < entry->texts.count; i++)
                check_control_names(entry->texts.items[i], true, entry->texts.origin, problems);
}

void advice_check(const struct profile *profile, const struct property *property, struct problems *problems)
{
    const struct property_protocol *own = protocol_of_property(property);
    if (property->set && !property->is_crosspoint && property->output <= 1)
        check_options_differ(profile, property, problems);
    check_control_names(property->set, false, property->set_origin, problems);
    check_control_names(property->get, false, property->get_origin, problems);
    for (int i = 0; i < own->reply.texts.count; i++)
        check_control_names(own->reply.texts.items[i], false, own->reply.texts.origin, problems);
    check_brackets(property, own->reply.texts, problems);
    check_brackets(property, own->push.texts, problems);
    check_brackets(property, own->ack.texts, problems);
}
