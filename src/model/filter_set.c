#include "av2mqtt/model/filter_set.h"

#include "av2mqtt/base/memory.h"
#include "av2mqtt/base/text.h"
#include "av2mqtt/model/topic.h"

#include <stdlib.h>
#include <string.h>

/* Links are indices, and 0 is none. */
struct filter_node {
    int first_child, next_sibling, first_entry;
};

struct filter_entry {
    const char *filter;
    int item, next;
};

/* The rest of the searched filter, and the node that it is to be matched below. */
struct filter_branch {
    int node;
    const char *rest; /* NULL after its last level */
};

struct filter_search {
    const struct filter_set *set;
    const char *filter;
    struct filter_branch *branches;
    int branch_count;
    struct found_items found;
};

/* Arrays double when their count reaches a power of two. */
static void *with_room(void *array, int count, size_t size)
{
    return count & (count - 1) ? array : memory_resize(array, (size_t)(count ? 2 * count : 1) * size);
}

static uint64_t key_of(int parent, const char *level)
{
    return hash_bytes(hash_number(HASH_START, parent), level, strcspn(level, "/"));
}

/* Two levels with one hash share a node, which only costs topic_overlaps a few more calls. */
static int child_of(const struct filter_set *set, int parent, const char *level)
{
    return lookup_table_next(&set->children, key_of(parent, level), &(unsigned){0});
}

static int add_node(struct filter_set *set)
{
    set->nodes = with_room(set->nodes, set->node_count, sizeof *set->nodes);
    set->nodes[set->node_count] = (struct filter_node){0};
    return set->node_count++;
}

void filter_set_add(struct filter_set *set, const char *filter, int item)
{
    int node = set->node_count ? 0 : add_node(set);
    for (const char *level = filter; level; level = topic_next_level(level)) {
        int child = child_of(set, node, level);
        if (child < 0) {
            child = add_node(set);
            set->nodes[child].next_sibling = set->nodes[node].first_child;
            set->nodes[node].first_child = child;
            lookup_table_add(&set->children, key_of(node, level), child);
        }
        node = child;
    }
    set->entries = with_room(set->entries, set->entry_count, sizeof *set->entries);
    set->entries[set->entry_count] = (struct filter_entry){filter, item, set->nodes[node].first_entry};
    set->nodes[node].first_entry = ++set->entry_count;
}

static void follow(struct filter_search *search, int node, const char *rest)
{
    if (node < 0)
        return;
    search->branches = with_room(search->branches, search->branch_count, sizeof *search->branches);
    search->branches[search->branch_count++] = (struct filter_branch){node, rest};
}

static void collect(struct filter_search *search, int node)
{
    struct found_items *found = &search->found;
    for (int at = search->set->nodes[node].first_entry; at; at = search->set->entries[at - 1].next) {
        if (!topic_overlaps(search->set->entries[at - 1].filter, search->filter))
            continue;
        found->items = with_room(found->items, found->count, sizeof *found->items);
        found->items[found->count++] = search->set->entries[at - 1].item;
    }
}

static void visit(struct filter_search *search, struct filter_branch branch)
{
    const struct filter_set *set = search->set;
    const char *rest = branch.rest;
    int open_ended = child_of(set, branch.node, "#");
    if (!rest || *rest == '#')
        collect(search, branch.node);
    if (rest && (*rest == '#' || *rest == '+')) {
        for (int child = set->nodes[branch.node].first_child; child; child = set->nodes[child].next_sibling)
            follow(search, child, child == open_ended ? NULL : *rest == '#' ? rest : topic_next_level(rest));
        return;
    }
    follow(search, open_ended, NULL);
    if (rest) {
        follow(search, child_of(set, branch.node, "+"), topic_next_level(rest));
        follow(search, child_of(set, branch.node, rest), topic_next_level(rest));
    }
}

static int compare_items(const void *a, const void *b)
{
    return *(const int *)a - *(const int *)b;
}

struct found_items filter_set_find(const struct filter_set *set, const char *filter)
{
    struct filter_search search = {.set = set, .filter = filter};
    if (set->node_count)
        follow(&search, 0, filter);
    for (int i = 0; i < search.branch_count; i++)
        visit(&search, search.branches[i]);
    free(search.branches);
    if (search.found.count)
        qsort(search.found.items, (size_t)search.found.count, sizeof(int), compare_items);
    return search.found;
}

void filter_set_free(struct filter_set *set)
{
    free(set->nodes);
    free(set->entries);
    lookup_table_free(&set->children);
    *set = (struct filter_set){0};
}
