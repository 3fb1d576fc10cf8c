/* What a device's `properties` say about each of them. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/config/reader.h"
#include "av2mqtt/model/spelling.h"

#include <math.h>
#include <stdlib.h>

static int read_choice(const struct reader *reader, node *at, const struct device_settings *device, int property)
{
    struct change change;
    if (!read_change(reader, at, device, property, &change))
        return NO_INDEX;
    if (change.operation != OPERATION_SET)
        complain(reader, at, "TOGGLE is no value; allowed: ON, OFF");
    return change.operation == OPERATION_SET ? change.fields[0] : NO_INDEX;
}

/* A profile may gain an option whose name a user has long had as a label. The label keeps its meaning. */
static void label_displaced_choices(const struct reader *reader, struct device_settings *device, int index)
{
    const struct property *property = &device->profile->properties[index];
    const char **labels = device->properties[index].labels;
    for (int i = 0; i < property->choice_count; i++) {
        if (!property->choices[i].is_added || labels[i] ||
            spelling_find_choice(device, index, property->choices[i].name) == i)
            continue;
        char *label = text_format("%s (unlabelled)", property->choices[i].name);
        labels[i] = arena_text(reader->arena, label);
        free(label);
    }
}

static void read_labels(const struct reader *reader, node *list, struct device_settings *device, int property)
{
    const char **labels = device->properties[property].labels =
        arena_array(reader->arena, device->profile->properties[property].choice_count, sizeof(char *));
    const struct choice *choices = device->profile->properties[property].choices;
    for (int i = 0, count = read_list(reader, list); i < count; i++) {
        node *pair = element(list, i);
        int choice = read_pair(reader, pair, "(\"DVI\", \"Laptop\")")
                         ? read_choice(reader, element(pair, 0), device, property)
                         : NO_INDEX;
        const char *label = choice == NO_INDEX ? NULL : read_label(reader, element(pair, 1), NULL);
        if (!label)
            continue;
        int taken = spelling_find_choice(device, property, label);
        if (taken > choice && choices[taken].is_added && !labels[taken])
            taken = NO_INDEX;
        if (labels[choice])
            complain(reader, pair, "duplicate label: this value already has the label \"%s\"", labels[choice]);
        else if (taken != NO_INDEX && taken != choice)
            complain(reader, pair,
                     "duplicate label: \"%s\" already stands for %s; choose one that differs by more than letter case, "
                     "spaces, - and _",
                     label, choices[taken].name);
        else if (text_same_name(label, "none") || text_same_name(label, ""))
            complain(reader, pair,
                     "a label cannot be \"None\", which stands for an unknown value, or only dashes; try \"Off\"");
        else
            labels[choice] = label;
    }
    label_displaced_choices(reader, device, property);
}

static void read_only(const struct reader *reader, node *list, struct device_settings *device, int property)
{
    bool *allowed = arena_array(reader->arena, device->profile->properties[property].choice_count, sizeof(bool));
    int count = read_list(reader, list);
    if (!count && config_setting_is_list(list))
        complain(reader, list, "only needs at least one value; hidden = true removes the entity instead");
    for (int i = 0; i < count; i++) {
        int choice = read_choice(reader, element(list, i), device, property);
        if (choice != NO_INDEX)
            allowed[choice] = true;
    }
    device->properties[property].allowed = allowed;
}

static int32_t read_limit(const struct reader *reader, node *at, const struct device_settings *device, int index,
                          int32_t fallback)
{
    const struct property *property = &device->profile->properties[index];
    double lowest = value_scaled(property, property->minimum), highest = value_scaled(property, property->maximum);
    double limit = read_real(reader, at, value_scaled(property, fallback)),
           steps = round(limit / property->step * 1e6) / 1e6;
    /* A limit between two steps must not let the outer one through. */
    if (limit >= lowest && limit <= highest)
        return (int32_t)(fallback == property->minimum ? ceil(steps) : floor(steps));
    complain(reader, at, "%s must lie within the device's own range, %.15g to %.15g", config_setting_name(at), lowest,
             highest);
    return fallback;
}

static void read_limits(const struct reader *reader, node *minimum, node *maximum, struct device_settings *device,
                        int index)
{
    const struct property *property = &device->profile->properties[index];
    struct property_settings *settings = &device->properties[index];
    if (property->kind != KIND_NUMBER || !property->writable) {
        complain(reader, minimum ? minimum : maximum, "min and max are for numbers that can be set, and %s is none",
                 property->name);
        return;
    }
    settings->minimum = read_limit(reader, minimum, device, index, property->minimum);
    settings->maximum = read_limit(reader, maximum, device, index, property->maximum);
    if (settings->minimum >= settings->maximum)
        complain(reader, maximum ? maximum : minimum, "min must be at least one step below max");
}

void read_property_settings(const struct reader *reader, node *at, struct device_settings *device)
{
    static const char *const keys[] = {"labels", "only", "hidden", "poll_ms", "label", "min", "max", NULL};
    int index = read_property_reference(reader, at, device, config_setting_name(at));
    if (index == NO_INDEX || !read_group(reader, at, keys))
        return;
    const struct property *property = &device->profile->properties[index];
    node *labels = member(at, "labels"), *only = member(at, "only"), *poll = member(at, "poll_ms");
    if ((labels || only) && !property->choice_count) {
        complain(reader, labels ? labels : only, "labels and only are for properties with named values, and %s is a %s",
                 property->name, kind_names[property->kind]);
        return;
    }
    if (labels)
        read_labels(reader, labels, device, index);
    if (only)
        read_only(reader, only, device, index);
    if (member(at, "min") || member(at, "max"))
        read_limits(reader, member(at, "min"), member(at, "max"), device, index);
    device->properties[index].label = read_label(reader, member(at, "label"), property->label);
    device->properties[index].hidden = read_bool(reader, member(at, "hidden"), false);
    if (poll && !property->readable)
        complain(reader, poll, "%s cannot be read, so it is never polled", property->name);
    for (int i = 0; poll && i < profile_field_count(device->profile, index); i++) {
        int read = property->derived ? property->same_read : profile_field(device->profile, index, i);
        device->properties[read].poll_ms = read_int(reader, poll, 0, DAY_MS, 0);
        device->properties[read].has_own_poll = true;
    }
}
