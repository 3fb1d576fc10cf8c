#include "av2mqtt/model/spelling.h"

#include "av2mqtt/base/hint.h"
#include "av2mqtt/base/text.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

/* Far beyond any range, and small enough that adding it to a value cannot overflow. */
static const double STEPS_MAX = 1e9;

static const struct property *property_of(const struct device_settings *device, int property)
{
    return &device->profile->properties[property];
}

static void add_number(struct buffer *out, const struct property *property, int32_t steps)
{
    buffer_printf(out, "%.15g", value_scaled(property, steps));
}

void spelling_describe(const struct device_settings *device, int index, struct buffer *out)
{
    const struct property *property = property_of(device, index);
    if (property->kind == KIND_NUMBER) {
        add_number(out, property, device->properties[index].minimum);
        buffer_add_text(out, " to ");
        add_number(out, property, device->properties[index].maximum);
    } else if (property->kind == KIND_TEXT) {
        buffer_add_text(out, "text");
    } else if (property->kind == KIND_GROUP) {
        buffer_add_text(out, "WIDTHxHEIGHT+X+Y, or an object with any of");
        for (int i = 0; i < property->field_count; i++)
            buffer_printf(out, "%s %s", i ? "," : "", property->field_names[i]);
    }
    const char *separator = "";
    for (int i = 0; i < property->choice_count; i++) {
        if (!device_allows_choice(device, index, i))
            continue;
        buffer_printf(out, "%s%s", separator, device_choice_name(device, index, i));
        separator = ", ";
    }
}

static bool reject(const struct device_settings *device, int index, const char *text, const char *why,
                   struct buffer *error)
{
    const struct property *property = property_of(device, index);
    buffer_add_quoted(error, text);
    buffer_printf(error, " %s %s; allowed: ", why, property->name);
    spelling_describe(device, index, error);
    if (property->kind == KIND_NUMBER)
        buffer_add_text(error, ", UP, DOWN");
    if (property->kind == KIND_SWITCH)
        buffer_add_text(error, ", TOGGLE");
    return false;
}

static bool to_steps(const struct property *property, const char *text, int32_t *steps)
{
    double number;
    if (!text_to_number(text, &number))
        return false;
    /* The first rounding drops the error of the division, so that 65.05 / 0.1 counts as a half. */
    *steps = (int32_t)fmax(-STEPS_MAX, fmin(STEPS_MAX, round(round(number / property->step * 1e6) / 1e6)));
    return true;
}

static bool parse_absolute(const struct device_settings *device, int index, const char *text, int32_t *steps,
                           struct buffer *error)
{
    const struct property *property = property_of(device, index);
    if (!to_steps(property, text, steps))
        return reject(device, index, text, "is not a number for", error);
    if (*steps < property->minimum || *steps > property->maximum)
        return reject(device, index, text, "is out of range for", error);
    return true;
}

static bool parse_number(const struct device_settings *device, const char *text, struct change *change,
                         struct buffer *error)
{
    bool up = strcasecmp(text, "UP") == 0 || strcasecmp(text, "INCREASE") == 0;
    if (!up && strcasecmp(text, "DOWN") != 0 && strcasecmp(text, "DECREASE") != 0)
        return parse_absolute(device, change->property, text, &change->fields[0], error);
    change->operation = OPERATION_BY;
    change->fields[0] = up ? 1 : -1;
    return true;
}

int spelling_find_choice(const struct device_settings *device, int index, const char *text)
{
    const struct property *property = property_of(device, index);
    double number;
    /* Ignoring '-' must not turn -1 into input 1. */
    bool (*same)(const char *, const char *) = text_to_number(text, &number) ? text_same_letters : text_same_name;
    for (int i = 0; i < property->choice_count; i++)
        if (same(property->choices[i].name, text) || same(device_choice_name(device, index, i), text))
            return i;
    bool truth;
    return property->kind == KIND_SWITCH && text_to_bool(text, &truth) ? truth : NO_INDEX;
}

static bool parse_choice(const struct device_settings *device, const char *text, struct change *change,
                         struct buffer *error)
{
    const struct property *property = property_of(device, change->property);
    change->fields[0] = spelling_find_choice(device, change->property, text);
    if (change->fields[0] != NO_INDEX)
        return true;
    if (property->kind == KIND_SWITCH) {
        change->operation = OPERATION_TOGGLE;
        return strcasecmp(text, "TOGGLE") == 0 || reject(device, change->property, text, "is not a value of", error);
    }
    struct hint hint = {.given = text};
    for (int i = 0; i < property->choice_count; i++)
        if (device_allows_choice(device, change->property, i))
            hint_offer(&hint, device_choice_name(device, change->property, i));
    char *what = text_format("%s value", property->name);
    hint_finish(&hint, what, error);
    free(what);
    return false;
}

static const char *const geometry_fields[FIELDS_MAX] = {"width", "height", "x", "y"};

