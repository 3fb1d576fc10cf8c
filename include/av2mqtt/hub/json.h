/* Values as JSON, in both directions. The command-line client uses these too. */
#ifndef AV2MQTT_HUB_JSON_H
#define AV2MQTT_HUB_JSON_H

#include "av2mqtt/model/spelling.h"

#include <jansson.h>

/* Compact text, which the caller frees. Takes over the JSON. */
char *json_finish(json_t *json);
json_t *json_of_value(const struct device_settings *device, int property, const struct value *value);
json_t *json_of_number(double number);
/* The reverse; unknown if the JSON is no value of the property. */
struct value json_to_value(const struct device_settings *device, int property, json_t *json);
/* Wire bytes as {"text": ..., "hex": ...}. */
json_t *json_of_bytes(const char *bytes, size_t length);
/* A device's `meta`. */
json_t *json_of_device(const struct device_settings *device);

/* JSON text within the limit on nesting, or NULL. */
json_t *json_parse(const char *text, struct buffer *error);
/* A string member, or "". */
const char *json_text(const json_t *object, const char *key);
/* A string (trimmed), number or truth value as text that the caller frees; otherwise NULL. */
char *json_scalar_text(const json_t *json);
/* A scalar, {"value": ...}, {"by": ...}, {"code": ...} or a group's fields. */
bool json_to_change(const struct device_settings *device, int property, json_t *json, struct change *change,
                    struct buffer *error);

/* A payload, read as far as is possible without knowing what it is for. */
struct payload {
    char *text;               /* trimmed */
    json_t *json;             /* NULL unless it is a JSON object or string; `id` is taken out */
    char *id;                 /* as JSON text, just as it was sent; or NULL */
    struct buffer json_error; /* why text that looked like JSON is none */
};

/* False if the message is too large or is not text. Free the payload either way. */
bool payload_read(const char *bytes, size_t length, struct payload *payload, struct buffer *error);
void payload_free(struct payload *payload);
/* What a payload says in one word: the text, a JSON string, or the "value" of an object. The caller frees it. */
char *payload_word(const struct payload *payload);
bool payload_to_change(const struct device_settings *device, int property, const struct payload *payload,
                       struct change *change, struct buffer *error);
/* The bytes of a raw request. */
bool payload_to_bytes(const struct payload *payload, struct buffer *bytes, struct buffer *error);

#endif
