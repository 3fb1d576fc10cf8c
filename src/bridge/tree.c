#include "av2mqtt/bridge/tree.h"

#include "av2mqtt/base/log.h"
#include "av2mqtt/base/text.h"
#include "av2mqtt/bridge/discovery.h"
#include "av2mqtt/bridge/record.h"
#include "av2mqtt/bridge/retained.h"

#include <stdlib.h>

enum {
    ALL_STATE_SPACING_MS = 210, /* five a second, with room for the network to bunch them */
    HEALTH_SPACING_MS = 1000,
    HEALTH_PERIOD_MS = 30 * 1000,
    DOUBT_MS = 10 * 1000,
};

/* The slots of one device, or of the gateway, in the order that a sweep takes. */
struct branch {
    struct slot *slots;
    int slot_count, first_state;
    struct slot *all_state, *health, *availability;
    struct line_meter meter;
    bool is_stale_online; /* a crash left it so on the broker */
};

struct tree {
    const struct hub *hub;
    struct branch *branches; /* the gateway's, and then each device's */
    int branch_count;
    struct slot *mapped_states;
    struct lookup_table mappings_by_property;
    json_t *record;
    /* `delayed` slots join `changed` when their time comes. */
    struct link changed, clearings, sweep, delayed;
    time_us delayed_until, health_at, doubt_until;
    bool holds_back_online;
    bool repeats_recalled; /* otherwise the broker has those values still */
};

static struct branch *branch_of(const struct tree *tree, int device)
{
    return &tree->branches[device + 1];
}

static uint64_t key_of(int device, int property)
{
    return hash_number(hash_number(HASH_START, device), property);
}

static struct slot *add_slot(struct branch *branch, enum slot_kind kind, int device, int index)
{
    struct slot *slot = &branch->slots[branch->slot_count++];
    *slot = (struct slot){.kind = kind, .device = device, .index = index};
    return slot;
}

static void build_branch(struct branch *branch, const struct settings *settings, int device)
{
    int properties = device == NO_INDEX ? GATEWAY_RUNNING + 1 : settings->devices[device].profile->property_count;
    branch->slots =
        memory_new((size_t)(discovery_slots(settings, device, NULL) + properties + 4) * sizeof(struct slot));
    branch->slot_count = branch->first_state = discovery_slots(settings, device, branch->slots);
    for (int i = 0; i < properties; i++)
        add_slot(branch, SLOT_STATE, device, i);
    branch->all_state = add_slot(branch, SLOT_ALL_STATE, device, 0);
    branch->health = add_slot(branch, SLOT_HEALTH, device, 0);
    add_slot(branch, SLOT_META, device, 0);
    branch->availability = add_slot(branch, SLOT_AVAILABILITY, device, 0);
}

static void add_topics(json_t *topics, const struct settings *settings, const struct slot *slots, int count)
{
    for (int i = 0; i < count; i++) {
        char *topic = retained_topic(settings, &slots[i], "+");
        if (topic)
            json_array_append_new(topics, json_string(topic));
        free(topic);
    }
}

static void build(struct tree *tree)
{
    const struct settings *settings = hub_settings(tree->hub);
    list_init(&tree->changed);
    list_init(&tree->sweep);
    list_init(&tree->delayed);
    tree->delayed_until = NEVER;
    tree->mapped_states = memory_new((size_t)settings->mapping_count * sizeof(struct slot));
    /* Mappings of one property are chained in a list, so that the table has each key once. */
    for (int i = 0; i < settings->mapping_count; i++) {
        const struct mapping *mapping = &settings->mappings[i];
        int first =
            lookup_table_next(&tree->mappings_by_property, key_of(mapping->device, mapping->property), &(unsigned){0});
        tree->mapped_states[i] =
            (struct slot){.kind = SLOT_MAPPED_STATE, .device = mapping->device, .index = i, .next_mapping = NO_INDEX};
        if (mapping->state_topic && first == NO_INDEX) {
            lookup_table_add(&tree->mappings_by_property, key_of(mapping->device, mapping->property), i);
        } else if (mapping->state_topic) {
            tree->mapped_states[i].next_mapping = tree->mapped_states[first].next_mapping;
            tree->mapped_states[first].next_mapping = i;
        }
    }
    tree->branch_count = settings->device_count + 1;
    tree->branches = memory_new((size_t)tree->branch_count * sizeof *tree->branches);
    tree->record = json_array();
    for (int i = NO_INDEX; i < settings->device_count; i++) {
        json_t *topics = json_array();
        build_branch(branch_of(tree, i), settings, i);
        if (i == NO_INDEX)
            add_topics(topics, settings, tree->mapped_states, settings->mapping_count);
        add_topics(topics, settings, branch_of(tree, i)->slots, branch_of(tree, i)->slot_count);
        record_add(tree->record, settings_name_of(settings, i), topics);
    }
}

