#include "av2mqtt/drivers/regex.h"

#include <ctype.h>

static const char WORD[] = "[a-z][a-z_/.-]{0,31}|-{2,8}";

struct builder {
    enum pattern_use use;
    const struct filling *filling;
    struct scanner scanner;
    struct buffer *out;
    struct regex_layout *layout;
    struct token previous, next;
    uint8_t groups;
    bool lead_has_ended, ends_open;
};

static bool is_binary(const struct builder *builder)
{
    return builder->filling->dialect->is_binary;
}

static void add_byte(struct buffer *out, const struct token *token)
{
    if (!token->mask) {
        buffer_add_byte(out, '.');
        return;
    }
    buffer_add_text(out, token->is_text ? "" : "(?-i:[");
    for (int digit = 0; digit < (token->mask == 0xFF ? 1 : 16); digit++)
        buffer_printf(out, "\\x%02x", token->byte | ((digit * 0x11) & ~token->mask));
    buffer_add_text(out, token->is_text ? "" : "])");
}

static void add_literal(struct builder *builder, const struct token *token)
{
    struct regex_layout *layout = builder->layout;
    builder->lead_has_ended |= token->mask != 0xFF || layout->lead_length == LEAD_MAX;
    if (!builder->lead_has_ended)
        layout->lead[layout->lead_length++] = token->byte;
    add_byte(builder->out, token);
}

static void add_unbounded(struct builder *builder, const char *expression)
{
    buffer_add_text(builder->out, expression);
    builder->layout->is_sized = false;
    builder->ends_open = true;
}

static bool is_digit_token(const struct token *token)
{
    return token->kind == TOKEN_BYTE && isdigit(token->byte);
}

/* Digits that follow a number at once belong to the next field, if the width can hold every value. */
static bool has_exact_width(const struct builder *builder, const struct placeholder *format)
{
    const struct property *property = builder->filling->property;
    if (!format->width || builder->next.kind != TOKEN_PLACEHOLDER)
        return false;
    if (format->name != PLACEHOLDER_VALUE)
        return true;
    struct buffer spelled = {0};
    bool fits = true;
    const struct code *code, ends[] = {{.number = property->minimum}, {.number = property->maximum}};
    for (int list = 0, i = 0; fits && (code = property->kind != KIND_NUMBER ? regex_read_code(property, &list, &i)
                                              : i < 2                       ? &ends[i++]
                                                                            : NULL);) {
        buffer_clear(&spelled);
        placeholder_write(format, property, code->number, &spelled);
        fits = spelled.length <= (size_t)format->width;
    }
    buffer_free(&spelled);
    return fits;
}

static void add_number(struct builder *builder, const struct placeholder *format)
{
    struct buffer *out = builder->out;
    int width = format->width;
    bool is_hex = format->style == STYLE_HEX || format->style == STYLE_UPPER_HEX;
    const char *digit = is_hex ? "[0-9a-fA-F]" : "[0-9]";
    if (placeholder_is_bytes(format))
        buffer_printf(out, "%s{%d}", format->style == STYLE_NIBBLES ? "[\\x00-\\x0f]" : ".", width);
    else if (format->style == STYLE_HALVES && (!width || width > 8))
        builder->scanner.problem = "the h format needs a width, as in {value:02h}";
    else if (format->style == STYLE_HALVES)
        buffer_printf(out, "[0-9]{%d}5?", width);
    else if (format->style == STYLE_FIXED || format->style == STYLE_SHORTEST)
        buffer_add_text(out, " *[-+]?[0-9]{1,9}(?:\\.[0-9]{1,6})?");
    else if (is_binary(builder) && width && format->zeros)
        buffer_printf(out, "%s%s{%d}", is_hex ? digit : "[-+0-9]", digit, width - 1);
    else if (has_exact_width(builder, format))
        buffer_printf(out, " *(?:[-+]%s{1,%d}|%s{1,%d})", digit, width > 1 ? width - 1 : 1, digit, width);
    else
        buffer_printf(out, " *%s0*%s{1,%d}", is_hex ? "" : "[-+]?", digit, is_hex ? 7 : 9);
    buffer_add_text(out, format->is_left ? " *" : "");
}

