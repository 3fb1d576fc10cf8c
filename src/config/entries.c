#include "av2mqtt/config/entries.h"

#include "av2mqtt/base/text.h"
#include "av2mqtt/drivers/driver.h"

static const struct key *find_key(const struct driver *driver, const char *name, enum key_place place)
{
    for (const struct key *key = driver->keys; key && key->name; key++)
        if (key->places & (int)place && text_same(key->name, name))
            return key;
    return NULL;
}

static const struct driver *first_owner(const char *name, enum key_place place)
{
    const struct driver *const *driver = drivers;
    while (*driver && !find_key(*driver, name, place))
        driver++;
    return *driver;
}

bool entries_check_group(const struct reader *reader, node *group, const char *const *keys, enum key_place place)
{
    struct buffer names = {0};
    for (; *keys; keys++)
        buffer_add(&names, keys, sizeof *keys);
    for (const struct driver *const *driver = drivers; *driver; driver++)
        for (const struct key *key = (*driver)->keys; key && key->name; key++)
            if (first_owner(key->name, place) == *driver)
                buffer_add(&names, &key->name, sizeof key->name);
    buffer_add(&names, keys, sizeof *keys);
    bool is_group = read_group(reader, group, (const char *const *)(void *)names.data);
    buffer_free(&names);
    return is_group;
}

static struct entry *new_entry(const struct reader *reader, node *at, const char *name, const struct entry *next)
{
    struct entry *entry = arena_new(reader->arena, sizeof *entry);
    *entry = (struct entry){.next = next, .name = name, .texts.origin = reader_origin(reader, at)};
    return entry;
}

static void read_one_text(const struct reader *reader, node *at, struct entry *entry)
{
    entry->texts.items = arena_new(reader->arena, sizeof(char *));
    entry->texts.items[entry->texts.count++] = read_text(reader, at, "");
}

static void read_pairs(const struct reader *reader, node *list, struct entry *entry)
{
    int count = read_list(reader, list);
    entry->texts.items = arena_array(reader->arena, 2 * count, sizeof(char *));
    for (int i = 0; i < count; i++)
        for (int k = 0; k < 2 && read_pair(reader, element(list, i), "(\"MIN\", 0)"); k++)
            entry->texts.items[entry->texts.count++] = read_text(reader, element(element(list, i), k), "");
}

static void read_groups(const struct reader *reader, node *list, const struct key *key, struct entry *entry)
{
    int count = read_list(reader, list);
    if (count > key->maximum) {
        complain(reader, list, "%s has at most %d entries", key->name, key->maximum);
        return;
    }
    entry->groups = arena_array(reader->arena, entry->number = count, sizeof(void *));
    for (int i = 0; i < count; i++) {
        node *group = element(list, i);
        read_group(reader, group, key->words);
        for (const char *const *word = key->words; *word; word++) {
            if (!member(group, *word))
                continue;
            struct entry *part = new_entry(reader, member(group, *word), *word, entry->groups[i]);
            read_one_text(reader, member(group, *word), part);
            entry->groups[i] = part;
        }
    }
}

static int read_number(const struct reader *reader, node *at, const struct key *key)
{
    if (key->words && text_same(config_setting_get_string(at), key->words[0]))
        return -1;
    return read_int(reader, at, key->minimum, key->maximum, key->minimum);
}

static const struct entry *read_entry(const struct reader *reader, node *at, const struct key *key,
                                      const struct entry *next)
{
    struct entry *entry = new_entry(reader, at, key->name, next);
    switch (key->type) {
    case KEY_TEXT:
        read_one_text(reader, at, entry);
        break;
    case KEY_TEXTS:
        entry->texts = read_strings(reader, at, entry->texts);
        entry->number = !config_setting_is_scalar(at);
        break;
    case KEY_NUMBER:
        entry->number = read_number(reader, at, key);
        break;
    case KEY_TRUTH:
        entry->number = read_bool(reader, at, false);
        break;
    case KEY_WORD:
        entry->number = read_word(reader, at, key->words, 0);
        break;
    case KEY_PAIRS:
        read_pairs(reader, at, entry);
        break;
    case KEY_GROUPS:
        read_groups(reader, at, key, entry);
        break;
    }
    return entry;
}

const struct entry *entries_read(const struct reader *reader, node *group, enum key_place place,
                                 const struct entry *list)
{
    for (int i = 0; i < config_setting_length(group); i++) {
        const char *name = config_setting_name(element(group, i));
        const struct driver *owner = first_owner(name, place);
        if (owner)
            list = read_entry(reader, element(group, i), find_key(owner, name, place), list);
    }
    return list;
}

void entries_check_owner(const struct reader *reader, const struct profile *profile, const struct entry *list,
                         enum key_place place)
{
    for (; list; list = list->next)
        if (!find_key(profile->driver, list->name, place))
            (place == PLACE_DEVICE ? problem_add : problem_warn)(
                reader->problems, list->texts.origin, "%s is for %s; the profile %s has no use for it", list->name,
                first_owner(list->name, place)->title, profile->name);
}
