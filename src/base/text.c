#include "av2mqtt/base/text.h"

#include "av2mqtt/base/memory.h"

#include <ctype.h>
#include <locale.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <wctype.h>

size_t utf8_decode(const char *bytes, size_t length, uint32_t *character)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    uint32_t first = (unsigned char)bytes[0];
    *character = first;
    if (first < 0x80)
        return 1;
    size_t size = first >= 0xF0 ? 4 : first >= 0xE0 ? 3 : 2;
    if (first < 0xC0 || first > 0xF4 || size > length)
        return 0;
    uint32_t code = first & (0xFFU >> (size + 1));
    for (size_t i = 1; i < size; i++) {
        uint32_t next = (unsigned char)bytes[i];
        if ((next & 0xC0) != 0x80)
            return 0;
        code = code << 6 | (next & 0x3F);
    }
    if (code < smallest[size] || code > 0x10FFFF || (code >= 0xD800 && code <= 0xDFFF))
        return 0;
    *character = code;
    return size;
}

bool utf8_valid(const char *bytes, size_t length)
{
    uint32_t character;
    for (size_t at = 0, size; at < length; at += size) {
        size = utf8_decode(bytes + at, length - at, &character);
        if (!size)
            return false;
    }
    return true;
}

bool text_is_control(uint32_t character)
{
    return character < ' ' || (character >= 0x7F && character < 0xA0);
}

bool text_is_plain(const char *text)
{
    uint32_t character;
    for (size_t at = 0, length = strlen(text), size; at < length; at += size) {
        size = utf8_decode(text + at, length - at, &character);
        bool non_character = (character & 0xFFFE) == 0xFFFE || (character >= 0xFDD0 && character <= 0xFDEF);
        if (!size || text_is_control(character) || non_character)
            return false;
    }
    return true;
}

void text_from_device(char *out, size_t size, const char *bytes, size_t length)
{
    bool is_utf8 = utf8_valid(bytes, length);
    size_t used = 0;
    for (size_t at = 0, step; at < length; at += step) {
        uint32_t character = (unsigned char)bytes[at];
        step = is_utf8 ? utf8_decode(bytes + at, length - at, &character) : 1;
        if (text_is_control(character))
            continue;
        const char widened[] = {(char)(0xC0 | character >> 6), (char)(0x80 | (character & 0x3F))};
        bool widen = !is_utf8 && character >= 0x80;
        size_t needed = widen ? sizeof widened : step;
        if (used + needed >= size)
            break;
        memcpy(out + used, widen ? widened : bytes + at, needed);
        used += needed;
    }
    out[used] = '\0';
}

char *text_trim(char *text)
{
    while (isspace((unsigned char)*text))
        text++;
    size_t length = strlen(text);
    while (length && isspace((unsigned char)text[length - 1]))
        length--;
    text[length] = '\0';
    return text;
}

char *text_take_word(char **text)
{
    char *word = *text, *end = word + strcspn(word, " \t=");
    *text = end + strspn(end, " \t=");
    *end = '\0';
    return word;
}

bool text_ends(const char *text, const char *ending)
{
    size_t length = strlen(text), ending_length = strlen(ending);
    return length >= ending_length && text_same(text + length - ending_length, ending);
}

bool text_starts(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

bool text_same(const char *a, const char *b)
{
    return a && b ? strcmp(a, b) == 0 : a == b;
}

static uint32_t lower_case(uint32_t character)
{
    static locale_t unicode;
    if (character < 0x80)
        return (uint32_t)tolower((int)character);
    if (!unicode)
        unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
    return unicode ? (uint32_t)towlower_l((wint_t)character, unicode) : character;
}

static uint32_t next_letter(const char **text, const char *skipped)
{
    *text += strspn(*text, skipped);
    if (!**text)
        return 0;
    uint32_t character;
    size_t size = utf8_decode(*text, strnlen(*text, 4), &character);
    *text += size ? size : 1;
    return lower_case(character);
}

static bool same_folded(const char *a, const char *b, const char *skipped)
{
    for (;;) {
        uint32_t letter = next_letter(&a, skipped);
        if (letter != next_letter(&b, skipped))
            return false;
        if (!letter)
            return true;
    }
}

bool text_same_letters(const char *a, const char *b)
{
    return same_folded(a, b, "");
}

bool text_same_name(const char *a, const char *b)
{
    return same_folded(a, b, " -_");
}

bool text_is_name(const char *text)
{
    return *text >= 'a' && *text <= 'z' && !text[strspn(text, "abcdefghijklmnopqrstuvwxyz0123456789_-")];
}

bool text_to_number(const char *text, double *number)
{
    char *end;
    if (text[strspn(text, "0123456789+-.eE")])
        return false;
    *number = strtod(text, &end);
    return end != text && !*end && isfinite(*number);
}

bool text_to_int(const char *text, int minimum, int maximum, int *number)
{
    double real;
    if (!text_to_number(text, &real) || real < minimum || real > maximum || real != floor(real))
        return false;
    *number = (int)real;
    return true;
}

bool text_to_bool(const char *text, bool *truth)
{
    static const char *const words[] = {"off", "on", "false", "true", "0", "1", "no", "yes"};
    for (int i = 0; i < COUNT(words); i++) {
        if (strcasecmp(text, words[i]) == 0) {
            *truth = i % 2;
            return true;
        }
    }
    return false;
}

/* FNV-1a. */
uint64_t hash_bytes(uint64_t hash, const void *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++)
        hash = (hash ^ ((const unsigned char *)bytes)[i]) * UINT64_C(1099511628211);
    return hash;
}

uint64_t hash_text(uint64_t hash, const char *text)
{
    return hash_bytes(hash, text, strlen(text) + 1);
}

uint64_t hash_number(uint64_t hash, int64_t number)
{
    return hash_bytes(hash, &number, sizeof number);
}

uint64_t hash_name(const char *text)
{
    uint64_t hash = HASH_START;
    for (uint32_t letter; (letter = next_letter(&text, " -_"));)
        hash = hash_bytes(hash, &letter, sizeof letter);
    return hash;
}
