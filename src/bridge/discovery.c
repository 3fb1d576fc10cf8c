#include "av2mqtt/bridge/discovery.h"

#include "av2mqtt/base/text.h"
#include "av2mqtt/bridge/common_entity.h"
#include "av2mqtt/bridge/property_entity.h"

#include <stdlib.h>
#include <string.h>

static int add_slot(struct slot *slots, int count, enum slot_kind kind, int device, int index, int choice)
{
    if (slots)
        slots[count] = (struct slot){.kind = kind, .device = device, .index = index, .choice = choice};
    return count + 1;
}

static int add_property_slots(const struct profile *profile, int device, struct slot *slots, int count)
{
    for (int i = 0; i < profile->property_count; i++) {
        const struct property *property = &profile->properties[i];
        if (property->guarded)
            continue;
        if (property->kind != KIND_ACTION)
            count = add_slot(slots, count, SLOT_PROPERTY_ENTITY, device, i, NO_INDEX);
        for (int choice = 0; choice < property->choice_count && property->kind == KIND_ACTION; choice++)
            count = add_slot(slots, count, SLOT_PROPERTY_ENTITY, device, i, choice);
        if (property->wakes && property->writable)
            count = add_slot(slots, count, SLOT_PROPERTY_ENTITY, device, i, SWITCH_ON);
    }
    return count;
}

int discovery_slots(const struct settings *settings, int device, struct slot *slots)
{
    int count = 0;
    if (!settings->discovery)
        return 0;
    for (int i = 0; i < common_entity_count(); i++)
        if (common_entity_belongs_to(i, settings, device))
            count = add_slot(slots, count, SLOT_COMMON_ENTITY, device, i, NO_INDEX);
    if (device != NO_INDEX)
        return add_property_slots(settings->devices[device].profile, device, slots, count);
    for (int i = 0; i < settings->scene_count; i++)
        count = add_slot(slots, count, SLOT_SCENE_ENTITY, device, i, NO_INDEX);
    return count;
}

struct entity_identity {
    const char *component;
    char *object; /* the end of the unique id; the caller frees it */
};

static struct entity_identity identity_of(const struct settings *settings, const struct slot *slot)
{
    if (slot->kind == SLOT_COMMON_ENTITY)
        return (struct entity_identity){common_entity_component(slot->index),
                                        memory_text(common_entity_object(slot->index))};
    if (slot->kind == SLOT_SCENE_ENTITY)
        return (struct entity_identity){"scene", text_format("scene_%s", settings->scenes[slot->index].name)};
    const struct property *property = &settings->devices[slot->device].profile->properties[slot->index];
    return (struct entity_identity){property_entity_component(property, slot->choice),
                                    property_entity_object(property, slot->choice)};
}

char *discovery_topic(const struct settings *settings, const struct slot *slot, const char *name)
{
    struct entity_identity identity = identity_of(settings, slot);
    char *topic = text_format("%s/%s/av2mqtt_%s_%s/%s/config", settings->discovery_prefix, identity.component,
                              settings->gateway, name, identity.object);
    free(identity.object);
    return topic;
}

static json_t *scene_entity_new(const struct settings *settings, const struct scene *scene)
{
    json_t *entity = entity_new(settings, NO_INDEX);
    entity_put(entity, "name", scene->label);
    entity_put(entity, "payload_on", scene->name);
    entity_put_topic(entity, "command_topic", settings, NO_INDEX, "set/", "scene");
    return entity;
}

static void add_ids(json_t *entity, const struct settings *settings, const struct slot *slot)
{
    const char *owner = settings_name_of(settings, slot->device);
    struct entity_identity identity = identity_of(settings, slot);
    char *id = text_format("%s_%s", owner, identity.object);
    json_object_set_new(entity, "unique_id", json_sprintf("av2mqtt_%s_%s", settings->gateway, id));
    for (char *at = id; (at = strchr(at, '-'));)
        *at = '_';
    /* Releases before 2025.10 know only the first key, and those from 2026.4 only the second. */
    entity_put(entity, "object_id", id);
    json_object_set_new(entity, "default_entity_id", json_sprintf("%s.%s", identity.component, id));
    free(id);
    free(identity.object);
}

char *discovery_payload(const struct settings *settings, const struct slot *slot)
{
    json_t *entity = slot->kind == SLOT_COMMON_ENTITY ? common_entity_new(slot->index, settings, slot->device)
                     : slot->kind == SLOT_SCENE_ENTITY
                         ? scene_entity_new(settings, &settings->scenes[slot->index])
                         : property_entity_new(settings, slot->device, slot->index, slot->choice);
    /* Cleared rather than left out, so that all devices of a profile share one entry in the record. */
    if (!entity)
        return memory_text("");
    add_ids(entity, settings, slot);
    return json_finish(entity);
}
