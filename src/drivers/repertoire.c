#include "av2mqtt/drivers/repertoire.h"

#include "av2mqtt/drivers/patterned.h"

#include <stdlib.h>
#include <string.h>

/* A wider range would hold up the gateway's real lines, so its number is read from the request instead. */
enum { LISTED_RANGE_MAX = 4096 };

struct listed {
    enum request_kind kind;
    int property;
    int32_t value;
    size_t at, length; /* in `frames` */
};

struct repertoire {
    struct buffer frames, listed;
    struct arena arena;
    struct pattern **wide_sets; /* for each property, or NULL */
};

static void keep(struct repertoire *repertoire, const struct request *request, struct buffer *frame)
{
    struct listed listed = {request->kind, request->property, request->value.fields[0], repertoire->frames.length,
                            frame->length};
    buffer_add(&repertoire->frames, buffer_text(frame), frame->length);
    buffer_add(&repertoire->listed, &listed, sizeof listed);
    buffer_free(frame);
}

static void list(struct repertoire *repertoire, const struct profile *profile, enum request_kind kind, int property,
                 int32_t value)
{
    struct request request = {.kind = kind, .property = property, .value = value_of(value)};
    struct buffer frame = {0};
    protocol_render_request(profile, &request, &frame);
    keep(repertoire, &request, &frame);
}

static void compile_wide_set(struct repertoire *repertoire, const struct profile *profile, int index)
{
    const struct protocol *protocol = protocol_of(profile);
    struct filling filling = {.dialect = &protocol->dialect, .property = &profile->properties[index]};
    if (pattern_compile(NULL, filling.property->set, PATTERN_REQUEST, &filling, &repertoire->arena,
                        &repertoire->wide_sets[index], &(struct usage){0}))
        repertoire->wide_sets[index] = NULL;
}

static void list_writes(struct repertoire *repertoire, const struct profile *profile, int index)
{
    const struct property *property = &profile->properties[index];
    int32_t first = property->choice_count ? 0 : property->minimum,
            last = property->choice_count ? property->choice_count - 1 : property->maximum;
    for (int direction = -1; property->has_steps && direction <= 1; direction += 2)
        list(repertoire, profile, REQUEST_STEP, index, direction);
    if (property->set && last - first > LISTED_RANGE_MAX)
        compile_wide_set(repertoire, profile, index);
    else
        for (int32_t value = first; property->set && value <= last; value++)
            list(repertoire, profile, REQUEST_WRITE, index, value);
}

struct repertoire *repertoire_new(const struct profile *profile)
{
    const struct protocol *protocol = protocol_of(profile);
    struct repertoire *repertoire = memory_new(sizeof *repertoire);
    repertoire->wide_sets = arena_array(&repertoire->arena, profile->property_count, sizeof(void *));
    for (int i = 0; i < profile->property_count; i++)
        if (profile->properties[i].get)
            list(repertoire, profile, REQUEST_READ, i, 0);
    for (int i = 0; i < profile->property_count; i++)
        list_writes(repertoire, profile, i);
    for (int i = 0; i < protocol->setup.count; i++) {
        struct buffer frame = {0};
        protocol_render(protocol, NULL, protocol->setup.items[i], (struct code){0}, &frame, &(struct usage){0});
        keep(repertoire, &(struct request){.kind = REQUEST_GREET}, &frame);
    }
    return repertoire;
}

void repertoire_free(struct repertoire *repertoire)
{
    buffer_free(&repertoire->frames);
    buffer_free(&repertoire->listed);
    arena_free(&repertoire->arena);
    free(repertoire);
}

static void try_wide_set(const struct pattern *pattern, const struct profile *profile, int index, struct span heard,
                         struct recognition *best)
{
    const struct protocol *protocol = protocol_of(profile);
    const struct property *property = &profile->properties[index];
    size_t tail = strlen(protocol->request_end) + protocol->dialect.ends_in_checksum;
    struct matcher matcher = {
        .dialect = &protocol->dialect, .bytes = heard.bytes, .length = heard.length > tail ? heard.length - tail : 0};
    struct found found;
    if (pattern_match(pattern, &matcher, property, &found) && found.code.number >= property->minimum &&
        found.code.number <= property->maximum) {
        struct request request = {.kind = REQUEST_WRITE, .property = index, .value = value_of(found.code.number)};
        struct buffer frame = {0};
        protocol_render_request(profile, &request, &frame);
        if (frame.length > best->length &&
            patterned_ends_with(heard, (struct span){(const uint8_t *)frame.data, frame.length}))
            *best = (struct recognition){request, frame.length};
        buffer_free(&frame);
    }
    matcher_end(&matcher);
}

struct recognition repertoire_find(const struct repertoire *repertoire, const struct profile *profile,
                                   const uint8_t *bytes, size_t length)
{
    const struct listed *listed = (const void *)repertoire->listed.data;
    struct span heard = {bytes, length};
    struct recognition best = {0};
    for (size_t i = 0; i < repertoire->listed.length / sizeof *listed; i++)
        if (listed[i].length > best.length &&
            patterned_ends_with(
                heard, (struct span){(const uint8_t *)repertoire->frames.data + listed[i].at, listed[i].length}))
            best = (struct recognition){
                {.kind = listed[i].kind, .property = listed[i].property, .value = value_of(listed[i].value)},
                listed[i].length};
    for (int i = 0; i < profile->property_count && best.length < length; i++)
        if (repertoire->wide_sets[i])
            try_wide_set(repertoire->wide_sets[i], profile, i, heard, &best);
    return best;
}
