/* Keys that belong to a driver. The driver lists them, config/ reads them by type, and only the driver knows what they
 * mean. */
#ifndef AV2MQTT_MODEL_ENTRY_H
#define AV2MQTT_MODEL_ENTRY_H

#include "av2mqtt/base/problems.h"

struct strings {
    const char **items;
    int count;
    struct origin origin;
};

enum key_type {
    KEY_TEXT,
    KEY_TEXTS, /* one text, or a list; `number` is 1 for a list */
    KEY_NUMBER,
    KEY_TRUTH,
    KEY_WORD,   /* one of `words`; `number` is its index */
    KEY_PAIRS,  /* a list of pairs, whose texts alternate */
    KEY_GROUPS, /* a list of at most `maximum` groups, with `words` as their keys and texts as their values */
};

enum key_place { PLACE_PROFILE = 1, PLACE_PROPERTY = 2, PLACE_DEVICE = 4 };

/* A table of keys ends with a NULL name. */
struct key {
    const char *name;
    enum key_type type;
    int places;
    int minimum, maximum;
    const char *const *words; /* ends with NULL; a number may be the first of them instead, and is then -1 */
};

/* A key as a file gave it. In a list of entries, later files come first. */
struct entry {
    const struct entry *next;
    const char *name;
    struct strings texts; /* its origin is set for every type */
    int number;
    const struct entry **groups; /* `number` lists of entries */
};

/* Each gives NULL, the fallback or no texts if the key was left out. */
const struct entry *entry_find(const struct entry *list, const char *name);
const char *entry_text(const struct entry *list, const char *name, const char *fallback);
struct strings entry_texts(const struct entry *list, const char *name);
int entry_number(const struct entry *list, const char *name, int fallback);

#endif
