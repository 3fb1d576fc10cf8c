#include "av2mqtt/model/settings.h"

#include "av2mqtt/base/hint.h"
#include "av2mqtt/base/text.h"

#include <stdlib.h>

void settings_free(struct settings *settings)
{
    if (!settings)
        return;
    lookup_table_free(&settings->scene_names);
    filter_set_free(&settings->mapping_topics);
    filter_set_free(&settings->trigger_topics);
    arena_free(&settings->arena);
    free(settings);
}

int settings_find_device(const struct settings *settings, const char *name, struct buffer *error)
{
    for (int i = 0; i < settings->device_count; i++)
        if (text_same(settings->devices[i].name, name))
            return i;
    if (error) {
        struct hint hint = {.given = name};
        for (int i = 0; i < settings->device_count; i++)
            hint_offer(&hint, settings->devices[i].name);
        hint_finish(&hint, "device", error);
    }
    return NO_INDEX;
}

int settings_find_scene(const struct settings *settings, const char *name, struct buffer *error)
{
    unsigned cursor = 0;
    uint64_t hash = hash_name(name);
    for (int i; (i = lookup_table_next(&settings->scene_names, hash, &cursor)) != NO_INDEX;)
        if (text_same_name(settings->scenes[i].name, name) || text_same_name(settings->scenes[i].label, name))
            return i;
    if (error) {
        struct hint hint = {.given = name};
        for (int i = 0; i < settings->scene_count; i++)
            hint_offer(&hint, settings->scenes[i].name);
        hint_finish(&hint, "scene", error);
    }
    return NO_INDEX;
}

const char *settings_name_of(const struct settings *settings, int device)
{
    return device == NO_INDEX ? settings->gateway : settings->devices[device].name;
}

bool broker_settings_equal(const struct broker_settings *a, const struct broker_settings *b)
{
    return text_same(a->url, b->url) && text_same(a->client_id, b->client_id) && text_same(a->username, b->username) &&
           text_same(a->password, b->password) && text_same(a->ca_file, b->ca_file) &&
           text_same(a->cert_file, b->cert_file) && text_same(a->key_file, b->key_file) && a->version == b->version &&
           a->verify_host == b->verify_host;
}
