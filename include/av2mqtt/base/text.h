/* Text helpers that do not depend on the process's locale. */
#ifndef AV2MQTT_BASE_TEXT_H
#define AV2MQTT_BASE_TEXT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The size of the first character, or 0 if the bytes are not UTF-8. */
size_t utf8_decode(const char *bytes, size_t length, uint32_t *character);
bool utf8_valid(const char *bytes, size_t length);
bool text_is_control(uint32_t character);
/* Valid UTF-8 without control characters or non-characters: safe in a topic, a log line and a state. */
bool text_is_plain(const char *text);
/* Device text as plain UTF-8, read as Latin-1 if it is not UTF-8, and cut at a character to fit. */
void text_from_device(char *out, size_t size, const char *bytes, size_t length);

/* Cuts white space off both ends, in place. */
char *text_trim(char *text);
/* Cuts the first word off, in place, and moves *text to the next. */
char *text_take_word(char **text);
bool text_starts(const char *text, const char *prefix);
bool text_ends(const char *text, const char *ending);
/* Equality where either may be NULL. */
bool text_same(const char *a, const char *b);
/* Equality but for letter case, in any script. */
bool text_same_letters(const char *a, const char *b);
/* Equality but for letter case, spaces, '-' and '_'. */
bool text_same_name(const char *a, const char *b);
/* Matches [a-z][a-z0-9_-]*. */
bool text_is_name(const char *text);
/* Plain decimal notation with an optional exponent: no hexadecimal, nan or inf. */
bool text_to_number(const char *text, double *number);
bool text_to_int(const char *text, int minimum, int maximum, int *number);
bool text_to_bool(const char *text, bool *truth);

#define HASH_START UINT64_C(14695981039346656037)
uint64_t hash_bytes(uint64_t hash, const void *bytes, size_t length);
uint64_t hash_text(uint64_t hash, const char *text);
/* Equal for texts that text_same_name takes as equal. */
uint64_t hash_name(const char *text);
uint64_t hash_number(uint64_t hash, int64_t number);

#endif
