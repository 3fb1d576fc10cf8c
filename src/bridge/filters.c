#include "av2mqtt/bridge/filters.h"

#include "av2mqtt/base/text.h"
#include "av2mqtt/model/topic.h"

#include <stdlib.h>

struct filters {
    struct arena texts;
    const char **items; /* NULL where one has been merged into a later one */
    int count;
    struct filter_set set;
};

/* A broker may deliver a message once for each filter that it matches, so overlapping filters become one wider one. */
static void add_filter(struct filters *filters, char *filter)
{
    for (bool has_widened = true; has_widened;) {
        struct found_items found = filter_set_find(&filters->set, filter);
        has_widened = false;
        for (int i = 0; i < found.count; i++) {
            const char **other = &filters->items[found.items[i]];
            if (!*other)
                continue;
            char *cover = topic_cover(*other, filter);
            free(filter);
            filter = cover;
            if (text_same(cover, *other)) {
                free(filter);
                free(found.items);
                return;
            }
            *other = NULL;
            has_widened = true;
        }
        free(found.items);
    }
    filters->items[filters->count] = arena_text(&filters->texts, filter);
    filter_set_add(&filters->set, filters->items[filters->count], filters->count);
    filters->count++;
    free(filter);
}

char **filters_make(const struct settings *settings, bool recalls)
{
    static const char *const of_devices[] = {"set/#", "get/#", "raw", "watch", "availability", "state"};
    size_t most = (size_t)settings->mapping_count + (size_t)settings->trigger_count + COUNT(of_devices) + 2;
    struct filters filters = {.items = memory_new(most * sizeof(char *))};
    add_filter(&filters, text_format("%s/%s/meta", settings->base_topic, settings->gateway));
    for (int i = 0; i < COUNT(of_devices) - !recalls; i++)
        add_filter(&filters, text_format("%s/+/%s", settings->base_topic, of_devices[i]));
    if (settings->discovery)
        add_filter(&filters, text_format("%s/status", settings->discovery_prefix));
    for (int i = 0; i < settings->mapping_count; i++)
        if (settings->mappings[i].topic)
            add_filter(&filters, memory_text(settings->mappings[i].topic));
    for (int i = 0; i < settings->trigger_count; i++)
        if (settings->triggers[i].topic)
            add_filter(&filters, memory_text(settings->triggers[i].topic));
    char **list = memory_new((most + 1) * sizeof(char *)), **end = list;
    for (int i = 0; i < filters.count; i++)
        if (filters.items[i])
            *end++ = memory_text(filters.items[i]);
    filter_set_free(&filters.set);
    arena_free(&filters.texts);
    free((void *)filters.items);
    return list;
}
