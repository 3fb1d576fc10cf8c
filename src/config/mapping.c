/* The mappings section. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/config/reader.h"
#include "av2mqtt/model/topic.h"

#include <stdlib.h>

static void read_values(const struct reader *reader, node *list, struct mapping *mapping)
{
    const struct device_settings *device = &reader->settings->devices[mapping->device];
    int count = read_list(reader, list);
    mapping->values = arena_array(reader->arena, count, sizeof(struct translation));
    for (int i = 0; i < count; i++) {
        node *pair = element(list, i);
        struct translation translation;
        if (!read_pair(reader, pair, "(\"laptop\", \"DVI\")"))
            continue;
        translation.payload = read_label(reader, element(pair, 0), NULL);
        /* A value that cannot be set may still need its word in the state. */
        if (!(mapping->state_topic ? read_change : read_write)(reader, element(pair, 1), device, mapping->property,
                                                               &translation.change) ||
            !translation.payload)
            continue;
        for (int k = 0; k < mapping->value_count && mapping->topic; k++)
            if (text_same_letters(mapping->values[k].payload, translation.payload))
                complain(reader, pair, "duplicate payload \"%s\"; each can stand for one value only",
                         translation.payload);
        mapping->values[mapping->value_count++] = translation;
    }
}

static void check_input(const struct reader *reader, node *at, const struct mapping *mapping)
{
    const struct settings *settings = reader->settings;
    const struct property *property = &settings->devices[mapping->device].profile->properties[mapping->property];
    if (!property->writable)
        complain(reader, at, "%s is read-only; leave out topic, and keep state_topic", property->name);
    if (topic_overlaps_commands(settings, mapping->topic))
        complain(reader, at,
                 "this topic takes in the gateway's own set or get topics, so a command would run twice; choose one "
                 "outside %s/",
                 settings->base_topic);
    struct found_items found = filter_set_find(&settings->mapping_topics, mapping->topic);
    for (int i = 0; i < found.count; i++) {
        const struct mapping *other = &settings->mappings[found.items[i]];
        if (other->device != mapping->device || other->property != mapping->property)
            continue;
        complain(reader, at, "duplicate mapping: \"%s\" already sets this property, so a command would run twice",
                 other->topic);
        break;
    }
    free(found.items);
}

static void read_mapping(const struct reader *reader, node *at, struct mapping *mapping)
{
    static const char *const keys[] = {"topic", "state_topic", "device", "property", "values", NULL};
    mapping->device = mapping->property = NO_INDEX;
    if (!read_group(reader, at, keys))
        return;
    node *device = required(reader, at, "device"), *property = required(reader, at, "property");
    mapping->topic = read_input_topic(reader, member(at, "topic"));
    mapping->state_topic = read_topic(reader, member(at, "state_topic"), false, NULL);
    if (!member(at, "topic") && !member(at, "state_topic"))
        complain(reader, at, "a mapping needs a topic, a state_topic, or both");
    mapping->device = read_device_reference(reader, device, read_text(reader, device, NULL));
    if (mapping->device == NO_INDEX)
        return;
    const struct device_settings *settings = &reader->settings->devices[mapping->device];
    mapping->property = read_property_reference(reader, property, settings, read_text(reader, property, NULL));
    if (mapping->property == NO_INDEX)
        return;
    read_values(reader, member(at, "values"), mapping);
    if (mapping->topic)
        check_input(reader, member(at, "topic"), mapping);
    if (mapping->state_topic && !device_has_state(settings, mapping->property))
        complain(reader, member(at, "state_topic"), "this property has no state; leave out state_topic");
}

void read_mappings(const struct reader *reader, node *list)
{
    struct settings *settings = reader->settings;
    settings->mapping_count = read_list(reader, list);
    settings->mappings = arena_array(reader->arena, settings->mapping_count, sizeof(struct mapping));
    for (int i = 0; i < settings->mapping_count; i++) {
        read_mapping(reader, element(list, i), &settings->mappings[i]);
        if (settings->mappings[i].topic)
            filter_set_add(&settings->mapping_topics, settings->mappings[i].topic, i);
    }
}