static void add_fixed_number(struct builder *builder, const struct placeholder *format)
{
    if (format->name == PLACEHOLDER_ADDRESS && builder->filling->dialect->hears_any_address &&
        builder->use != PATTERN_REQUEST) {
        builder->lead_has_ended = true;
        add_number(builder, format);
        return;
    }
    /* Without a width, output 3 may be 03, but not the end of 13 or the start of 30. */
    bool is_loose = !format->width && builder->use != PATTERN_REQUEST && !is_digit_token(&builder->previous);
    struct buffer bytes = {0};
    builder->lead_has_ended |= is_loose;
    builder->scanner.problem = placeholder_write(format, NULL, notation_fixed_number(format, builder->filling), &bytes);
    buffer_add_text(builder->out, is_loose ? "(?<![0-9])0*" : "");
    for (size_t i = 0; i < bytes.length; i++)
        add_literal(
            builder,
            &(struct token){.byte = (uint8_t)bytes.data[i], .mask = 0xFF, .is_text = !placeholder_is_bytes(format)});
    if (is_loose && builder->next.kind != TOKEN_PLACEHOLDER && !is_digit_token(&builder->next))
        buffer_add_text(builder->out, "(?![0-9])");
    buffer_free(&bytes);
}

const struct code *regex_read_code(const struct property *property, int *list, int *index)
{
    for (; *list < property->choice_count + TRANSIT_COUNT; ++*list, *index = 0) {
        struct codes codes = *list < property->choice_count ? property->choices[*list].reads
                                                            : property->transits[*list - property->choice_count];
        if (*index < codes.count)
            return &codes.items[(*index)++];
    }
    return NULL;
}

/* One of the codes, or as many other bytes as the longest has. */
static void add_byte_codes(struct builder *builder)
{
    const struct code *code;
    int longest = 1;
    for (int list = 0, index = 0; (code = regex_read_code(builder->filling->property, &list, &index));) {
        struct scanner scanner = {.at = code->text ? code->text : "", .filling = builder->filling, .is_pattern = true};
        struct token token;
        int length = 0;
        for (; (token = notation_next(&scanner)).kind == TOKEN_BYTE; length++)
            add_byte(builder->out, &token);
        if (scanner.problem || token.kind != TOKEN_END || !length)
            builder->scanner.problem =
                "the codes that are read must all be numbers, or all be bytes in quotes, such as \"04 01\"";
        longest = length > longest ? length : longest;
        buffer_add_byte(builder->out, '|');
    }
    buffer_printf(builder->out, ".{%d}", longest);
}

static enum value_form form_of(const struct builder *builder)
{
    const struct property *property = builder->filling->property;
    if (property->kind == KIND_NUMBER || (property->choice_count && !property->choices[0].reads.items[0].text))
        return FORM_NUMBER;
    return is_binary(builder) && property->kind != KIND_TEXT ? FORM_BYTES : FORM_TEXT;
}

static void open_value(struct builder *builder, const struct placeholder *format, enum value_form form)
{
    builder->layout->form = form;
    builder->layout->value = *format;
    builder->layout->value_group = ++builder->groups;
    builder->layout->is_bare = builder->previous.kind == TOKEN_END && builder->next.kind == TOKEN_END;
    buffer_add_text(builder->out, "(?:(");
}

static void add_value(struct builder *builder, const struct placeholder *format)
{
    enum value_form form = form_of(builder);
    bool follows_any = builder->previous.kind == TOKEN_PLACEHOLDER &&
                       builder->previous.placeholder.name == PLACEHOLDER_ANY && !builder->previous.placeholder.width;
    if (builder->use == PATTERN_REQUEST &&
        (builder->filling->property->kind != KIND_NUMBER || builder->layout->value_group)) {
        buffer_add_text(builder->out, ".*");
        return;
    }
    open_value(builder, format, form);
    if (form == FORM_NUMBER)
        add_number(builder, format);
    else if (form == FORM_BYTES)
        add_byte_codes(builder);
    else
        add_unbounded(builder, builder->use == PATTERN_START && builder->next.kind == TOKEN_END ? ".+" : ".+?");
    buffer_add_byte(builder->out, ')');
    if (form == FORM_NUMBER && builder->use == PATTERN_WHOLE && !follows_any) {
        builder->layout->word_group = ++builder->groups;
        buffer_printf(builder->out, "|(?C1) *(%s)", WORD);
    }
    buffer_add_byte(builder->out, ')');
}

