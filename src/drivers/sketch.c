#include "av2mqtt/drivers/sketch.h"

#include "av2mqtt/drivers/digest.h"

#include <string.h>

enum stroke_kind {
    STROKE_FIXED,
    STROKE_SECRET,
    STROKE_OPEN, /* any one byte */
    STROKE_GAP,  /* any number of bytes */
    STROKE_LENGTH,
    STROKE_CHECKSUM,
};

struct stroke {
    uint8_t kind, byte;
};

static struct stroke *strokes_of(const struct sketch *sketch)
{
    return (struct stroke *)sketch->strokes.data;
}

static size_t count_of(const struct sketch *sketch)
{
    return sketch->strokes.length / sizeof(struct stroke);
}

static void add_stroke(struct sketch *sketch, enum stroke_kind kind, uint8_t byte)
{
    buffer_add(&sketch->strokes, &(struct stroke){(uint8_t)kind, byte}, sizeof(struct stroke));
}

static void add_strokes(struct sketch *sketch, enum stroke_kind kind, const void *bytes, size_t length)
{
    for (size_t i = 0; i < length; i++)
        add_stroke(sketch, kind, ((const uint8_t *)bytes)[i]);
}

static void note(struct sketch *sketch, const char *problem)
{
    if (!sketch->problem)
        sketch->problem = problem;
}

void sketch_add_bytes(struct sketch *sketch, const void *bytes, size_t length)
{
    add_strokes(sketch, STROKE_FIXED, bytes, length);
}

void sketch_add_checksum(struct sketch *sketch)
{
    sketch->checksum = notation_checksum_byte;
    add_stroke(sketch, STROKE_CHECKSUM, 0);
}

static void add_number(struct sketch *sketch, const struct placeholder *placeholder, const struct property *property,
                       int32_t number)
{
    struct buffer bytes = {0};
    note(sketch, placeholder_write(placeholder, property, number, &bytes));
    sketch_add_bytes(sketch, bytes.data, bytes.length);
    buffer_free(&bytes);
}

static void add_byte_token(struct sketch *sketch, const struct token *token)
{
    add_stroke(sketch, token->mask ? STROKE_FIXED : STROKE_OPEN, token->byte);
}

static void add_value(struct sketch *sketch, const struct placeholder *placeholder, const struct filling *filling,
                      bool is_pattern)
{
    const char *text = filling->code.text;
    if (!text) {
        add_number(sketch, placeholder, filling->property, filling->code.number);
    } else if (!filling->dialect->is_binary || filling->property->kind == KIND_TEXT) {
        sketch_add_bytes(sketch, text, strlen(text));
    } else {
        struct scanner scanner = {.at = text, .filling = filling, .is_pattern = is_pattern};
        struct token token;
        while ((token = notation_next(&scanner)).kind == TOKEN_BYTE)
            add_byte_token(sketch, &token);
        if (scanner.problem || token.kind != TOKEN_END)
            note(sketch, "a code in quotes must be bytes, such as \"04 01\" or \"'HD1'\"");
    }
}

static void add_list(struct sketch *sketch, const struct placeholder *placeholder, const struct filling *filling)
{
    for (int i = 0; i < filling->dialect->outputs; i++) {
        sketch_add_bytes(sketch, &placeholder->separator, i && placeholder->separator);
        add_number(sketch, placeholder, NULL, filling->list ? filling->list[i] : filling->code.number);
    }
}

/* A width pads it with NULs. */
static void add_credential(struct sketch *sketch, enum stroke_kind kind, const char *text, int width)
{
    size_t length = text ? strlen(text) : 0;
    add_strokes(sketch, kind, text, length);
    for (; length < (size_t)width; length++)
        add_stroke(sketch, kind, 0);
}

