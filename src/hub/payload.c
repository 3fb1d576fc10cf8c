/* Reading payloads: plain text or JSON, into changes. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/hub/json.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { ID_MAX = 256 };

/* Checked first, because Jansson's own limit is far deeper and cannot be set. */
static bool nests_too_deep(const char *text)
{
    bool in_string = false;
    for (int depth = 0; *text; text++) {
        if (in_string && *text == '\\' && text[1])
            text++;
        else if (*text == '"')
            in_string = !in_string;
        else if (!in_string && (*text == '}' || *text == ']'))
            depth--;
        else if (!in_string && (*text == '{' || *text == '[') && ++depth > NESTING_MAX)
            return true;
    }
    return false;
}

json_t *json_parse(const char *text, struct buffer *error)
{
    if (nests_too_deep(text)) {
        buffer_printf(error, "the JSON is nested more than %d deep", NESTING_MAX);
        return NULL;
    }
    json_error_t problem;
    json_t *json = json_loads(text, JSON_DECODE_ANY | JSON_REJECT_DUPLICATES, &problem);
    if (!json) {
        buffer_printf(error, "bad JSON at line %d, column %d: ", problem.line, problem.column);
        buffer_add_escaped(error, problem.text, strlen(problem.text));
    }
    return json;
}

static char *trimmed_copy(const char *text)
{
    char *copy = memory_text(text);
    const char *start = text_trim(copy);
    return memmove(copy, start, strlen(start) + 1);
}

char *json_scalar_text(const json_t *json)
{
    if (json_is_string(json))
        return trimmed_copy(json_string_value(json));
    if (json_is_number(json))
        return text_format("%.15g", json_number_value(json));
    return json_is_boolean(json) ? memory_text(json_is_true(json) ? "true" : "false") : NULL;
}

