#include "av2mqtt/model/entry.h"

#include <string.h>

const struct entry *entry_find(const struct entry *list, const char *name)
{
    while (list && strcmp(list->name, name) != 0)
        list = list->next;
    return list;
}

struct strings entry_texts(const struct entry *list, const char *name)
{
    const struct entry *entry = entry_find(list, name);
    return entry ? entry->texts : (struct strings){0};
}

const char *entry_text(const struct entry *list, const char *name, const char *fallback)
{
    struct strings texts = entry_texts(list, name);
    return texts.count ? texts.items[0] : fallback;
}

int entry_number(const struct entry *list, const char *name, int fallback)
{
    const struct entry *entry = entry_find(list, name);
    return entry ? entry->number : fallback;
}
