#include "av2mqtt/drivers/pattern.h"

#include "av2mqtt/base/text.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define PCRE2_CODE_UNIT_WIDTH 8
#include <pcre2.h>

/* A message has at most INPUT_MAX bytes, so an honest pattern needs a fraction of this. */
enum { MATCH_STEPS_MAX = 20000, MATCH_HEAP_KIB = 256, GROUPS_MAX = 4 };

struct pattern {
    pcre2_code *code;
    struct regex_layout layout;
};

/* Made only for the first pattern whose start fits. */
struct match_memory {
    pcre2_match_data *data;
    pcre2_match_context *context;
    bool allows_words;
};

static void *allocate_in_arena(size_t size, void *arena)
{
    return arena_new(arena, size);
}

static void leave_to_arena(void *memory, void *arena)
{
    (void)memory;
    (void)arena;
}

const char *pattern_compile(const char *prefix, const char *text, enum pattern_use use, const struct filling *filling,
                            struct arena *arena, struct pattern **compiled, struct usage *usage)
{
    struct pattern *pattern = *compiled = arena_new(arena, sizeof *pattern);
    struct buffer regex = {0};
    const char *problem = regex_build(prefix, text, use, filling, &regex, &pattern->layout, usage);
    if (!problem) {
        int error;
        PCRE2_SIZE offset;
        pcre2_compile_context *context =
            pcre2_compile_context_create(pcre2_general_context_create(allocate_in_arena, leave_to_arena, arena));
        pattern->code = pcre2_compile((PCRE2_SPTR)buffer_text(&regex), regex.length, PCRE2_CASELESS | PCRE2_DOTALL,
                                      &error, &offset, context);
        if (!pattern->code)
            problem = "the pattern is too long";
    }
    buffer_free(&regex);
    return problem;
}

static int refuse_word(pcre2_callout_block *block, void *memory)
{
    (void)block;
    return !((struct match_memory *)memory)->allows_words;
}

static struct match_memory *memory_of(struct matcher *matcher)
{
    if (matcher->memory)
        return matcher->memory;
    struct match_memory *memory = matcher->memory = memory_new(sizeof *memory);
    memory->data = pcre2_match_data_create(GROUPS_MAX, NULL);
    memory->context = pcre2_match_context_create(NULL);
    if (!memory->data || !memory->context)
        abort();
    pcre2_set_match_limit(memory->context, MATCH_STEPS_MAX);
    pcre2_set_heap_limit(memory->context, MATCH_HEAP_KIB);
    pcre2_set_callout(memory->context, refuse_word, memory);
    return memory;
}

void matcher_end(struct matcher *matcher)
{
    if (!matcher->memory)
        return;
    pcre2_match_context_free(matcher->memory->context);
    pcre2_match_data_free(matcher->memory->data);
    free(matcher->memory);
    matcher->memory = NULL;
}

static int run(const struct pattern *pattern, struct matcher *matcher, uint32_t options, bool allows_words)
{
    for (size_t i = 0; i < pattern->layout.lead_length && i < matcher->length; i++)
        if (tolower(pattern->layout.lead[i]) != tolower(matcher->bytes[i]))
            return PCRE2_ERROR_NOMATCH;
    struct match_memory *memory = memory_of(matcher);
    memory->allows_words = allows_words;
    return pcre2_match(pattern->code, matcher->length ? matcher->bytes : (const uint8_t *)"", matcher->length, 0,
                       options, memory->data, memory->context);
}

/* False if the group took no part in the last match, which had this many. */
static bool find_group(const struct matcher *matcher, int group_count, int group, size_t *at, size_t *length)
{
    const PCRE2_SIZE *bounds = pcre2_get_ovector_pointer(matcher->memory->data) + 2 * (size_t)group;
    if (!group || group >= group_count || bounds[0] == PCRE2_UNSET)
        return false;
    *at = bounds[0];
    *length = bounds[1] - bounds[0];
    return true;
}

static bool checksum_holds(const struct pattern *pattern, const struct matcher *matcher, int group_count)
{
    size_t at, length;
    if (!find_group(matcher, group_count, pattern->layout.checksum_group, &at, &length))
        return true;
    struct buffer sum = {0};
    notation_add_checksum(matcher->dialect, &pattern->layout.checksum, matcher->bytes, at, &sum);
    const char *given = (const char *)matcher->bytes + at;
    bool holds = sum.length == length &&
                 (placeholder_is_bytes(&pattern->layout.checksum) ? memcmp(buffer_text(&sum), given, length)
                                                                  : strncasecmp(buffer_text(&sum), given, length)) == 0;
    buffer_free(&sum);
    return holds;
}

