/* {value:03d} and its kin in the templates and patterns of profiles: how they are written, and how they spell numbers.
 */
#ifndef AV2MQTT_DRIVERS_PLACEHOLDER_H
#define AV2MQTT_DRIVERS_PLACEHOLDER_H

#include "av2mqtt/model/profile.h"

enum placeholder_name {
    PLACEHOLDER_VALUE,
    PLACEHOLDER_ADDRESS,
    PLACEHOLDER_OUTPUT,
    PLACEHOLDER_ANY,
    PLACEHOLDER_LIST,
    PLACEHOLDER_LENGTH,
    PLACEHOLDER_CHECKSUM,
    PLACEHOLDER_USERNAME,
    PLACEHOLDER_PASSWORD,
    PLACEHOLDER_CHALLENGE,
};

/* Those of text are printf's letters. */
enum style {
    STYLE_DECIMAL = 'd',
    STYLE_HEX = 'x',
    STYLE_UPPER_HEX = 'X',
    STYLE_HALVES = 'h', /* 805 for 80.5 */
    STYLE_FIXED = 'f',
    STYLE_SHORTEST = 'g',
    STYLE_BIG_ENDIAN = 1,
    STYLE_LITTLE_ENDIAN,
    STYLE_NIBBLES,
};

/* {NAME[:FORMAT][+OFFSET]} */
struct placeholder {
    enum placeholder_name name;
    enum style style;
    int width, decimals;
    int offset; /* hexadecimal in the profile */
    bool signs, zeros, is_left;
    char separator; /* of a list, or 0 */
};

/* Reads the placeholder at *text and moves past it. Gives what is wrong with it, or NULL. */
const char *placeholder_parse(const char **text, bool is_binary, struct placeholder *placeholder);
bool placeholder_is_bytes(const struct placeholder *placeholder);
/* Adds the number plus the offset. `property` is NULL unless the number is its value. Gives what is wrong, or NULL. */
const char *placeholder_write(const struct placeholder *placeholder, const struct property *property, int32_t number,
                              struct buffer *out);
/* Likewise, keeping only the bits that fit. */
void placeholder_write_checksum(const struct placeholder *placeholder, int32_t sum, struct buffer *out);
/* The reverse of placeholder_write, for bytes that have the format's shape. */
int32_t placeholder_read(const struct placeholder *placeholder, const struct property *property, const uint8_t *bytes,
                         size_t length);

#endif