static void add_placeholder(struct sketch *sketch, const struct placeholder *placeholder, const struct filling *filling,
                            bool is_pattern)
{
    switch (placeholder->name) {
    case PLACEHOLDER_VALUE:
        add_value(sketch, placeholder, filling, is_pattern);
        break;
    case PLACEHOLDER_ADDRESS:
    case PLACEHOLDER_OUTPUT:
        add_number(sketch, placeholder, NULL, notation_fixed_number(placeholder, filling));
        break;
    case PLACEHOLDER_ANY:
        for (int i = 0; i < placeholder->width || !i; i++)
            add_stroke(sketch, placeholder->width ? STROKE_OPEN : STROKE_GAP, 0);
        break;
    case PLACEHOLDER_LIST:
        add_list(sketch, placeholder, filling);
        break;
    case PLACEHOLDER_LENGTH:
        sketch->length = *placeholder;
        add_stroke(sketch, STROKE_LENGTH, 0);
        break;
    case PLACEHOLDER_CHECKSUM:
        sketch->checksum = *placeholder;
        add_stroke(sketch, STROKE_CHECKSUM, 0);
        break;
    case PLACEHOLDER_USERNAME:
        add_credential(sketch, STROKE_FIXED, filling->username, placeholder->width);
        break;
    case PLACEHOLDER_PASSWORD:
        add_credential(sketch, STROKE_SECRET, filling->password, placeholder->width);
        break;
    case PLACEHOLDER_CHALLENGE:
        add_credential(sketch, STROKE_FIXED, filling->challenge, placeholder->width);
        break;
    }
}

static void replace_by_digest(struct sketch *sketch, size_t start, const char *name)
{
    struct buffer plain = {0}, digest = {0};
    for (size_t i = start; i < count_of(sketch); i++)
        buffer_add_byte(&plain, strokes_of(sketch)[i].byte);
    sketch->strokes.length = start * sizeof(struct stroke);
    if (!digest_add(name, buffer_text(&plain), plain.length, &digest))
        note(sketch, "this system's OpenSSL does not offer that digest");
    add_strokes(sketch, STROKE_SECRET, digest.data, digest.length);
    buffer_free(&plain);
    buffer_free(&digest);
}

/* An optional part that holds {any} is no more than a gap. */
static void end_optional(struct sketch *sketch, size_t start)
{
    for (size_t i = start; i < count_of(sketch); i++) {
        if (strokes_of(sketch)[i].kind == STROKE_GAP) {
            sketch->strokes.length = start * sizeof(struct stroke);
            add_stroke(sketch, STROKE_GAP, 0);
        }
    }
}

static void add_text(struct sketch *sketch, const char *text, const struct filling *filling, bool is_pattern)
{
    struct scanner scanner = {.at = text, .filling = filling, .is_pattern = is_pattern, .usage = sketch->usage};
    const char *digest = "";
    size_t start = 0;
    for (struct token token; (token = notation_next(&scanner)).kind != TOKEN_END;) {
        if (token.kind == TOKEN_BYTE) {
            add_byte_token(sketch, &token);
        } else if (token.kind == TOKEN_PLACEHOLDER) {
            add_placeholder(sketch, &token.placeholder, filling, is_pattern);
        } else if (token.kind == TOKEN_DIGEST_END) {
            replace_by_digest(sketch, start, digest);
        } else if (token.kind == TOKEN_OPTIONAL_END) {
            end_optional(sketch, start);
        } else {
            start = count_of(sketch);
            digest = token.digest ? token.digest : "";
        }
    }
    note(sketch, scanner.problem);
    sketch->usage = scanner.usage;
}

void sketch_add_template(struct sketch *sketch, const char *template, const struct filling *filling)
{
    add_text(sketch, template, filling, false);
}

void sketch_add_example(struct sketch *sketch, const char *pattern, const struct filling *filling)
{
    add_text(sketch, pattern, filling, true);
}

static size_t size_of(const struct sketch *sketch, struct stroke stroke)
{
    if (stroke.kind == STROKE_LENGTH || stroke.kind == STROKE_CHECKSUM)
        return (size_t)(stroke.kind == STROKE_LENGTH ? sketch->length : sketch->checksum).width;
    return stroke.kind != STROKE_GAP;
}

size_t sketch_size(const struct sketch *sketch)
{
    size_t size = 0;
    for (size_t i = 0; i < count_of(sketch); i++)
        size += size_of(sketch, strokes_of(sketch)[i]);
    return size;
}

void sketch_settle(struct sketch *sketch, size_t index, uint8_t byte)
{
    for (size_t size = sketch_size(sketch); size <= index; size++)
        add_stroke(sketch, STROKE_OPEN, 0);
    for (size_t i = 0, at = 0; i < count_of(sketch); at += size_of(sketch, strokes_of(sketch)[i++]))
        if (at == index && strokes_of(sketch)[i].kind == STROKE_OPEN)
            strokes_of(sketch)[i] = (struct stroke){STROKE_FIXED, byte};
}

