#include "av2mqtt/drivers/placeholder.h"

#include "av2mqtt/base/memory.h"
#include "av2mqtt/base/text.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { WIDTH_MAX = 64, OFFSET_DIGITS_MAX = 4 };

static const char HEX_DIGITS[] = "0123456789abcdefABCDEF";
static const char UNKNOWN[] =
    "unknown placeholder; allowed: {value}, {address}, {output}, {any}, {list}, {length}, {checksum}, {hex:...}, "
    "and in a login {username}, {password}, {challenge}, {md5:...}, {sha256:...}";
static const char BAD_FORMAT[] =
    "bad placeholder format; allowed, for example: {value}, {value:03d}, {value:+03d}, {value:-4d}, {value:02x}, "
    "{value:02h}, {value:.1f}, {value:byte}, {value:be16}, {value:le32}, {value:nibbles4}, {value+80}, {output-1}";

static bool take_bytes_format(const char **at, struct placeholder *placeholder)
{
    static const struct {
        const char *word;
        enum style style;
        int width;
    } formats[] = {
        {"byte", STYLE_BIG_ENDIAN, 1},    {"be16", STYLE_BIG_ENDIAN, 2},    {"be32", STYLE_BIG_ENDIAN, 4},
        {"le16", STYLE_LITTLE_ENDIAN, 2}, {"le32", STYLE_LITTLE_ENDIAN, 4}, {"nibbles2", STYLE_NIBBLES, 2},
        {"nibbles4", STYLE_NIBBLES, 4},
    };
    for (int i = 0; i < COUNT(formats); i++) {
        if (text_starts(*at, formats[i].word)) {
            *at += strlen(formats[i].word);
            placeholder->style = formats[i].style;
            placeholder->width = formats[i].width;
            return true;
        }
    }
    return false;
}

static bool take(const char **at, char wanted)
{
    bool is_there = **at == wanted;
    *at += is_there;
    return is_there;
}

static void take_text_format(const char **at, struct placeholder *placeholder)
{
    /* {value:+80} is an offset after an empty format. */
    if (**at == '+' && strspn(*at + 1, HEX_DIGITS) == 2 && (*at)[3] == '}')
        return;
    placeholder->signs = take(at, '+');
    placeholder->is_left = take(at, '-');
    placeholder->zeros = !placeholder->is_left && take(at, '0');
    for (int i = 0; i < 2 && isdigit((unsigned char)**at); i++)
        placeholder->width = placeholder->width * 10 + *(*at)++ - '0';
    if (**at == '.' && (*at)[1] >= '0' && (*at)[1] <= '3' && (*at)[2] == 'f') {
        placeholder->decimals = (*at)[1] - '0';
        placeholder->style = STYLE_FIXED;
        *at += 3;
    } else if (**at && strchr("dxXhg", **at)) {
        placeholder->style = (enum style)(*at)[0];
        ++*at;
    }
}

static bool take_offset(const char **at, struct placeholder *placeholder)
{
    if (**at != '+' && **at != '-')
        return true;
    size_t digits = strspn(*at + 1, HEX_DIGITS);
    if (digits < 1 || digits > OFFSET_DIGITS_MAX || (*at)[digits + 1] != '}')
        return false;
    placeholder->offset = (int)strtol(*at, NULL, 16);
    *at += digits + 1;
    return true;
}

static const char *check_format(const struct placeholder *placeholder)
{
    bool is_real = placeholder->style == STYLE_FIXED || placeholder->style == STYLE_SHORTEST;
    bool is_text = placeholder->name == PLACEHOLDER_ANY || placeholder->name >= PLACEHOLDER_USERNAME;
    if (placeholder->width > WIDTH_MAX || (placeholder->zeros && !placeholder->width))
        return BAD_FORMAT;
    if (is_text && placeholder_is_bytes(placeholder))
        return "this placeholder is no number, and takes only a width, as in {any:4}";
    if (is_real && placeholder->name != PLACEHOLDER_VALUE)
        return "only {value} has decimals";
    if (placeholder->signs && !is_real && placeholder->style != STYLE_DECIMAL)
        return "a sign needs the format d, f or g";
    if (placeholder->name == PLACEHOLDER_LIST && !placeholder->separator &&
        (!placeholder->width || placeholder->style == STYLE_HALVES))
        return "a list needs a separator, as in {list:,}, or the width of its items, as in {list:02d}";
    return NULL;
}

const char *placeholder_parse(const char **text, bool is_binary, struct placeholder *placeholder)
{
    static const char *const names[] = {"value",  "address",  "output",   "any",      "list",
                                        "length", "checksum", "username", "password", "challenge"};
    const char *at = *text + 1;
    size_t length = strcspn(at, ":+-}");
    if (!strchr(at, '}'))
        return "a { has no closing }";
    int name = 0;
    while (name < COUNT(names) && (strlen(names[name]) != length || strncmp(at, names[name], length) != 0))
        name++;
    if (name == COUNT(names))
        return UNKNOWN;
    *placeholder = (struct placeholder){.name = (enum placeholder_name)name, .style = STYLE_DECIMAL};
    at += length;
    bool has_format = take(&at, ':');
    if (has_format && name == PLACEHOLDER_LIST && *at != '}' && !isalnum((unsigned char)*at))
        placeholder->separator = *at++;
    else if (has_format && !take_bytes_format(&at, placeholder))
        take_text_format(&at, placeholder);
    if (!take_offset(&at, placeholder) || *at != '}')
        return BAD_FORMAT;
    bool is_plain =
        placeholder->style == STYLE_DECIMAL && !placeholder->width && !placeholder->signs && !placeholder->separator;
    bool is_number = name != PLACEHOLDER_ANY && name < PLACEHOLDER_USERNAME;
    if (is_plain && is_number && (is_binary || (name == PLACEHOLDER_CHECKSUM && !has_format))) {
        placeholder->style = STYLE_BIG_ENDIAN;
        placeholder->width = 1;
    }
    *text = at + 1;
    return check_format(placeholder);
}