static bool parse_geometry(const struct device_settings *device, const char *text, struct change *change,
                           struct buffer *error)
{
    char parts[FIELDS_MAX][10];
    int end = 0;
    sscanf(text, "%9[0-9]%*1[xX]%9[0-9]+%9[0-9]+%9[0-9]%n", parts[0], parts[1], parts[2], parts[3], &end);
    if (!end || text[end])
        return reject(device, change->property, text, "is not a value of", error);
    change->given = 0;
    for (int i = 0; i < FIELDS_MAX; i++)
        if (!spelling_parse_field(device, change->property, geometry_fields[i], parts[i], change, error))
            return false;
    return true;
}

bool spelling_parse(const struct device_settings *device, int property, const char *text, struct change *change,
                    struct buffer *error)
{
    *change = change_to(property, 0);
    switch (property_of(device, property)->kind) {
    case KIND_NUMBER:
        return parse_number(device, text, change, error);
    case KIND_GROUP:
        return parse_geometry(device, text, change, error);
    case KIND_TEXT:
        buffer_printf(error, "%s is read-only text", property_of(device, property)->name);
        return false;
    default:
        return parse_choice(device, text, change, error);
    }
}

bool spelling_parse_by(const struct device_settings *device, int index, const char *text, struct change *change,
                       struct buffer *error)
{
    const struct property *property = property_of(device, index);
    *change = change_to(index, 0);
    change->operation = OPERATION_BY;
    return (property->kind == KIND_NUMBER && to_steps(property, text, &change->fields[0])) ||
           reject(device, index, text, "is not an amount to change", error);
}

bool spelling_parse_code(const struct device_settings *device, int index, const char *text, struct change *change,
                         struct buffer *error)
{
    const struct property *property = property_of(device, index);
    int number, choice = property_choice_by_code(property, (struct code){.text = text});
    if (choice == NO_INDEX && text_to_int(text, INT32_MIN, INT32_MAX, &number))
        choice = property_choice_by_code(property, (struct code){.number = number});
    *change = change_to(index, choice);
    return choice != NO_INDEX || reject(device, index, text, "is not a code of", error);
}

static int find_field(const struct property *property, const char *name)
{
    for (int i = 0; i < property->field_count; i++)
        if (strcasecmp(property->field_names[i], name) == 0)
            return i;
    return NO_INDEX;
}

bool spelling_parse_field(const struct device_settings *device, int index, const char *field, const char *text,
                          struct change *change, struct buffer *error)
{
    const struct property *property = property_of(device, index);
    int at = find_field(property, field);
    if (at == NO_INDEX) {
        struct hint hint = {.given = field};
        for (int i = 0; i < property->field_count; i++)
            hint_offer(&hint, property->field_names[i]);
        hint_finish(&hint, "field", error);
        return false;
    }
    change->property = index;
    change->given |= 1U << at;
    return parse_absolute(device, property->fields[at], text, &change->fields[at], error);
}

static enum status refuse(const struct device_settings *device, int property, struct buffer *error)
{
    buffer_printf(error, "the configuration limits %s to: ", property_of(device, property)->name);
    spelling_describe(device, property, error);
    return STATUS_REFUSED;
}

enum status spelling_permit(const struct device_settings *device, const struct change *change, struct buffer *error)
{
    const struct property *property = property_of(device, change->property);
    bool relative = change->operation != OPERATION_SET;
    if (!property->writable) {
        buffer_printf(error, "%s is read-only", property->name);
        return STATUS_INVALID;
    }
    if (relative && !device_has_state(device, change->property)) {
        buffer_printf(error, "%s cannot be read, so it takes no relative change; allowed: ", property->name);
        spelling_describe(device, change->property, error);
        return STATUS_INVALID;
    }
    if (property->guarded && !device->allow_factory_reset) {
        buffer_printf(error, "%s needs allow_factory_reset = true in the device's configuration", property->name);
        return STATUS_REFUSED;
    }
    for (int i = 0; i < property->choice_count; i++)
        if ((relative || i == change->fields[0]) && !device_allows_choice(device, change->property, i))
            return refuse(device, change->property, error);
    for (int i = 0; i < profile_field_count(device->profile, change->property) && !relative; i++) {
        int field = profile_field(device->profile, change->property, i);
        const struct property_settings *limits = &device->properties[field];
        if (property_of(device, field)->kind == KIND_NUMBER && change->given >> i & 1 &&
            (change->fields[i] < limits->minimum || change->fields[i] > limits->maximum))
            return refuse(device, field, error);
    }
    return STATUS_OK;
}

void spelling_format(const struct device_settings *device, int index, const struct value *value, struct buffer *out)
{
    const struct property *property = property_of(device, index);
    if (!value->known) {
        buffer_add_text(out, "None");
    } else if (property->kind == KIND_NUMBER) {
        add_number(out, property, value->fields[0]);
    } else if (property->kind == KIND_TEXT) {
        buffer_add_text(out, value->text);
    } else if (property->kind == KIND_GROUP) {
        static const char *const separators[FIELDS_MAX] = {"", "x", "+", "+"};
        for (int i = 0; i < FIELDS_MAX; i++)
            buffer_printf(out, "%s%d", separators[i], value->fields[find_field(property, geometry_fields[i])]);
    } else {
        buffer_add_text(out, device_choice_name(device, index, value->fields[0]));
    }
}
