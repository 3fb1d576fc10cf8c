/* Compiled patterns, and what they find in a message. */
#ifndef AV2MQTT_DRIVERS_PATTERN_H
#define AV2MQTT_DRIVERS_PATTERN_H

#include "av2mqtt/base/memory.h"
#include "av2mqtt/drivers/regex.h"

enum { FOUND_TEXT_SIZE = 160 };

struct patterns {
    struct pattern **items;
    struct strings texts;
};

/* Matches patterns against one run of bytes. Set the first three fields, zero the rest, and call matcher_end. */
struct matcher {
    const struct dialect *dialect;
    const uint8_t *bytes;
    size_t length;
    struct match_memory *memory;
};

/* The value in a message. It cannot be copied, as the code may point into it. */
struct found {
    struct code code;
    size_t at, length;
    bool is_word; /* a word stands where the number should be, and there is no code */
    bool is_bare; /* the pattern has nothing but the value, and so matches much */
    char spelling[FOUND_TEXT_SIZE];
};

enum prospect {
    PROSPECT_NONE,
    PROSPECT_VAGUE, /* the bytes could start a match, but only of a pattern that could swallow anything */
    PROSPECT_GOOD,
};

/* Gives what is wrong with the text, or NULL. `prefix` is an optional start, or NULL. */
const char *pattern_compile(const char *prefix, const char *text, enum pattern_use use, const struct filling *filling,
                            struct arena *arena, struct pattern **pattern, struct usage *usage);
/* `property` is the one that the pattern was compiled for. `found` may be NULL; a word then does not match. */
bool pattern_match(const struct pattern *pattern, struct matcher *matcher, const struct property *property,
                   struct found *found);
/* A match with a number wins over one with a word. */
bool patterns_match(struct patterns patterns, struct matcher *matcher, const struct property *property,
                    struct found *found);
/* Whether the bytes are the start of a match. */
enum prospect patterns_prospect(struct patterns patterns, struct matcher *matcher);
void matcher_end(struct matcher *matcher);

#endif
