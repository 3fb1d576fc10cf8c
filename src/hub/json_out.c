/* Values and property lists as JSON. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/hub/json.h"

#include <math.h>
#include <stdlib.h>

char *json_finish(json_t *json)
{
    /* Fifteen digits keep 65.1 from coming out as 65.099999999999994. */
    char *text = json_dumps(json, JSON_COMPACT | JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
    if (!text)
        abort();
    json_decref(json);
    return text;
}

json_t *json_of_number(double number)
{
    return number == floor(number) ? json_integer((json_int_t)number) : json_real(number);
}

json_t *json_of_value(const struct device_settings *device, int index, const struct value *value)
{
    const struct property *properties = device->profile->properties, *property = &properties[index];
    if (!value || !value->known)
        return json_null();
    if (property->kind == KIND_NUMBER)
        return json_of_number(value_scaled(property, value->fields[0]));
    if (property->kind == KIND_TEXT)
        return json_string(value->text);
    if (property->kind != KIND_GROUP)
        return json_string(device_choice_name(device, index, value->fields[0]));
    json_t *fields = json_object();
    for (int i = 0; i < property->field_count; i++)
        json_object_set_new(fields, property->field_names[i],
                            json_of_number(value_scaled(&properties[property->fields[i]], value->fields[i])));
    return fields;
}

json_t *json_of_bytes(const char *bytes, size_t length)
{
    struct buffer text = {0}, hex = {0};
    bool is_utf8 = utf8_valid(bytes, length);
    /* Bytes that are not UTF-8 are read as Latin-1. A NUL is valid in JSON, but many parsers refuse it. */
    for (const uint8_t *byte = (const uint8_t *)bytes; byte < (const uint8_t *)bytes + length; byte++) {
        if (!*byte)
            buffer_add_text(&text, "\u2400");
        else if (is_utf8 || *byte < 0x80)
            buffer_add_byte(&text, *byte);
        else
            buffer_printf(&text, "%c%c", 0xC0 | *byte >> 6, 0x80 | (*byte & 0x3F));
    }
    buffer_add_frame(&hex, bytes, length, true);
    json_t *json = json_pack("{ss ss}", "text", buffer_text(&text), "hex", buffer_text(&hex));
    buffer_free(&text);
    buffer_free(&hex);
    return json;
}

static void add_choices(json_t *meta, const struct device_settings *device, int index)
{
    const struct property *property = &device->profile->properties[index];
    const char **labels = device->properties[index].labels;
    json_t *options = json_array(), *names = json_object();
    for (int i = 0; i < property->choice_count; i++) {
        if (device_allows_choice(device, index, i))
            json_array_append_new(options, json_string(device_choice_name(device, index, i)));
        if (labels && labels[i])
            json_object_set_new(names, property->choices[i].name, json_string(labels[i]));
    }
    json_object_set_new(meta, "options", options);
    if (labels)
        json_object_set(meta, "labels", names);
    json_decref(names);
}

static json_t *describe(const struct device_settings *device, int index)
{
    const struct property *property = &device->profile->properties[index];
    const struct property_settings *settings = &device->properties[index];
    static const char *const displays[] = {
        [DISPLAY_EVERYDAY] = "everyday", [DISPLAY_SETTING] = "setting", [DISPLAY_RARE] = "rare"};
    json_t *meta = json_pack("{ss ss ss ss* ss so*}", "kind", kind_names[property->kind], "label", settings->label,
                             "access", device->feedback ? property_access(property) : "write", "unit", property->unit,
                             "display", displays[property->display], "hidden", settings->hidden ? json_true() : NULL);
    if (property->choice_count)
        add_choices(meta, device, index);
    if (property->kind == KIND_NUMBER) {
        json_object_set_new(meta, "min", json_of_number(value_scaled(property, settings->minimum)));
        json_object_set_new(meta, "max", json_of_number(value_scaled(property, settings->maximum)));
        json_object_set_new(meta, "step", json_of_number(property->step));
    }
    if (property->kind == KIND_GROUP) {
        json_t *fields = json_object();
        for (int i = 0; i < property->field_count; i++)
            json_object_set_new(fields, property->field_names[i],
                                json_string(device->profile->properties[property->fields[i]].name));
        json_object_set_new(meta, "fields", fields);
    }
    return meta;
}

json_t *json_of_device(const struct device_settings *device)
{
    const struct profile *profile = device->profile;
    json_t *properties = json_object();
    for (int i = 0; i < profile->property_count; i++)
        if (device->feedback || profile->properties[i].writable)
            json_object_set_new(properties, profile->properties[i].name, describe(device, i));
    return json_pack("{ss ss ss ss* ss* sb so}", "name", device->name, "label", device->label, "profile", profile->name,
                     "manufacturer", profile->manufacturer, "model", profile->model, "feedback", device->feedback,
                     "properties", properties);
}
