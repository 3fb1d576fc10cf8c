#include "av2mqtt/model/value.h"

#include "av2mqtt/base/text.h"

#include <math.h>
#include <string.h>

struct value value_of(int32_t number)
{
    return (struct value){.known = true, .fields = {number}};
}

struct value value_from_wire(const struct property *property, int32_t number)
{
    if (property->kind == KIND_NUMBER)
        return number >= property->minimum && number <= property->maximum ? value_of(number) : (struct value){0};
    int choice = property_choice_by_code(property, (struct code){.number = number});
    return choice == NO_INDEX ? (struct value){0} : value_of(choice);
}

struct value value_from_text(const char *bytes, size_t length)
{
    struct value value = {0};
    text_from_device(value.text, sizeof value.text, bytes, length);
    /* An empty retained payload would delete the topic. */
    value.known = value.text[0] != '\0';
    return value;
}

bool value_equal(const struct value *a, const struct value *b)
{
    if (!a->known || !b->known)
        return a->known == b->known;
    return memcmp(a->fields, b->fields, sizeof a->fields) == 0 && strcmp(a->text, b->text) == 0;
}

double value_scaled(const struct property *property, int32_t steps)
{
    return round(steps * property->step * 1e6) / 1e6;
}

struct change change_to(int property, int32_t number)
{
    return (struct change){.property = property, .operation = OPERATION_SET, .given = 1, .fields = {number}};
}

bool change_is_met(const struct change *change, const struct value *value)
{
    if (change->operation != OPERATION_SET || !value->known)
        return false;
    for (int i = 0; i < FIELDS_MAX; i++)
        if (change->given >> i & 1 && change->fields[i] != value->fields[i])
            return false;
    return true;
}

bool change_is_near(const struct profile *profile, const struct change *change, const struct value *value)
{
    int32_t tolerance = profile->properties[change->property].tolerance;
    if (!tolerance || change->operation != OPERATION_SET || !value->known)
        return change_is_met(change, value);
    return value->fields[0] >= change->fields[0] - tolerance && value->fields[0] <= change->fields[0] + tolerance;
}

struct change change_widen(const struct profile *profile, const struct change *change)
{
    int target = profile_target(profile, change->property);
    if (target == change->property)
        return *change;
    struct change wide = {.property = target, .operation = change->operation};
    for (int i = 0; i < profile_field_count(profile, target); i++) {
        if (profile_field(profile, target, i) == change->property) {
            wide.given = 1U << i;
            wide.fields[i] = change->fields[0];
        }
    }
    return wide;
}
