/* Finds items by a hash of their key, in constant time. Hashes may collide, so the caller compares the keys. */
#ifndef AV2MQTT_BASE_LOOKUP_TABLE_H
#define AV2MQTT_BASE_LOOKUP_TABLE_H

#include <stdint.h>

struct lookup_slot {
    uint64_t hash;
    int item; /* plus one; 0 is free */
};

/* A zeroed table is empty. */
struct lookup_table {
    struct lookup_slot *slots;
    unsigned size, count;
};

/* Items are indices, from 0. One hash may have several. */
void lookup_table_add(struct lookup_table *table, uint64_t hash, int item);
/* The next item with this hash, or -1. Start with `*cursor` at 0. */
int lookup_table_next(const struct lookup_table *table, uint64_t hash, unsigned *cursor);
void lookup_table_free(struct lookup_table *table);

#endif
