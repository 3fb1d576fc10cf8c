/* Many MQTT filters, searched in a time that does not grow with their number. */
#ifndef AV2MQTT_MODEL_FILTER_SET_H
#define AV2MQTT_MODEL_FILTER_SET_H

#include "av2mqtt/base/lookup_table.h"

/* A zeroed set is empty. */
struct filter_set {
    struct filter_node *nodes; /* a tree with one node for each level; the first is its root */
    struct filter_entry *entries;
    int node_count, entry_count;
    struct lookup_table children;
};

struct found_items {
    int *items; /* in rising order; the caller frees it */
    int count;
};

/* The filter must outlive the set. */
void filter_set_add(struct filter_set *set, const char *filter, int item);
/* The items whose filters overlap this filter, or match this topic. */
struct found_items filter_set_find(const struct filter_set *set, const char *filter);
void filter_set_free(struct filter_set *set);

#endif
