#include "av2mqtt/drivers/protocol.h"

#include <string.h>

const struct protocol *protocol_of(const struct profile *profile)
{
    return profile->compiled;
}

const struct property_protocol *protocol_of_property(const struct property *property)
{
    return property->compiled;
}

static const char *finish(struct sketch *sketch, const struct dialect *dialect, struct buffer *out,
                          struct secret_span *secret, struct usage *usage)
{
    *secret = sketch_finish(sketch, dialect, out);
    *usage = sketch->usage;
    const char *problem = sketch->problem;
    sketch_free(sketch);
    return problem;
}

const char *protocol_render(const struct protocol *protocol, const struct property *property, const char *template,
                            struct code code, struct buffer *out, struct usage *usage)
{
    struct filling filling = {.dialect = &protocol->dialect, .property = property, .code = code};
    struct sketch sketch = {0};
    sketch_add_template(&sketch, protocol->request_start, &(struct filling){.dialect = &protocol->dialect});
    sketch_add_template(&sketch, template, &filling);
    sketch_add_bytes(&sketch, protocol->request_end, strlen(protocol->request_end));
    if (protocol->dialect.ends_in_checksum && sketch_size(&sketch))
        sketch_add_checksum(&sketch);
    return finish(&sketch, &protocol->dialect, out, &(struct secret_span){0}, usage);
}

void protocol_render_request(const struct profile *profile, const struct request *request, struct buffer *out)
{
    const struct property *property = &profile->properties[request->property];
    const struct property_protocol *own = protocol_of_property(property);
    const char *template = property->get;
    struct code code = {0};
    if (request->kind == REQUEST_STEP) {
        template = request->value.fields[0] > 0 ? own->up : own->down;
    } else if (request->kind == REQUEST_WRITE) {
        code = property_write_code(property, request->value.fields[0]);
        template = own->set_off && !code.number ? own->set_off : property->set;
    }
    protocol_render(protocol_of(profile), property, template, code, out, &(struct usage){0});
}

const char *protocol_render_login(const char *template, const struct filling *filling, struct buffer *out,
                                  struct secret_span *secret, struct usage *usage)
{
    struct sketch sketch = {0};
    sketch_add_template(&sketch, template, filling);
    return finish(&sketch, filling->dialect, out, secret, usage);
}

struct filling protocol_login_filling(const struct device_settings *device, const char *challenge)
{
    return (struct filling){.dialect = &protocol_of(device->profile)->dialect,
                            .is_login = true,
                            .username = device->username,
                            .password = device->password,
                            .challenge = challenge};
}

/* All that may frame a message, list by list. False after the last. */
static bool patterns_at(const struct profile *profile, int index, struct patterns *patterns)
{
    const struct protocol *protocol = protocol_of(profile);
    const struct patterns shared[] = {protocol->errors, protocol->ignored, protocol->refresh};
    if (index < COUNT(shared)) {
        *patterns = shared[index];
        return true;
    }
    enum { LISTS_OF_A_PROPERTY = 4 };
    int property = (index - COUNT(shared)) / LISTS_OF_A_PROPERTY;
    /* The derived ones come last, and have no patterns. */
    if (property >= profile->property_count || profile->properties[property].derived)
        return false;
    const struct property_protocol *own = protocol_of_property(&profile->properties[property]);
    const struct patterns lists[LISTS_OF_A_PROPERTY] = {own->reply, own->push, own->ack, own->errors};
    *patterns = lists[(index - COUNT(shared)) % LISTS_OF_A_PROPERTY];
    return true;
}

bool protocol_knows(const struct profile *profile, struct matcher *matcher)
{
    struct patterns patterns;
    for (int i = 0; patterns_at(profile, i, &patterns); i++)
        if (patterns_match(patterns, matcher, NULL, NULL))
            return true;
    return false;
}

enum prospect protocol_prospect(const struct profile *profile, struct matcher *matcher)
{
    enum prospect best = PROSPECT_NONE;
    struct patterns patterns;
    for (int i = 0; best != PROSPECT_GOOD && patterns_at(profile, i, &patterns); i++) {
        enum prospect prospect = patterns_prospect(patterns, matcher);
        best = prospect > best ? prospect : best;
    }
    return best;
}

bool protocol_may_refuse(const struct profile *profile, const struct property *property)
{
    return protocol_of(profile)->errors.texts.count || protocol_of_property(property)->errors.texts.count;
}

bool protocol_is_refusal(const struct profile *profile, const struct property *property, struct matcher *matcher)
{
    return patterns_match(protocol_of(profile)->errors, matcher, NULL, NULL) ||
           patterns_match(protocol_of_property(property)->errors, matcher, NULL, NULL);
}

bool protocol_is_ack(const struct profile *profile, struct matcher *matcher)
{
    for (int i = 0; i < profile->property_count; i++)
        if (profile->properties[i].writable &&
            patterns_match(protocol_of_property(&profile->properties[i])->ack, matcher, NULL, NULL))
            return true;
    return false;
}