/* Narrows a list to this output's item, and in that to the number, as in the 3 of I3. False if the list is shorter. */
static bool find_item(const struct placeholder *format, const uint8_t *bytes, int output, struct found *found)
{
    size_t end = found->at + found->length;
    if (!format->separator) {
        found->length = (size_t)format->width;
        found->at += (size_t)(output - 1) * found->length;
        return found->at + found->length <= end;
    }
    for (; output > 1 && found->at < end; found->at++)
        output -= bytes[found->at] == (uint8_t)format->separator;
    for (found->length = 0;
         found->at + found->length < end && bytes[found->at + found->length] != (uint8_t)format->separator;)
        found->length++;
    size_t letters = 0;
    while (letters < found->length && !isdigit(bytes[found->at + letters]))
        letters++;
    found->is_word = letters == found->length;
    found->at += found->is_word ? 0 : letters;
    found->length -= found->is_word ? 0 : letters;
    return output == 1 && found->length;
}

static bool spells_code(const struct filling *filling, const char *code, const uint8_t *bytes, size_t length)
{
    struct scanner scanner = {.at = code, .filling = filling, .is_pattern = true};
    size_t i = 0;
    for (struct token token; (token = notation_next(&scanner)).kind != TOKEN_END; i++)
        if (i == length || (bytes[i] & token.mask) != token.byte)
            return false;
    return i == length;
}

static const char *find_byte_code(const struct dialect *dialect, const struct property *property, const uint8_t *bytes,
                                  size_t length)
{
    const struct code *code;
    for (int list = 0, index = 0; (code = regex_read_code(property, &list, &index));)
        if (spells_code(&(struct filling){.dialect = dialect, .property = property}, code->text, bytes, length))
            return code->text;
    return "";
}

static void decode(const struct regex_layout *layout, const struct matcher *matcher, const struct property *property,
                   struct found *found)
{
    const uint8_t *bytes = matcher->bytes + found->at;
    char text[FOUND_TEXT_SIZE];
    snprintf(text, sizeof text, "%.*s", (int)found->length, (const char *)bytes);
    snprintf(found->spelling, sizeof found->spelling, "%s", text_trim(text));
    if (layout->form == FORM_TEXT)
        found->code.text = found->spelling;
    else if (layout->form == FORM_BYTES)
        found->code.text = find_byte_code(matcher->dialect, property, bytes, found->length);
    else if (!found->is_word)
        found->code.number = placeholder_read(&layout->value, property, bytes, found->length);
    for (size_t i = 0; layout->form == FORM_BYTES && i < found->length && 3 * i + 3 < FOUND_TEXT_SIZE; i++)
        snprintf(found->spelling + (i ? 3 * i - 1 : 0), 4, i ? " %02X" : "%02X", bytes[i]);
    if (layout->form == FORM_NUMBER && placeholder_is_bytes(&layout->value))
        snprintf(found->spelling, sizeof found->spelling, "%lld", (long long)found->code.number + layout->value.offset);
}

bool pattern_match(const struct pattern *pattern, struct matcher *matcher, const struct property *property,
                   struct found *found)
{
    const struct regex_layout *layout = &pattern->layout;
    size_t at = 0, length = 0;
    /* Most messages match neither way, so the wider way comes first. */
    int groups = run(pattern, matcher, 0, found != NULL);
    bool is_word = groups > 0 && find_group(matcher, groups, layout->word_group, &at, &length);
    if (groups <= 0 || (is_word && !checksum_holds(pattern, matcher, groups)))
        return false;
    if (is_word)
        is_word = (groups = run(pattern, matcher, 0, false)) <= 0;
    if (!is_word && !checksum_holds(pattern, matcher, groups))
        return false;
    if (!found)
        return true;
    if (!is_word)
        find_group(matcher, groups, layout->value_group, &at, &length);
    *found = (struct found){.at = at, .length = length, .is_word = is_word, .is_bare = layout->is_bare};
    if (layout->value.name == PLACEHOLDER_LIST && !find_item(&layout->value, matcher->bytes, property->output, found))
        return false;
    if (layout->form != FORM_NONE)
        decode(layout, matcher, property, found);
    return true;
}

bool patterns_match(struct patterns patterns, struct matcher *matcher, const struct property *property,
                    struct found *found)
{
    const struct pattern *with_word = NULL;
    for (int i = 0; i < patterns.texts.count; i++) {
        if (!pattern_match(patterns.items[i], matcher, property, found))
            continue;
        if (!found || !found->is_word)
            return true;
        with_word = with_word ? with_word : patterns.items[i];
    }
    return with_word && pattern_match(with_word, matcher, property, found);
}

enum prospect patterns_prospect(struct patterns patterns, struct matcher *matcher)
{
    enum prospect best = PROSPECT_NONE;
    for (int i = 0; i < patterns.texts.count && best != PROSPECT_GOOD; i++) {
        int groups = run(patterns.items[i], matcher, PCRE2_PARTIAL_SOFT, false);
        if (groups == PCRE2_ERROR_PARTIAL || (groups > 0 && checksum_holds(patterns.items[i], matcher, groups)))
            best = patterns.items[i]->layout.is_sized ? PROSPECT_GOOD : PROSPECT_VAGUE;
    }
    return best;
}
