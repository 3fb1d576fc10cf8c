/* Splits a template or pattern into tokens. There are two notations for the same things:
 *
 *   text    literal text. {{ is a brace, and {hex:00 10} gives any bytes. In a pattern [this] is optional.
 *   binary  bytes in hexadecimal, and text in single quotes. In a pattern ? is any digit.
 *
 * Patterns are not regular expressions, so that a simulator can also run them backwards, and so that a protocol sheet's
 * line can be pasted as it stands. */
#ifndef AV2MQTT_DRIVERS_NOTATION_H
#define AV2MQTT_DRIVERS_NOTATION_H

#include "av2mqtt/drivers/placeholder.h"

enum checksum_kind { CHECKSUM_SUM, CHECKSUM_XOR, CHECKSUM_NEGATED };

/* What holds for every template and pattern of a profile. */
struct dialect {
    bool is_binary;
    enum checksum_kind checksum;
    int checksum_from;
    bool ends_in_checksum; /* no template says {checksum}, and every frame ends in one */
    bool hears_any_address;
    int address, outputs;
};

/* What placeholders stand for. `property` is NULL for the profile's own templates and patterns. */
struct filling {
    const struct dialect *dialect;
    const struct property *property;
    struct code code;
    const int32_t *list; /* a number for each output, or NULL */
    bool is_login;
    const char *username, *password, *challenge;
};

enum token_kind {
    TOKEN_END,
    TOKEN_BYTE,
    TOKEN_PLACEHOLDER,
    TOKEN_OPTIONAL,
    TOKEN_OPTIONAL_END,
    TOKEN_DIGEST,
    TOKEN_DIGEST_END,
};

struct token {
    enum token_kind kind;
    uint8_t byte, mask; /* a byte matches where the mask has bits */
    bool is_text;       /* so a pattern ignores its letter case */
    const char *digest; /* "md5" or "sha256" */
    struct placeholder placeholder;
};

/* What the tokens so far have held. */
struct usage {
    int values, lengths, checksums, challenges;
    int challenge_width;
    int password_max; /* 0 without {password} */
    bool address, username;
};

/* Set the first three fields, and zero the rest. */
struct scanner {
    const char *at;
    const struct filling *filling;
    bool is_pattern;
    bool in_quotes, in_hex, in_optional, in_digest;
    struct usage usage;
    const char *problem;
};

/* Gives TOKEN_END after a problem too. */
struct token notation_next(struct scanner *scanner);
/* The number that {address} or {output} stands for. */
int32_t notation_fixed_number(const struct placeholder *placeholder, const struct filling *filling);
/* Adds the checksum of the frame so far. */
void notation_add_checksum(const struct dialect *dialect, const struct placeholder *format, const void *frame,
                           size_t length, struct buffer *out);

extern const struct placeholder notation_checksum_byte;

#endif