/* The rest of a sketch. */
struct stroke_run {
    const struct stroke *at, *end;
};

static const struct stroke *last_gap(struct stroke_run run)
{
    while (run.end > run.at && run.end[-1].kind != STROKE_GAP)
        run.end--;
    return run.end > run.at ? run.end - 1 : NULL;
}

static void add_run(struct sketch *sketch, const struct stroke *start, const struct stroke *end)
{
    buffer_add(&sketch->strokes, start, (size_t)(end - start) * sizeof *start);
}

/* `open` stands at a gap, which takes in the other's bytes. Both go on after their last gaps. */
static void merge_at_gap(struct stroke_run *open, struct stroke_run *other, struct sketch *merged)
{
    const struct stroke *own_gap = last_gap(*open), *other_gap = last_gap(*other);
    add_run(merged, other->at, other_gap ? other_gap : other->end);
    if (other_gap)
        add_run(merged, open->at, own_gap + 1);
    other->at = other_gap ? other_gap + 1 : other->end;
    open->at = other_gap ? own_gap + 1 : open->end;
}

bool sketch_merge(const struct sketch *a, const struct sketch *b, struct sketch *merged)
{
    if (!count_of(a) || !count_of(b))
        return false;
    struct stroke_run first = {strokes_of(a), strokes_of(a) + count_of(a)},
                      second = {strokes_of(b), strokes_of(b) + count_of(b)};
    merged->length = a->length;
    merged->checksum = a->checksum;
    while (first.at < first.end && second.at < second.end) {
        if (second.at->kind == STROKE_GAP) {
            merge_at_gap(&second, &first, merged);
        } else if (first.at->kind == STROKE_GAP) {
            merge_at_gap(&first, &second, merged);
        } else if (first.at->kind == STROKE_OPEN || second.at->kind == STROKE_OPEN ||
                   memcmp(first.at, second.at, sizeof *first.at) == 0) {
            struct stroke stroke = first.at->kind == STROKE_OPEN ? *second.at : *first.at;
            add_stroke(merged, (enum stroke_kind)stroke.kind, stroke.byte);
            first.at++;
            second.at++;
        } else {
            return false;
        }
    }
    add_run(merged, first.at, first.end);
    add_run(merged, second.at, second.end);
    return true;
}

/* {length} counts the bytes after it, but for the checksum. */
static int32_t length_after(const struct sketch *sketch, size_t index)
{
    int32_t length = 0;
    while (++index < count_of(sketch))
        length += strokes_of(sketch)[index].kind <= STROKE_OPEN;
    return length;
}

/* An empty gap at either end of a text would let the space beside it be trimmed away. */
static bool shields_space(const struct sketch *sketch, size_t gap)
{
    size_t count = count_of(sketch);
    return count > 1 && (gap == 0 || gap == count - 1) && strokes_of(sketch)[gap ? gap - 1 : 1].byte == ' ';
}

struct secret_span sketch_finish(struct sketch *sketch, const struct dialect *dialect, struct buffer *out)
{
    struct secret_span secret = {0};
    for (size_t i = 0; i < count_of(sketch); i++) {
        struct stroke stroke = strokes_of(sketch)[i];
        size_t at = out->length;
        if (stroke.kind == STROKE_LENGTH)
            note(sketch, placeholder_write(&sketch->length, NULL, length_after(sketch, i), out));
        else if (stroke.kind == STROKE_CHECKSUM)
            notation_add_checksum(dialect, &sketch->checksum, out->data, out->length, out);
        else if (stroke.kind != STROKE_GAP || (!dialect->is_binary && shields_space(sketch, i)))
            buffer_add_byte(out, stroke.kind >= STROKE_OPEN && !dialect->is_binary ? '0' : stroke.byte);
        /* A checksum tells something about what it covers. */
        if (stroke.kind == STROKE_SECRET || (stroke.kind == STROKE_CHECKSUM && secret.length)) {
            secret.at = secret.length ? secret.at : at;
            secret.length = out->length - secret.at;
        }
    }
    return secret;
}

void sketch_free(struct sketch *sketch)
{
    buffer_free(&sketch->strokes);
    *sketch = (struct sketch){0};
}
