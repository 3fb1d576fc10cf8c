#include "av2mqtt/config/reader.h"

#include "av2mqtt/base/hint.h"
#include "av2mqtt/base/text.h"
#include "av2mqtt/config/source.h"
#include "av2mqtt/model/topic.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

enum { FILE_START_MAX = 4096 };

bool reader_parse(const struct reader *reader, const char *bytes, size_t length, config_t *tree)
{
    config_init(tree);
    if (length > FILE_MAX) {
        complain(reader, NULL, "the file is larger than the limit of 1 MiB");
        return false;
    }
    char *text = source_decode(reader->file, bytes, length, reader->problems);
    bool parsed = text && source_prepare(reader->file, text, reader->problems);
    if (parsed && !config_read_string(tree, text)) {
        bool duplicate = strstr(config_error_text(tree), "duplicate");
        problem_add(reader->problems, (struct origin){reader->file, config_error_line(tree)}, "%s",
                    duplicate ? "duplicate name: this one is already set in the same group"
                              : "syntax error; a setting is written name = value;");
        parsed = false;
    }
    free(text);
    return parsed;
}

struct origin reader_origin(const struct reader *reader, node *at)
{
    int line = at ? (int)config_setting_source_line(at) : 0;
    return (struct origin){reader->file, at && !line ? 1 : line};
}

void complain(const struct reader *reader, node *at, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    problem_add_list(reader->problems, reader_origin(reader, at), format, arguments);
    va_end(arguments);
}

void complain_with(const struct reader *reader, node *at, struct buffer *error)
{
    complain(reader, at, "%s", buffer_text(error));
    buffer_free(error);
}

static const char *keep(const struct reader *reader, char *text)
{
    const char *kept = arena_text(reader->arena, text);
    free(text);
    return kept;
}

const char *reader_path(const struct reader *reader, const char *path)
{
    const char *slash = strrchr(reader->file, '/');
    if (!path || *path == '/' || !slash)
        return path;
    return keep(reader, text_format("%.*s/%s", (int)(slash - reader->file), reader->file, path));
}

node *member(node *group, const char *key)
{
    return group && config_setting_is_group(group) ? config_setting_get_member(group, key) : NULL;
}

node *element(node *list, int index)
{
    return config_setting_get_elem(list, (unsigned)index);
}

node *required(const struct reader *reader, node *group, const char *key)
{
    node *found = member(group, key);
    if (!found)
        complain(reader, group, "%s is missing", key);
    return found;
}

/* An entry of a list goes by its list's name. */
static const char *name_of(node *at)
{
    while (at && !config_setting_name(at))
        at = config_setting_parent(at);
    return at ? config_setting_name(at) : "the file";
}

bool read_group(const struct reader *reader, node *at, const char *const *keys)
{
    if (!at)
        return false;
    if (!config_setting_is_group(at)) {
        complain(reader, at, "%s%s must be a group: { name = value; }", config_setting_name(at) ? "" : "each entry of ",
                 name_of(at));
        return false;
    }
    for (int i = 0; keys && i < config_setting_length(at); i++) {
        struct hint hint = {.given = config_setting_name(element(at, i))};
        const char *const *key = keys;
        while (*key && !text_same(*key, hint.given))
            key++;
        if (*key)
            continue;
        struct buffer error = {0};
        for (key = keys; *key; key++)
            hint_offer(&hint, *key);
        hint_finish(&hint, "key", &error);
        complain_with(reader, element(at, i), &error);
    }
    return true;
}

int read_list(const struct reader *reader, node *at)
{
    if (at && config_setting_is_list(at))
        return config_setting_length(at);
    if (at)
        complain(reader, at, "%s must be a list: ( first, second )", name_of(at));
    return 0;
}

bool read_pair(const struct reader *reader, node *at, const char *example)
{
    bool is_pair = config_setting_is_list(at) && config_setting_length(at) == 2;
    if (!is_pair)
        complain(reader, at, "each entry of %s must be a pair, as in %s = ( %s );", name_of(at), name_of(at), example);
    return is_pair;
}

const char *read_text(const struct reader *reader, node *at, const char *fallback)
{
    switch (at ? config_setting_type(at) : CONFIG_TYPE_NONE) {
    case CONFIG_TYPE_NONE:
        return fallback;
    case CONFIG_TYPE_STRING:
        return arena_text(reader->arena, config_setting_get_string(at));
    case CONFIG_TYPE_BOOL:
        return config_setting_get_bool(at) ? "true" : "false";
    case CONFIG_TYPE_FLOAT:
        return keep(reader, text_format("%.15g", config_setting_get_float(at)));
    case CONFIG_TYPE_INT:
    case CONFIG_TYPE_INT64:
        return keep(reader, text_format("%lld", config_setting_get_int64(at)));
    default:
        complain(reader, at, "%s must be a single value, not a list or group", name_of(at));
        return fallback;
    }
}

static const char *read_trimmed(const struct reader *reader, node *at)
{
    const char *text = read_text(reader, at, NULL);
    return text ? text_trim(arena_text(reader->arena, text)) : NULL;
}

