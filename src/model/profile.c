#include "av2mqtt/model/profile.h"

#include "av2mqtt/base/hint.h"
#include "av2mqtt/base/text.h"

#include <string.h>
#include <strings.h>

const char *const kind_names[] = {"switch", "number", "select", "action", "text", "group", NULL};
const char *const parity_names[] = {"none", "even", "odd", NULL};
const char *const evidence_names[] = {"unstated", "documents", "emulator", "capture", "hardware", NULL};
const char *const device_kind_names[] = {"projector", "display", "amplifier", "switcher",
                                         "processor", "camera",  "other",     NULL};

int profile_find(const struct profile *profile, const char *name)
{
    for (int i = 0; i < profile->property_count; i++)
        if (strcmp(profile->properties[i].name, name) == 0)
            return i;
    return NO_INDEX;
}

int profile_require(const struct profile *profile, const char *name, struct buffer *error)
{
    int found = profile_find(profile, name);
    if (found == NO_INDEX) {
        struct hint hint = {.given = name};
        for (int i = 0; i < profile->property_count; i++)
            hint_offer(&hint, profile->properties[i].name);
        hint_finish(&hint, "property", error);
    }
    return found;
}

int profile_target(const struct profile *profile, int property)
{
    int group = profile->properties[property].group;
    return group == NO_INDEX ? property : group;
}

int profile_field_count(const struct profile *profile, int property)
{
    return profile->properties[property].kind == KIND_GROUP ? profile->properties[property].field_count : 1;
}

int profile_field(const struct profile *profile, int property, int field)
{
    return profile->properties[property].kind == KIND_GROUP ? profile->properties[property].fields[field] : property;
}

bool codes_contain(struct codes codes, struct code code)
{
    for (int i = 0; i < codes.count; i++) {
        const struct code *known = &codes.items[i];
        if (known->text && code.text ? strcasecmp(known->text, code.text) == 0
                                     : !known->text && !code.text && known->number == code.number)
            return true;
    }
    return false;
}

int property_choice_by_code(const struct property *property, struct code code)
{
    for (int i = 0; i < property->choice_count; i++)
        if (codes_contain(property->choices[i].reads, code))
            return i;
    return NO_INDEX;
}

enum transit property_transit_by_code(const struct property *property, struct code code)
{
    for (int transit = TRANSIT_CHANGING; transit < TRANSIT_COUNT; transit++)
        if (codes_contain(property->transits[transit], code))
            return (enum transit)transit;
    return TRANSIT_NONE;
}

struct code property_write_code(const struct property *property, int32_t value)
{
    return property->kind == KIND_NUMBER ? (struct code){.number = value} : property->choices[value].write;
}

int property_busy_ms(const struct property *property, int32_t value)
{
    return property->choice_count && property->choices[value].busy_ms ? property->choices[value].busy_ms
                                                                      : property->busy_ms;
}

const char *property_access(const struct property *property)
{
    if (!property->writable)
        return "read";
    return property->readable ? "read-write" : "write";
}

time_us line_wire_time(const struct line_format *format, size_t bytes)
{
    int bits = 1 + format->data_bits + (format->parity != PARITY_NONE) + format->stop_bits;
    return ((time_us)bytes * bits * 1000000 + format->baud - 1) / format->baud;
}

bool profile_is_lan_only(const struct profile *profile)
{
    return profile->cabling && text_starts(profile->cabling, "LAN only");
}
