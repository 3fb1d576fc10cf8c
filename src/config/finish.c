/* Turns the drafts of a profile's properties into the real ones, and checks that they fit together. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/config/entries.h"
#include "av2mqtt/config/units.h"
#include "av2mqtt/drivers/driver.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const double STEPS_MAX = 1e6, STEP_MIN = 0.001;

static const char *numbered(const struct reader *reader, const char *stem, const char *separator, int number)
{
    char *text = text_format("%s%s%d", stem, separator, number);
    const char *kept = arena_text(reader->arena, text);
    free(text);
    return kept;
}

static void inherit(struct draft *draft, const struct draft *defaults)
{
    struct property *property = &draft->property;
    /* A key acts at once; it is values that take time to save. */
    if (!draft->has_busy && property->kind != KIND_ACTION)
        property->busy_ms = defaults->property.busy_ms;
    if (!draft->has_confirm)
        property->confirm_ms = defaults->property.confirm_ms;
    property->readable = property->get != NULL;
    property->writable = property->set != NULL;
    property->context |= property->wakes;
    property->transient |= property->wakes;
    property->fast |= property->wakes;
}

static void set_range(const struct reader *reader, struct draft *draft)
{
    struct property *property = &draft->property;
    if (property->step < STEP_MIN || property->step > STEPS_MAX || draft->minimum >= draft->maximum ||
        fmax(-draft->minimum, draft->maximum) / property->step > STEPS_MAX) {
        problem_add(
            reader->problems, property->origin,
            "%s needs a min below its max, a step of at least 0.001, and at most a million steps either side of 0",
            property->name);
        return;
    }
    property->minimum = (int32_t)round(draft->minimum / property->step);
    property->maximum = (int32_t)round(draft->maximum / property->step);
    if (draft->tolerance < 0 || draft->tolerance > STEPS_MAX * property->step)
        problem_add(reader->problems, property->origin, "the tolerance of %s must be from 0 to a million steps",
                    property->name);
    else
        property->tolerance = (int32_t)round(draft->tolerance / property->step);
}

static void list_inputs(const struct reader *reader, struct property *property, int inputs, bool lacks_off)
{
    struct code *codes = arena_array(reader->arena, inputs + 1, sizeof *codes);
    property->choices = arena_array(reader->arena, property->choice_count = inputs + 1, sizeof(struct choice));
    for (int i = 0; i <= inputs; i++) {
        codes[i].number = i;
        property->choices[i] = (struct choice){
            .name = i ? numbered(reader, "", "", i) : "Off", .write = codes[i], .reads = {&codes[i], 1}};
    }
    property->choices += lacks_off;
    property->choice_count -= lacks_off;
}

static void check_power_codes(const struct reader *reader, const struct property *property)
{
    for (int transit = TRANSIT_WARMING; transit < TRANSIT_COUNT && property->choice_count; transit++)
        for (int i = 0; i < property->transits[transit].count; i++)
            if (!property->transits[transit].items[i].text != !property->choices[0].reads.items[0].text)
                problem_add(reader->problems, property->origin,
                            "warming, cooling and fault of %s must be like the codes that it reads: all numbers, or "
                            "all text in quotes",
                            property->name);
}

static void check_codes(const struct reader *reader, const struct property *property)
{
    check_power_codes(reader, property);
    for (int i = 0; i < property->choice_count && property->readable; i++) {
        for (int k = 0; k < property->choices[i].reads.count; k++) {
            struct code code = property->choices[i].reads.items[k];
            if (!code.text != !property->choices[0].reads.items[0].text)
                problem_add(reader->problems, property->origin,
                            "the codes that %s reads must all be numbers, or all be text in quotes", property->name);
            else if (property_choice_by_code(property, code) != i)
                problem_add(reader->problems, property->origin, "duplicate code: two options of %s read the same one",
                            property->name);
        }
    }
}

static void add_property(const struct reader *reader, struct profile *profile, const struct property *property)
{
    if (profile_find(profile, property->name) != NO_INDEX)
        problem_add(reader->problems, property->origin, "duplicate property name %s", property->name);
    else if (property->kind != KIND_GROUP && !property->set && !property->get)
        problem_add(reader->problems, property->origin, "%s needs a set, a get, or both", property->name);
    else if ((property->kind == KIND_SELECT || property->kind == KIND_ACTION) && !property->choice_count)
        problem_add(reader->problems, property->origin,
                    "%s needs options, each a name and its code, as in options = ( (\"Menu\", \"03\") );",
                    property->name);
    else if (property->wakes && profile->power != NO_INDEX)
        problem_add(reader->problems, property->origin, "only one property can have wakes = true");
    else
        check_codes(reader, property);
    if (property->wakes)
        profile->power = profile->property_count;
    profile->properties[profile->property_count] = *property;
    profile->properties[profile->property_count].same_read = profile->property_count;
    profile->property_count++;
}

static void add_draft(const struct reader *reader, struct profile *profile, struct draft *draft)
{
    struct property *template = &draft->property;
    if ((draft->crosspoint || draft->per_output) && (!profile->shape.inputs || !profile->shape.outputs))
        problem_add(reader->problems, template->origin,
                    "%s needs inputs and outputs in its profile, as the default size",
                    draft->crosspoint ? "a crosspoint" : "per_output");
    template->is_crosspoint = draft->crosspoint;
    if (draft->crosspoint)
        list_inputs(reader, template, profile->shape.inputs, draft->lacks_off);
    if (!draft->per_output)
        add_property(reader, profile, template);
    for (int output = 1; draft->per_output && output <= profile->shape.outputs; output++) {
        struct property property = *template;
        property.name = numbered(reader, template->name, "_", output);
        property.label = numbered(reader, template->label, " ", output);
        property.output = output;
        add_property(reader, profile, &property);
    }
}

