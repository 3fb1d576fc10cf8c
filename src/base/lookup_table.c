#include "av2mqtt/base/lookup_table.h"

#include "av2mqtt/base/memory.h"

#include <stdlib.h>

static struct lookup_slot *slot_at(const struct lookup_table *table, uint64_t hash, unsigned distance)
{
    return &table->slots[((hash ^ hash >> 32) + distance) & (table->size - 1)];
}

static void put(struct lookup_table *table, struct lookup_slot slot)
{
    unsigned distance = 0;
    while (slot_at(table, slot.hash, distance)->item)
        distance++;
    *slot_at(table, slot.hash, distance) = slot;
    table->count++;
}

void lookup_table_add(struct lookup_table *table, uint64_t hash, int item)
{
    if (2 * table->count >= table->size) {
        struct lookup_table old = *table;
        *table = (struct lookup_table){.size = old.size ? 2 * old.size : 8};
        table->slots = memory_new(table->size * sizeof *table->slots);
        for (unsigned i = 0; i < old.size; i++)
            if (old.slots[i].item)
                put(table, old.slots[i]);
        free(old.slots);
    }
    put(table, (struct lookup_slot){hash, item + 1});
}

int lookup_table_next(const struct lookup_table *table, uint64_t hash, unsigned *cursor)
{
    while (table->size && slot_at(table, hash, *cursor)->item) {
        const struct lookup_slot *slot = slot_at(table, hash, (*cursor)++);
        if (slot->hash == hash)
            return slot->item - 1;
    }
    return -1;
}

void lookup_table_free(struct lookup_table *table)
{
    free(table->slots);
    *table = (struct lookup_table){0};
}