struct tree *tree_new(const struct hub *hub)
{
    struct tree *tree = memory_new(sizeof *tree);
    *tree = (struct tree){.hub = hub, .doubt_until = NEVER};
    list_init(&tree->clearings);
    build(tree);
    return tree;
}

static void free_slots(struct tree *tree)
{
    for (int i = 0; i < tree->branch_count; i++)
        free(tree->branches[i].slots);
    free(tree->branches);
    free(tree->mapped_states);
    lookup_table_free(&tree->mappings_by_property);
}

void tree_free(struct tree *tree)
{
    free_slots(tree);
    json_decref(tree->record);
    message_free_all(&tree->clearings);
    free(tree);
}

void tree_clear_leftovers(struct tree *tree, json_t *earlier_record)
{
    int cleared = record_find_leftovers(tree->record, earlier_record, &tree->clearings);
    if (!cleared)
        return;
    log_info("clearing %d retained topics that left the configuration", cleared);
    /* A topic may have left one entry and joined another. */
    tree_sweep(tree);
}

void tree_rebuild(struct tree *tree)
{
    json_t *old_record = tree->record;
    free_slots(tree);
    build(tree);
    tree_clear_leftovers(tree, old_record);
    json_decref(old_record);
    tree_sweep(tree);
}

static void mark(struct tree *tree, struct slot *slot)
{
    slot->is_news = slot->kind == SLOT_STATE;
    list_append(&tree->changed, &slot->link);
}

static void sweep_later(struct tree *tree, struct slot *slot)
{
    if (!list_linked(&slot->link))
        list_append(&tree->sweep, &slot->link);
}

void tree_mark_value(struct tree *tree, int device, int property)
{
    struct branch *branch = branch_of(tree, device);
    mark(tree, &branch->slots[branch->first_state + property]);
    for (int i = lookup_table_next(&tree->mappings_by_property, key_of(device, property), &(unsigned){0});
         i != NO_INDEX; i = tree->mapped_states[i].next_mapping)
        mark(tree, &tree->mapped_states[i]);
    if (!list_linked(&branch->all_state->link))
        mark(tree, branch->all_state);
}

/* Whoever sees `online` may trust the state, so state that still waits its turn goes first. */
void tree_mark_availability(struct tree *tree, int device)
{
    struct branch *branch = branch_of(tree, device);
    for (struct slot *slot = &branch->slots[branch->first_state]; slot < branch->all_state; slot++)
        if (list_linked(&slot->link))
            mark(tree, slot);
    if (!hub_has_stopped(tree->hub) || list_linked(&branch->all_state->link))
        mark(tree, branch->all_state);
    mark(tree, branch->availability);
    mark(tree, branch->health);
}

void tree_mark_health(struct tree *tree, int device)
{
    (device == NO_INDEX ? mark : sweep_later)(tree, branch_of(tree, device)->health);
}

void tree_doubt_online(struct tree *tree, int device, time_us now)
{
    branch_of(tree, device)->is_stale_online = true;
    tree->doubt_until = earlier(tree->doubt_until, now + from_ms(DOUBT_MS));
}

void tree_repeat_recalled(struct tree *tree)
{
    tree->repeats_recalled = true;
}

void tree_repeat_online(struct tree *tree)
{
    sweep_later(tree, branch_of(tree, NO_INDEX)->availability);
}

static void sweep_slots(struct tree *tree, struct slot *first, const struct slot *end)
{
    for (struct slot *slot = first; slot < end; slot++)
        if (!slot->is_news)
            list_append(&tree->sweep, &slot->link);
}

void tree_sweep_device(struct tree *tree, int device)
{
    struct branch *branch = branch_of(tree, device);
    sweep_slots(tree, branch->slots, branch->slots + branch->slot_count);
}

/* The gateway's entities go first, as the devices link to it. Its `online` goes last, when all that a crash left stale
 * has been replaced; and its record only after the topics that the old one named have been cleared. */
