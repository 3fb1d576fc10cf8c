#include "av2mqtt/bridge/record.h"

#include "av2mqtt/model/message.h"
#include "av2mqtt/model/topic.h"

#include <stdlib.h>
#include <string.h>

enum { CLEARED_MAX = 200000 };

void record_add(json_t *record, const char *name, json_t *topics)
{
    size_t i;
    json_t *entry;
    json_array_foreach(record, i, entry)
    {
        if (json_equal(json_object_get(entry, "topics"), topics)) {
            json_array_append_new(json_object_get(entry, "for"), json_string(name));
            json_decref(topics);
            return;
        }
    }
    json_array_append_new(record, json_pack("{s[s] so}", "for", name, "topics", topics));
}

static bool contains(json_t *array, const json_t *wanted)
{
    for (size_t i = 0; i < json_array_size(array); i++)
        if (json_equal(json_array_get(array, i), wanted))
            return true;
    return false;
}

static json_t *topics_of(json_t *record, const json_t *name)
{
    for (size_t i = 0; i < json_array_size(record); i++)
        if (contains(json_object_get(json_array_get(record, i), "for"), name))
            return json_object_get(json_array_get(record, i), "topics");
    return NULL;
}

static json_t *set_of(json_t *texts)
{
    json_t *set = json_object();
    for (size_t i = 0; i < json_array_size(texts); i++)
        json_object_set_new(set, json_string_value(json_array_get(texts, i)), json_null());
    return set;
}

static int clear_name(json_t *record, const json_t *name, json_t *earlier_topics, int room, struct link *clearings)
{
    if (!json_is_string(name) || json_equal(topics_of(record, name), earlier_topics))
        return 0;
    json_t *kept = set_of(topics_of(record, name));
    int cleared = 0;
    for (size_t i = 0; i < json_array_size(earlier_topics) && cleared < room; i++) {
        const char *form = json_string_value(json_array_get(earlier_topics, i));
        if (!form || json_object_get(kept, form))
            continue;
        int before = (int)strcspn(form, "+");
        char *topic = form[before] ? text_format("%.*s%s%s", before, form, json_string_value(name), form + before + 1)
                                   : memory_text(form);
        if (topic_problem(topic, false)) {
            free(topic);
            continue;
        }
        list_append(clearings, &message_new(topic, memory_text(""), true)->link);
        cleared++;
    }
    json_decref(kept);
    return cleared;
}

int record_find_leftovers(json_t *record, json_t *earlier_record, struct link *clearings)
{
    int cleared = 0;
    for (size_t i = 0; i < json_array_size(earlier_record); i++) {
        json_t *entry = json_array_get(earlier_record, i), *names = json_object_get(entry, "for");
        for (size_t k = 0; k < json_array_size(names); k++)
            cleared += clear_name(record, json_array_get(names, k), json_object_get(entry, "topics"),
                                  CLEARED_MAX - cleared, clearings);
    }
    return cleared;
}
