#include "av2mqtt/drivers/imitation.h"

#include "av2mqtt/drivers/judge.h"
#include "av2mqtt/drivers/patterned.h"

#include <stdlib.h>
#include <string.h>

/* A message in the making. `last` is the newest property whose value it holds. */
struct draft_message {
    struct sketch sketch;
    int last;
};

static void sketch_property(const struct profile *profile, int index, const char *pattern, struct code_source source,
                            struct sketch *sketch)
{
    const struct protocol *protocol = protocol_of(profile);
    const struct property *property = index == NO_INDEX ? NULL : &profile->properties[index];
    struct filling filling = {.dialect = &protocol->dialect, .property = property};
    int32_t list[MATRIX_MAX];
    if (protocol->reply_start)
        sketch_add_example(sketch, protocol->reply_start, &filling);
    if (property)
        filling.code = source.code_of(source.context, index);
    if (property && property->output && strstr(pattern, "{list")) {
        for (int i = 0; i < profile->shape.outputs; i++)
            list[i] = source.code_of(source.context, index - property->output + 1 + i).number;
        filling.list = list;
    }
    sketch_add_example(sketch, pattern, &filling);
}

/* A pattern gives only the start of such a frame. */
static void fill_frame(const struct protocol *protocol, struct sketch *sketch)
{
    const struct binary_framing *framing = &protocol->binary;
    size_t sum = protocol->dialect.ends_in_checksum, whole = (size_t)framing->length;
    if (framing->length_at != NO_INDEX) {
        struct buffer bytes = {0};
        size_t size = sketch_size(sketch) + sum;
        sketch_settle(sketch, (size_t)framing->length_at, (uint8_t)(size > whole ? size - whole : 0));
        sketch_finish(sketch, &protocol->dialect, &bytes);
        whole += (uint8_t)buffer_text(&bytes)[framing->length_at];
        buffer_free(&bytes);
    }
    for (size_t i = 0; i + sum < whole; i++)
        sketch_settle(sketch, i, (uint8_t)(i ? framing->body : framing->start).first);
}

static void add_message(const struct protocol *protocol, struct sketch *sketch, struct buffer *out)
{
    struct buffer bytes = {0};
    if (protocol->reply_use == PATTERN_START)
        fill_frame(protocol, sketch);
    if (protocol->dialect.ends_in_checksum)
        sketch_add_checksum(sketch);
    sketch_finish(sketch, &protocol->dialect, &bytes);
    buffer_add(out, buffer_text(&bytes), bytes.length);
    if (!protocol->dialect.is_binary) {
        const char *end = protocol->text.end;
        struct span prompt = patterned_trim(end, strlen(end));
        if (!bytes.length && prompt.length)
            buffer_add(out, prompt.bytes, prompt.length);
        else
            buffer_add_text(out, end);
    }
    buffer_free(&bytes);
    sketch_free(sketch);
}

static bool reads_back(const struct profile *profile, const struct buffer *message, int index,
                       struct code_source source)
{
    const struct property *property = &profile->properties[index];
    struct matcher matcher = {
        .dialect = &protocol_of(profile)->dialect, .bytes = (const uint8_t *)message->data, .length = message->length};
    struct code code = source.code_of(source.context, index);
    struct found found;
    bool is_same = pattern_match(protocol_of_property(property)->reply.items[0], &matcher, property, &found) &&
                   codes_contain((struct codes){&code, 1}, found.code);
    matcher_end(&matcher);
    return is_same;
}

/* False, and nothing changes, unless one message can hold both. */
static bool join(const struct profile *profile, struct draft_message *message, const struct draft_message *more,
                 struct code_source source)
{
    const struct dialect *dialect = &protocol_of(profile)->dialect;
    struct sketch merged = {0};
    struct buffer bytes = {0};
    bool fits = sketch_merge(&message->sketch, &more->sketch, &merged);
    if (fits) {
        sketch_finish(&merged, dialect, &bytes);
        if (dialect->ends_in_checksum)
            notation_add_checksum(dialect, &notation_checksum_byte, bytes.data, bytes.length, &bytes);
        fits = reads_back(profile, &bytes, message->last, source) && reads_back(profile, &bytes, more->last, source);
    }
    sketch_free(fits ? &message->sketch : &merged);
    if (fits)
        *message = (struct draft_message){merged, more->last};
    buffer_free(&bytes);
    return fits;
}