void tree_sweep(struct tree *tree)
{
    struct branch *gateway = branch_of(tree, NO_INDEX);
    sweep_slots(tree, gateway->slots, gateway->slots + gateway->first_state);
    sweep_slots(tree, tree->mapped_states, tree->mapped_states + hub_settings(tree->hub)->mapping_count);
    for (int i = 0; i < hub_settings(tree->hub)->device_count; i++)
        tree_sweep_device(tree, i);
    sweep_slots(tree, gateway->slots + gateway->first_state, gateway->slots + gateway->slot_count);
}

void tree_run(struct tree *tree, time_us now)
{
    if (now >= tree->health_at) {
        tree->health_at = now + from_ms(HEALTH_PERIOD_MS);
        for (int i = 1; i < tree->branch_count; i++)
            sweep_later(tree, tree->branches[i].health);
    }
    if (now >= tree->doubt_until) {
        tree->doubt_until = NEVER;
        for (int i = 1; i < tree->branch_count; i++)
            if (tree->branches[i].is_stale_online)
                mark(tree, tree->branches[i].availability);
    }
    if (now < tree->delayed_until)
        return;
    tree->delayed_until = NEVER;
    LIST_EACH (at, &tree->delayed) {
        struct slot *slot = CONTAINER(at, struct slot, link);
        if (slot->not_before <= now)
            mark(tree, slot);
        else
            tree->delayed_until = earlier(tree->delayed_until, slot->not_before);
    }
}

time_us tree_deadline(const struct tree *tree)
{
    return earlier(earlier(tree->delayed_until, tree->health_at), tree->doubt_until);
}

static bool must_wait(struct tree *tree, struct slot *slot, time_us now)
{
    const struct slot *all_state = branch_of(tree, slot->device)->all_state;
    if (slot->kind == SLOT_AVAILABILITY)
        slot->not_before = list_linked(&all_state->link) ? all_state->not_before : 0;
    if (slot->not_before <= now || hub_is_stopping(tree->hub))
        return false;
    list_append(&tree->delayed, &slot->link);
    tree->delayed_until = earlier(tree->delayed_until, slot->not_before);
    return true;
}

static bool has_stale_online(const struct tree *tree)
{
    for (int i = 1; i < tree->branch_count; i++)
        if (tree->branches[i].is_stale_online)
            return true;
    return false;
}

/* A dead device and its gateway must never both read `online`. Takes over the payload. */
static char *vouch_for(struct tree *tree, const struct slot *slot, char *payload)
{
    struct branch *branch = branch_of(tree, slot->device);
    if (slot->device == NO_INDEX) {
        tree->holds_back_online = has_stale_online(tree);
        if (!tree->holds_back_online)
            return payload;
        free(payload);
        return NULL;
    }
    if (!payload && branch->is_stale_online && tree->doubt_until == NEVER)
        payload = memory_text("offline");
    branch->is_stale_online &= !payload;
    if (payload && tree->holds_back_online)
        tree_repeat_online(tree);
    return payload;
}

static bool stands_on_broker(const struct tree *tree, const struct slot *slot)
{
    return slot->kind == SLOT_STATE && slot->device != NO_INDEX && !tree->repeats_recalled &&
           hub_value_is_recalled(tree->hub, slot->device, slot->index);
}

static struct message *take(struct tree *tree, struct link *list, time_us now)
{
    const struct settings *settings = hub_settings(tree->hub);
    for (struct link *link; (link = list_take(list));) {
        struct slot *slot = CONTAINER(link, struct slot, link);
        slot->is_news = false;
        char *topic = stands_on_broker(tree, slot) || must_wait(tree, slot, now)
                          ? NULL
                          : retained_topic(settings, slot, settings_name_of(settings, slot->device));
        if (!topic)
            continue;
        char *payload = retained_payload(tree->hub, slot, tree->record, &branch_of(tree, slot->device)->meter, now);
        if (slot->kind == SLOT_AVAILABILITY)
            payload = vouch_for(tree, slot, payload);
        if (!payload) {
            free(topic);
            continue;
        }
        if (slot->kind == SLOT_ALL_STATE || slot->kind == SLOT_HEALTH)
            slot->not_before = now + from_ms(slot->kind == SLOT_HEALTH ? HEALTH_SPACING_MS : ALL_STATE_SPACING_MS);
        return message_new(topic, payload, true);
    }
    return NULL;
}

struct message *tree_take_changed(struct tree *tree, time_us now)
{
    return take(tree, &tree->changed, now);
}

struct message *tree_take_swept(struct tree *tree, time_us now)
{
    struct link *clearing = list_take(&tree->clearings);
    return clearing ? CONTAINER(clearing, struct message, link) : take(tree, &tree->sweep, now);
}
