/* Turns a pattern into a regular expression for PCRE2. */
#ifndef AV2MQTT_DRIVERS_REGEX_H
#define AV2MQTT_DRIVERS_REGEX_H

#include "av2mqtt/drivers/notation.h"

enum pattern_use {
    PATTERN_WHOLE,   /* of a message */
    PATTERN_START,   /* of a binary frame, whose length the framing knows */
    PATTERN_FRAME,   /* a binary frame, which only the pattern delimits */
    PATTERN_TAIL,    /* the last bytes heard, in a login */
    PATTERN_REQUEST, /* a template, against the last bytes that a simulator has heard */
};

enum value_form { FORM_NONE, FORM_NUMBER, FORM_TEXT, FORM_BYTES };

enum { LEAD_MAX = 15 };

/* What a match of the expression means. A group of 0 is none. */
struct regex_layout {
    enum value_form form;
    struct placeholder value, checksum;
    uint8_t value_group, word_group, checksum_group;
    bool is_bare;                        /* it is nothing but the value */
    bool is_sized;                       /* it has no part of unbounded length */
    uint8_t lead_length, lead[LEAD_MAX]; /* the bytes that every match starts with */
};

/* `prefix` is an optional start, or NULL. The callout in the expression decides whether a word may stand for a number.
 * Gives what is wrong with the pattern, or NULL. */
const char *regex_build(const char *prefix, const char *pattern, enum pattern_use use, const struct filling *filling,
                        struct buffer *out, struct regex_layout *layout, struct usage *usage);
/* Every code that a property reads, one by one; NULL after the last. Both counters start at 0. */
const struct code *regex_read_code(const struct property *property, int *list, int *index);

#endif