const char *read_label(const struct reader *reader, node *at, const char *fallback)
{
    const char *label = read_trimmed(reader, at);
    if (!label)
        return fallback;
    if (*label && strlen(label) <= LABEL_MAX && text_is_plain(label))
        return label;
    complain(reader, at, "%s must be one line of text, of 1 to %d bytes", name_of(at), LABEL_MAX);
    return fallback;
}

void check_name(const struct reader *reader, node *at, const char *name)
{
    struct buffer error = {0};
    buffer_add_quoted(&error, name);
    if (!text_is_name(name) || strlen(name) > NAME_LENGTH_MAX)
        complain(reader, at, "%s is not a valid name; allowed: a lower-case letter, then up to %d of a-z, 0-9, _ and -",
                 error.data, NAME_LENGTH_MAX - 1);
    else if (text_same(name, "id") || text_same(name, "wait_ms"))
        complain(reader, at, "the name %s is reserved; choose another", error.data);
    buffer_free(&error);
}

const char *read_name(const struct reader *reader, node *at, const char *fallback)
{
    const char *name = read_trimmed(reader, at);
    if (name)
        check_name(reader, at, name);
    return name && text_is_plain(name) ? name : fallback;
}

const char *label_from_name(const struct reader *reader, const char *name)
{
    char *label = arena_text(reader->arena, name);
    for (char *at = label; (at = strpbrk(at, "_-"));)
        *at = ' ';
    label[0] = (char)toupper((unsigned char)label[0]);
    return label;
}

const char *read_topic(const struct reader *reader, node *at, bool wildcards, const char *fallback)
{
    const char *topic = read_trimmed(reader, at), *problem = topic ? topic_problem(topic, wildcards) : NULL;
    if (problem)
        complain(reader, at, "%s is not a valid topic: %s", name_of(at), problem);
    return topic && !problem ? topic : fallback;
}

int read_int(const struct reader *reader, node *at, int minimum, int maximum, int fallback)
{
    const char *text = read_trimmed(reader, at);
    int number = fallback;
    /* 30.000 is thirty to libconfig, and thirty thousand in much of Europe. */
    if (text && (config_setting_type(at) == CONFIG_TYPE_FLOAT || strchr(text, '.')))
        complain(reader, at, "%s must be a whole number, written without a dot", name_of(at));
    else if (text && !text_to_int(text, minimum, maximum, &number))
        complain(reader, at, "%s must be a whole number from %d to %d", name_of(at), minimum, maximum);
    return number;
}

double read_real(const struct reader *reader, node *at, double fallback)
{
    const char *text = read_trimmed(reader, at);
    double number;
    if (!text)
        return fallback;
    if (text_to_number(text, &number))
        return number;
    complain(reader, at, "%s must be a number", name_of(at));
    return fallback;
}

bool read_bool(const struct reader *reader, node *at, bool fallback)
{
    const char *text = read_trimmed(reader, at);
    bool truth = fallback;
    if (text && !text_to_bool(text, &truth))
        complain(reader, at, "%s must be true or false", name_of(at));
    return truth;
}

int read_word(const struct reader *reader, node *at, const char *const *words, int fallback)
{
    struct hint hint = {.given = read_trimmed(reader, at)};
    struct buffer error = {0};
    if (!hint.given)
        return fallback;
    for (int i = 0; words[i]; i++)
        if (text_same_name(words[i], hint.given))
            return i;
    for (int i = 0; words[i]; i++)
        hint_offer(&hint, words[i]);
    hint_finish(&hint, name_of(at), &error);
    complain_with(reader, at, &error);
    return fallback;
}

struct strings read_strings(const struct reader *reader, node *at, struct strings fallback)
{
    if (!at)
        return fallback;
    bool is_list = config_setting_is_list(at);
    struct strings strings = {.count = is_list ? config_setting_length(at) : 1, .origin = reader_origin(reader, at)};
    strings.items = arena_array(reader->arena, strings.count, sizeof(char *));
    for (int i = 0; i < strings.count; i++)
        strings.items[i] = read_text(reader, is_list ? element(at, i) : at, "");
    return strings;
}

const char *read_readable_file(const struct reader *reader, node *at, struct buffer *content)
{
    if (!at)
        return NULL;
    const char *path = reader_path(reader, read_text(reader, at, NULL));
    int error = path ? reader->read_file(path, FILE_START_MAX, content) : 0;
    if (error)
        complain(reader, at, "cannot read %s %s: %s", config_setting_name(at), path, strerror(error));
    return error ? NULL : path;
}

const char *read_first_line(const struct reader *reader, node *at)
{
    struct buffer content = {0};
    const char *path = read_readable_file(reader, at, &content);
    char *text = path ? source_decode(path, buffer_text(&content), content.length, reader->problems) : NULL;
    buffer_free(&content);
    if (!text)
        return NULL;
    text[strcspn(text, "\n")] = '\0';
    return keep(reader, text);
}