static void add_list(struct builder *builder, const struct placeholder *format)
{
    open_value(builder, format, FORM_NUMBER);
    if (placeholder_is_bytes(format))
        buffer_printf(builder->out, ".{%d}", format->width * builder->filling->dialect->outputs);
    else
        add_unbounded(builder, format->separator                ? "[^\\r\\n]+"
                               : format->style == STYLE_DECIMAL ? "[0-9]+"
                                                                : "[0-9a-fA-F]+");
    buffer_add_text(builder->out, "))");
}

static void add_checksum(struct builder *builder, const struct placeholder *format)
{
    builder->layout->checksum = *format;
    builder->layout->checksum_group = builder->use == PATTERN_REQUEST ? 0 : builder->groups + 1;
    builder->groups++;
    buffer_add_byte(builder->out, '(');
    if (format->width)
        buffer_printf(builder->out, ".{%d}", format->width);
    else
        add_number(builder, format);
    buffer_add_byte(builder->out, ')');
}

static void add_placeholder(struct builder *builder, const struct placeholder *format)
{
    if (format->name == PLACEHOLDER_ADDRESS || format->name == PLACEHOLDER_OUTPUT) {
        add_fixed_number(builder, format);
        return;
    }
    builder->lead_has_ended = true;
    if (format->name == PLACEHOLDER_VALUE) {
        add_value(builder, format);
    } else if (format->name == PLACEHOLDER_LIST) {
        add_list(builder, format);
    } else if (format->name == PLACEHOLDER_LENGTH) {
        add_number(builder, format);
    } else if (format->name == PLACEHOLDER_CHECKSUM) {
        add_checksum(builder, format);
    } else {
        bool is_challenge = format->name == PLACEHOLDER_CHALLENGE;
        if (is_challenge)
            open_value(builder, format, FORM_TEXT);
        if (format->width)
            buffer_printf(builder->out, ".{%d}", format->width);
        else
            add_unbounded(builder, is_challenge ? "[^\\r\\n]{1,64}" : ".*?");
        buffer_add_text(builder->out, is_challenge ? "))" : "");
    }
}

static const char *add_text(struct builder *builder, const char *text)
{
    builder->scanner = (struct scanner){.at = text,
                                        .filling = builder->filling,
                                        .is_pattern = builder->use != PATTERN_REQUEST,
                                        .usage = builder->scanner.usage};
    builder->previous = (struct token){.kind = TOKEN_END};
    for (struct token token; (token = notation_next(&builder->scanner)).kind != TOKEN_END; builder->previous = token) {
        struct scanner ahead = builder->scanner;
        builder->next = notation_next(&ahead);
        builder->ends_open = false;
        if (token.kind == TOKEN_BYTE) {
            add_literal(builder, &token);
        } else if (token.kind == TOKEN_PLACEHOLDER) {
            add_placeholder(builder, &token.placeholder);
        } else {
            builder->lead_has_ended = true;
            buffer_add_text(builder->out, token.kind == TOKEN_OPTIONAL ? "(?:" : ")?");
        }
    }
    return builder->scanner.problem;
}

const char *regex_build(const char *prefix, const char *pattern, enum pattern_use use, const struct filling *filling,
                        struct buffer *out, struct regex_layout *layout, struct usage *usage)
{
    bool is_anchored = use != PATTERN_TAIL && use != PATTERN_REQUEST;
    struct builder builder = {
        .use = use, .filling = filling, .out = out, .layout = layout, .lead_has_ended = prefix || !is_anchored};
    const char *problem = NULL;
    *layout = (struct regex_layout){.is_sized = true};
    buffer_add_text(out, is_anchored ? "\\A" : "");
    if (prefix) {
        buffer_add_text(out, "(?:");
        problem = add_text(&builder, prefix);
        buffer_add_text(out, ")?");
    }
    if (!problem)
        problem = add_text(&builder, pattern);
    *usage = builder.scanner.usage;
    if (!problem && builder.previous.kind == TOKEN_END && (is_binary(&builder) || use == PATTERN_TAIL))
        problem = "the pattern is empty";
    if (!problem && builder.ends_open && (use == PATTERN_FRAME || use == PATTERN_TAIL))
        problem = "nothing here says where the message ends: add the bytes that follow, or a width";
    if (use == PATTERN_FRAME && filling->dialect->ends_in_checksum)
        add_checksum(&builder, &notation_checksum_byte);
    buffer_add_text(out, use == PATTERN_START ? "" : "\\z");
    return problem;
}