static void add_reply(const struct profile *profile, int asked, struct code_source source, struct buffer *out)
{
    struct draft_message *messages = memory_new((size_t)profile->property_count * sizeof *messages);
    int count = 0;
    for (int i = 0; i < profile->property_count; i++) {
        const struct property *property = &profile->properties[i];
        if (!property->get || property->same_read != profile->properties[asked].same_read)
            continue;
        struct draft_message own = {.last = i};
        sketch_property(profile, i, protocol_of_property(property)->reply.texts.items[0], source, &own.sketch);
        int at = 0;
        while (at < count && !join(profile, &messages[at], &own, source))
            at++;
        if (at < count)
            sketch_free(&own.sketch);
        else
            messages[count++] = own;
    }
    for (int i = 0; i < count; i++)
        add_message(protocol_of(profile), &messages[i].sketch, out);
    free(messages);
}

static struct strings own_patterns(const struct profile *profile, int property, enum utterance utterance)
{
    const struct property_protocol *own = protocol_of_property(&profile->properties[property]);
    if (utterance == UTTER_ERROR)
        return own->errors.texts;
    return (utterance == UTTER_ACK ? own->ack : own->push).texts;
}

bool imitation_say(const struct profile *profile, enum utterance utterance, int property, struct code_source source,
                   struct buffer *out)
{
    const struct protocol *protocol = protocol_of(profile);
    if (utterance == UTTER_REPLY) {
        add_reply(profile, property, source, out);
        return true;
    }
    struct strings patterns = property == NO_INDEX ? (struct strings){0} : own_patterns(profile, property, utterance);
    bool is_own = patterns.count;
    if (!is_own && (utterance == UTTER_ERROR || utterance == UTTER_REFRESH))
        patterns = (utterance == UTTER_ERROR ? protocol->errors : protocol->refresh).texts;
    if (!patterns.count)
        return false;
    struct sketch sketch = {0};
    sketch_property(profile, is_own ? property : NO_INDEX, patterns.items[0], source, &sketch);
    add_message(protocol, &sketch, out);
    return true;
}

bool imitation_echoes(const struct profile *profile)
{
    return protocol_of(profile)->echo;
}

const char *imitation_request_end(const struct profile *profile)
{
    return protocol_of(profile)->request_end;
}

static void add_example(const char *pattern, const struct filling *filling, struct buffer *out)
{
    struct sketch sketch = {0};
    sketch_add_example(&sketch, pattern, filling);
    sketch_finish(&sketch, filling->dialect, out);
    sketch_free(&sketch);
}

enum cue imitation_login_step(const struct device_settings *device, int step, const char *challenge, struct buffer *out)
{
    const struct protocol *protocol = protocol_of(device->profile);
    struct script script = device->password && protocol->login.count ? protocol->login : protocol->connect;
    if (step >= script.count)
        return CUE_DONE;
    char fitted[CREDENTIAL_MAX + 1] = "";
    size_t width = script.challenge_width ? (size_t)script.challenge_width : strnlen(challenge, CREDENTIAL_MAX);
    for (size_t i = 0; i < width; i++)
        fitted[i] = challenge[i % strlen(challenge)];
    struct filling filling = protocol_login_filling(device, fitted);
    const struct act *act = &script.acts[step];
    if (act->kind == ACT_EXPECT) {
        add_example(act->text, &filling, out);
        return CUE_SAY;
    }
    protocol_render_login(act->text, &filling, out, &(struct secret_span){0}, &(struct usage){0});
    return act->kind == ACT_SEND ? CUE_HEAR : CUE_HEAR_PREFIX;
}

void imitation_deny(const struct profile *profile, struct buffer *out)
{
    const struct protocol *protocol = protocol_of(profile);
    if (protocol->denied.texts.count)
        add_example(protocol->denied.texts.items[0], &(struct filling){.dialect = &protocol->dialect}, out);
}