bool placeholder_is_bytes(const struct placeholder *placeholder)
{
    return placeholder->style <= STYLE_NIBBLES;
}

static int bits_per_byte(const struct placeholder *placeholder)
{
    return placeholder->style == STYLE_NIBBLES ? 4 : 8;
}

static int shift_of(const struct placeholder *placeholder, int index)
{
    return bits_per_byte(placeholder) *
           (placeholder->style == STYLE_LITTLE_ENDIAN ? index : placeholder->width - 1 - index);
}

/* Two's complement, where the range goes below zero. */
static bool is_signed(const struct placeholder *placeholder, const struct property *property)
{
    return property && property->kind == KIND_NUMBER && property->minimum + placeholder->offset < 0;
}

static const char *write_bytes(const struct placeholder *placeholder, bool has_sign, int64_t number, struct buffer *out)
{
    int64_t span = INT64_C(1) << (bits_per_byte(placeholder) * placeholder->width), least = has_sign ? -span / 2 : 0;
    for (int i = 0; i < placeholder->width; i++)
        buffer_add_byte(out,
                        (int)((uint64_t)number >> shift_of(placeholder, i) & ((1U << bits_per_byte(placeholder)) - 1)));
    if (number >= least && number < least + span)
        return NULL;
    return placeholder->width == 1 ? "a placeholder's value must be a number that fits one byte; {value:be16} has two"
                                   : "a placeholder's value must be a number that fits its bytes";
}

static void write_digits(const struct placeholder *placeholder, int32_t number, double step, struct buffer *out)
{
    unsigned size = (unsigned)abs(number);
    if (placeholder->style == STYLE_HEX)
        buffer_printf(out, "%x", size);
    else if (placeholder->style == STYLE_UPPER_HEX)
        buffer_printf(out, "%X", size);
    else if (placeholder->style == STYLE_FIXED)
        buffer_printf(out, "%.*f", placeholder->decimals, size * step);
    else if (placeholder->style == STYLE_SHORTEST)
        buffer_printf(out, "%.13g", size * step);
    else
        buffer_printf(out, "%u", placeholder->style == STYLE_HALVES ? size / 2 : size);
}

const char *placeholder_write(const struct placeholder *placeholder, const struct property *property, int32_t number,
                              struct buffer *out)
{
    enum style style = placeholder->style;
    number += placeholder->offset;
    if (placeholder_is_bytes(placeholder))
        return write_bytes(placeholder, is_signed(placeholder, property), number, out);
    if (number < 0 && (style == STYLE_HEX || style == STYLE_UPPER_HEX || style == STYLE_HALVES))
        return "a negative value needs the decimal format";
    struct buffer digits = {0};
    const char *sign = number < 0 ? "-" : placeholder->signs ? "+" : "";
    write_digits(placeholder, number, property ? property->step : 1, &digits);
    int padding = placeholder->width - (int)(digits.length + strlen(sign));
    for (; padding > 0 && !placeholder->zeros && !placeholder->is_left; padding--)
        buffer_add_byte(out, ' ');
    buffer_add_text(out, sign);
    for (; padding > 0 && placeholder->zeros; padding--)
        buffer_add_byte(out, '0');
    buffer_add(out, digits.data, digits.length);
    buffer_add_text(out, style == STYLE_HALVES && number % 2 ? "5" : "");
    for (; padding > 0; padding--)
        buffer_add_byte(out, ' ');
    buffer_free(&digits);
    return NULL;
}

void placeholder_write_checksum(const struct placeholder *placeholder, int32_t sum, struct buffer *out)
{
    bool is_hex = placeholder->style == STYLE_HEX || placeholder->style == STYLE_UPPER_HEX;
    int32_t mask = placeholder_is_bytes(placeholder) ? -1 : is_hex && placeholder->width == 4 ? 0xFFFF : 0xFF;
    placeholder_write(placeholder, NULL, ((sum + placeholder->offset) & mask) - placeholder->offset, out);
}

static double read_bytes(const struct placeholder *placeholder, bool has_sign, const uint8_t *bytes)
{
    int64_t number = 0, span = INT64_C(1) << (bits_per_byte(placeholder) * placeholder->width);
    for (int i = 0; i < placeholder->width; i++)
        number |= (int64_t)bytes[i] << shift_of(placeholder, i);
    return (double)(has_sign && number >= span / 2 ? number - span : number);
}

static double read_digits(const struct placeholder *placeholder, double step, const uint8_t *bytes, size_t length)
{
    char *text = memory_copy(bytes, length);
    bool is_hex = placeholder->style == STYLE_HEX || placeholder->style == STYLE_UPPER_HEX;
    double number = (double)strtoll(text, NULL, is_hex ? 16 : 10);
    if (placeholder->style == STYLE_HALVES)
        number = length > (size_t)placeholder->width ? floor(number / 10) * 2 + 1 : number * 2;
    else if ((placeholder->style == STYLE_FIXED || placeholder->style == STYLE_SHORTEST) &&
             text_to_number(text_trim(text), &number))
        number = round(number / step);
    free(text);
    return number;
}

int32_t placeholder_read(const struct placeholder *placeholder, const struct property *property, const uint8_t *bytes,
                         size_t length)
{
    double number = placeholder_is_bytes(placeholder) ? read_bytes(placeholder, is_signed(placeholder, property), bytes)
                                                      : read_digits(placeholder, property->step, bytes, length);
    return (int32_t)fmax(fmin(number - placeholder->offset, INT32_MAX), INT32_MIN);
}