/* The only group that a driver writes is a window, and its text form WIDTHxHEIGHT+X+Y needs just these fields. */
static void link_group(const struct reader *reader, struct profile *profile, const struct draft *draft)
{
    static const char *const names[FIELDS_MAX] = {"x", "y", "width", "height"};
    int index = profile_find(profile, draft->property.name);
    struct property *group = &profile->properties[index];
    for (int i = 0; i < FIELDS_MAX; i++) {
        bool named = draft->field_names.count == FIELDS_MAX && text_same(draft->field_names.items[i], names[i]);
        int field = named ? profile_find(profile, draft->field_properties.items[i]) : NO_INDEX;
        struct property *property = field == NO_INDEX ? NULL : &profile->properties[field];
        if (!property || property->kind != KIND_NUMBER || !property->set || !property->get ||
            property->group != NO_INDEX) {
            problem_add(
                reader->problems, group->origin,
                "the fields of %s must be x, y, width and height, each naming its own number with a set and a get",
                group->name);
            return;
        }
        property->group = index;
        group->fields[i] = field;
        group->field_names[i] = names[i];
    }
    group->field_count = FIELDS_MAX;
    group->readable = group->writable = true;
    group->fast = false;
}

static int choose_probe(const struct profile *profile)
{
    if (profile->power != NO_INDEX && profile->properties[profile->power].get)
        return profile->power;
    int probe = NO_INDEX;
    for (int i = 0; i < profile->property_count; i++)
        if (profile->properties[i].get &&
            (probe == NO_INDEX || profile->properties[i].fast > profile->properties[probe].fast))
            probe = i;
    return probe;
}

/* It comes last, after the driver has prepared the others. A profile's own property of this name keeps its meaning. */
static void add_power_state(const struct reader *reader, struct profile *profile)
{
    static const char *const names[] = {[POWER_ON] = "on",
                                        [POWER_WARMING] = "warming",
                                        [POWER_COOLING] = "cooling",
                                        [POWER_STANDBY] = "standby",
                                        [POWER_FAULT] = "fault"};
    int power = profile->power != NO_INDEX ? profile->power : profile_find(profile, "power");
    profile->power_state = profile->power_switch = NO_INDEX;
    if (power == NO_INDEX || profile->properties[power].kind != KIND_SWITCH || !profile->properties[power].readable ||
        profile_find(profile, "power_state") != NO_INDEX)
        return;
    struct choice *choices = arena_array(reader->arena, COUNT(names), sizeof *choices);
    for (int i = 0; i < COUNT(names); i++)
        choices[i].name = names[i];
    profile->power_switch = power;
    profile->power_state = profile->property_count++;
    profile->properties[profile->power_state] = (struct property){.name = "power_state",
                                                                  .label = "Power state",
                                                                  .icon = "mdi:power-settings",
                                                                  .kind = KIND_SELECT,
                                                                  .display = DISPLAY_SETTING,
                                                                  .readable = true,
                                                                  .choices = choices,
                                                                  .choice_count = COUNT(names),
                                                                  .step = 1,
                                                                  .group = NO_INDEX,
                                                                  .fast = true,
                                                                  .transient = true,
                                                                  .derived = true,
                                                                  .same_read = profile->properties[power].same_read};
}

void finish_profile(const struct reader *reader, struct profile *profile, struct draft *drafts, int count,
                    const struct draft *defaults)
{
    int problems = reader->problems->count, total = 0;
    for (int i = 0; i < count; i++)
        total += drafts[i].per_output ? profile->shape.outputs : 1;
    if (!profile->driver)
        problem_add(reader->problems, profile->origin,
                    "driver is missing; write driver = \"text\"; or \"binary\", or extend another profile");
    if (!count || total > PROPERTIES_MAX)
        problem_add(reader->problems, profile->origin, "a profile needs 1 to %d properties", PROPERTIES_MAX);
    if (!profile->driver || problems != reader->problems->count)
        return;
    profile->properties = arena_array(reader->arena, total + 1, sizeof(struct property));
    profile->busy_ms = defaults->property.busy_ms;
    profile->power = NO_INDEX;
    entries_check_owner(reader, profile, profile->entries, PLACE_PROFILE);
    for (int i = 0; i < count; i++) {
        inherit(&drafts[i], defaults);
        entries_check_owner(reader, profile, drafts[i].property.entries, PLACE_PROPERTY);
        units_check(&drafts[i].property, reader->problems);
        if (drafts[i].property.kind == KIND_NUMBER)
            set_range(reader, &drafts[i]);
        add_draft(reader, profile, &drafts[i]);
    }
    for (int i = 0; i < count; i++)
        if (drafts[i].property.kind == KIND_GROUP)
            link_group(reader, profile, &drafts[i]);
    profile->probe = choose_probe(profile);
    if (problems == reader->problems->count)
        profile->driver->prepare(profile, reader->arena, reader->problems);
    add_power_state(reader, profile);
}