const char *json_text(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

static json_t *member(json_t *object, const char *name)
{
    const char *key;
    json_t *value;
    json_object_foreach(object, key, value) if (strcasecmp(key, name) == 0) return value;
    return NULL;
}

/* Where the value of the outer object's "id" begins, or NULL. */
static char *find_id(char *text)
{
    static const char KEY[] = "\"id\"", SPACE[] = " \t\r\n";
    for (int depth = 0; *text; text++) {
        depth += (*text == '{' || *text == '[') - (*text == '}' || *text == ']');
        if (depth == 1 && text_starts(text, KEY)) {
            char *colon = text + strlen(KEY) + strspn(text + strlen(KEY), SPACE);
            if (*colon == ':')
                return colon + 1 + strspn(colon + 1, SPACE);
        }
        if (*text == '"')
            for (text++; *text != '"'; text += 1 + (*text == '\\' && text[1]))
                if (!*text)
                    return NULL;
    }
    return NULL;
}

/* A number would lose digits on its way through a double, so its text is kept, and a zero left in its place. */
static char *take_numeric_id(char *text)
{
    char *id = *text == '{' ? find_id(text) : NULL;
    size_t length = id ? strspn(id, "0123456789+-.eE") : 0;
    json_t *number = length ? json_loadb(id, length, JSON_DECODE_ANY | JSON_DECODE_INT_AS_REAL, NULL) : NULL;
    if (!number)
        return NULL;
    char *kept = memory_copy(id, length);
    memset(id, ' ', length);
    *id = '0';
    json_decref(number);
    return kept;
}

static bool read_json(struct payload *payload, struct buffer *error)
{
    char *text = memory_text(payload->text), *number = take_numeric_id(text);
    payload->json = json_parse(text, &payload->json_error);
    json_t *id = json_object_get(payload->json, "id");
    bool is_valid =
        !json_is_object(id) && !json_is_array(id) && (id && number ? strlen(number) : json_string_length(id)) <= ID_MAX;
    if (!is_valid)
        buffer_printf(error, "id must be a number, or text of at most %d bytes", ID_MAX);
    else if (id)
        payload->id = number ? memory_text(number) : json_finish(json_incref(id));
    json_object_del(payload->json, "id");
    free(number);
    free(text);
    return is_valid;
}

bool payload_read(const char *bytes, size_t length, struct payload *payload, struct buffer *error)
{
    *payload = (struct payload){0};
    if (length > PAYLOAD_MAX) {
        buffer_printf(error, "the payload has %zu bytes; the limit is %d (64 KiB)", length, PAYLOAD_MAX);
        return false;
    }
    if (strlen(bytes) != length || !utf8_valid(bytes, length)) {
        buffer_add_text(error, "the payload is not UTF-8 text");
        return false;
    }
    payload->text = trimmed_copy(bytes);
    return !*payload->text || !strchr("{[\"", *payload->text) || read_json(payload, error);
}

void payload_free(struct payload *payload)
{
    free(payload->text);
    json_decref(payload->json);
    free(payload->id);
    buffer_free(&payload->json_error);
}

char *payload_word(const struct payload *payload)
{
    if (!payload->json)
        return memory_text(payload->text);
    return json_scalar_text(json_object_size(payload->json) == 1 ? member(payload->json, "value") : payload->json);
}

static bool reject_shape(const struct device_settings *device, int property, struct buffer *error)
{
    buffer_printf(error, "%s takes one value, bare or as {\"value\": ...}; allowed: ",
                  device->profile->properties[property].name);
    spelling_describe(device, property, error);
    return false;
}

static bool fields_to_change(const struct device_settings *device, int property, json_t *fields, struct change *change,
                             struct buffer *error)
{
    const char *key;
    json_t *value;
    *change = (struct change){.property = property};
    json_object_foreach(fields, key, value)
    {
        char *text = json_scalar_text(value);
        bool parsed = text ? spelling_parse_field(device, property, key, text, change, error)
                           : reject_shape(device, property, error);
        free(text);
        if (!parsed)
            return false;
    }
    return change->given || reject_shape(device, property, error);
}

bool json_to_change(const struct device_settings *device, int property, json_t *json, struct change *change,
                    struct buffer *error)
{
    if (json_object_size(json) == 1 && member(json, "value"))
        json = member(json, "value");
    if (json_is_object(json) && device->profile->properties[property].kind == KIND_GROUP)
        return fields_to_change(device, property, json, change, error);
    bool (*parse)(const struct device_settings *, int, const char *, struct change *, struct buffer *) = spelling_parse;
    if (json_object_size(json) == 1) {
        parse = member(json, "by") ? spelling_parse_by : spelling_parse_code;
        json = member(json, parse == spelling_parse_by ? "by" : "code");
    }
    char *text = json_scalar_text(json);
    bool parsed = text ? parse(device, property, text, change, error) : reject_shape(device, property, error);
    free(text);
    return parsed;
}

bool payload_to_change(const struct device_settings *device, int property, const struct payload *payload,
                       struct change *change, struct buffer *error)
{
    /* A label may well start with a quote or a bracket, and is no JSON for that. */
    bool is_label = spelling_find_choice(device, property, payload->text) != NO_INDEX;
    if (payload->json && !is_label)
        return json_to_change(device, property, payload->json, change, error);
    if (!payload->json_error.length || is_label)
        return spelling_parse(device, property, payload->text, change, error);
    buffer_printf(error, "%s; allowed: ", payload->json_error.data);
    spelling_describe(device, property, error);
    return false;
}

struct value json_to_value(const struct device_settings *device, int index, json_t *json)
{
    const struct profile *profile = device->profile;
    if (profile->properties[index].kind == KIND_TEXT)
        return json_is_string(json) ? value_from_text(json_string_value(json), json_string_length(json))
                                    : (struct value){0};
    struct change change;
    struct buffer error = {0};
    struct value value = {.known = json_to_change(device, index, json, &change, &error) &&
                                   change.operation == OPERATION_SET &&
                                   change.given == (1U << profile_field_count(profile, index)) - 1};
    if (value.known)
        memcpy(value.fields, change.fields, sizeof value.fields);
    buffer_free(&error);
    return value;
}

static bool read_hex(const char *text, struct buffer *bytes, struct buffer *error)
{
    for (; *(text += strspn(text, " ")); text += 2) {
        if (!isxdigit((unsigned char)text[0]) || !isxdigit((unsigned char)text[1])) {
            buffer_add_text(error, "hex takes pairs of digits, such as \"AA 11 01\", and not ");
            buffer_add_quoted(error, text);
            return false;
        }
        buffer_add_byte(bytes, (int)strtol((char[]){text[0], text[1], '\0'}, NULL, 16));
    }
    return true;
}

bool payload_to_bytes(const struct payload *payload, struct buffer *bytes, struct buffer *error)
{
    const char *text = json_string_value(member(payload->json, "text")),
               *hex = json_string_value(member(payload->json, "hex"));
    if (json_object_size(payload->json) != 1 || (!text && !hex)) {
        buffer_printf(error, "%s%sa raw request is {\"text\": \"LAMP?\\r\"} or {\"hex\": \"AA 11 01\"}",
                      buffer_text(&payload->json_error), payload->json_error.length ? "; " : "");
        return false;
    }
    if (text)
        buffer_add_text(bytes, text);
    else if (!read_hex(hex, bytes, error))
        return false;
    if (!bytes->length || bytes->length > RAW_MAX)
        buffer_printf(error, "a raw request has 1 to %d bytes, and this one has %zu", RAW_MAX, bytes->length);
    return bytes->length && bytes->length <= RAW_MAX;
}
