#include "av2mqtt/model/topic.h"

#include "av2mqtt/base/text.h"

#include <stdlib.h>
#include <string.h>

static size_t level_length(const char *level)
{
    return strcspn(level, "/");
}

const char *topic_next_level(const char *level)
{
    const char *slash = strchr(level, '/');
    return slash ? slash + 1 : NULL;
}

static bool same_level(const char *a, const char *b)
{
    return level_length(a) == level_length(b) && strncmp(a, b, level_length(a)) == 0;
}

static bool is_rest(const char *level)
{
    return level && *level == '#';
}

const char *topic_problem(const char *topic, bool wildcards)
{
    if (!*topic)
        return "it is empty";
    if (strlen(topic) > TOPIC_MAX)
        return "it is longer than 1024 bytes";
    if (!text_is_plain(topic))
        return "it holds a control character or is not UTF-8";
    if (!wildcards && strpbrk(topic, "+#"))
        return "the wildcards + and # are not allowed here";
    if (!wildcards && *topic == '$')
        return "topics that start with $ belong to the broker";
    if (text_starts(topic, "$share/"))
        return "shared subscriptions are not supported";
    for (const char *level = topic; level; level = topic_next_level(level)) {
        size_t length = level_length(level);
        if (strcspn(level, "+#") < length && length != 1)
            return "a wildcard must be a whole level, as in a/+/b or a/#";
        if (is_rest(level) && topic_next_level(level))
            return "# must be the last level";
    }
    return NULL;
}

bool topic_overlaps(const char *a, const char *b)
{
    /* A leading wildcard does not match the broker's own topics. */
    if ((*a == '$') != (*b == '$'))
        return false;
    for (; a && b && !is_rest(a) && !is_rest(b); a = topic_next_level(a), b = topic_next_level(b))
        if (*a != '+' && *b != '+' && !same_level(a, b))
            return false;
    return is_rest(a) || is_rest(b) || (!a && !b);
}

char *topic_cover(const char *a, const char *b)
{
    struct buffer cover = {0};
    for (const char *separator = ""; a || b; a = topic_next_level(a), b = topic_next_level(b), separator = "/") {
        buffer_add_text(&cover, separator);
        if (!a || !b || is_rest(a) || is_rest(b)) {
            buffer_add_byte(&cover, '#');
            break;
        }
        if (same_level(a, b))
            buffer_add(&cover, a, level_length(a));
        else
            buffer_add_byte(&cover, '+');
    }
    return buffer_take(&cover);
}

const char *topic_after(const char *rest, const char *verb)
{
    if (!text_starts(rest, verb))
        return NULL;
    rest += strlen(verb);
    if (*rest == '/')
        return rest + 1;
    return *rest ? NULL : rest;
}
