#include "av2mqtt/drivers/preparation.h"

#include "av2mqtt/base/text.h"
#include "av2mqtt/drivers/advice.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

/* In the order of enum act_kind, which is also the order within a step. */
const char *const preparation_step_keys[] = {"expect", "send", "prefix", NULL};
const char *const preparation_checksum_names[] = {"sum", "xor", "negated", NULL};

static void complain(const struct preparation *work, struct origin origin, const char *text, const char *problem)
{
    struct buffer quoted = {0};
    if (!problem)
        return;
    buffer_add_quoted(&quoted, text);
    problem_add(work->problems, origin, "in %s: %s", quoted.data, problem);
    buffer_free(&quoted);
}

static bool mentions_checksum(const struct entry *list)
{
    for (; list; list = list->next)
        for (int i = 0; i < list->texts.count; i++)
            if (strstr(list->texts.items[i], "{checksum"))
                return true;
    return false;
}

static bool places_checksums(const struct profile *profile)
{
    for (int i = 0; i < profile->property_count; i++) {
        const struct property *property = &profile->properties[i];
        if (mentions_checksum(property->entries) || (property->set && strstr(property->set, "{checksum")) ||
            (property->get && strstr(property->get, "{checksum")))
            return true;
    }
    return mentions_checksum(profile->entries);
}

struct preparation preparation_begin(struct profile *profile, struct arena *arena, struct problems *problems)
{
    const struct entry *entries = profile->entries, *kind = entry_find(entries, "checksum"),
                       *from = entry_find(entries, "checksum_from");
    struct protocol *protocol = profile->compiled = arena_new(arena, sizeof *protocol);
    bool is_unplaced = (kind || from) && !places_checksums(profile);
    protocol->dialect = (struct dialect){
        .is_binary = profile->is_binary,
        .checksum = kind ? (enum checksum_kind)kind->number : CHECKSUM_SUM,
        .checksum_from = from ? from->number : 0,
        .ends_in_checksum = is_unplaced && profile->is_binary,
        .hears_any_address = entry_number(entries, "any_address", NO_INDEX) == profile->shape.address,
        .address = profile->shape.address,
        .outputs = profile->shape.outputs,
    };
    protocol->request_start = protocol->request_end = "";
    protocol->optional = protocol->stand_in = NO_INDEX;
    if (is_unplaced && !profile->is_binary)
        (kind ? problem_add
              : problem_warn)(problems, (kind ? kind : from)->texts.origin,
                              "no template or pattern has {checksum}, which says where it stands in a text protocol");
    return (struct preparation){profile, protocol, arena, problems};
}

static const char *check_message_pattern(const struct preparation *work, const char *text,
                                         const struct filling *filling)
{
    const struct protocol *protocol = work->protocol;
    size_t length = strlen(text);
    if (!protocol->dialect.is_binary && length &&
        (isspace((unsigned char)text[0]) || isspace((unsigned char)text[length - 1])))
        return "replies are trimmed before matching: leave out the line end and outer spaces";
    if (protocol->reply_use != PATTERN_START || protocol->binary.length_at != NO_INDEX)
        return NULL;
    struct sketch sketch = {0};
    sketch_add_example(&sketch, text, filling);
    bool is_longer = sketch_size(&sketch) > (size_t)protocol->binary.length;
    sketch_free(&sketch);
    return is_longer ? "the pattern is longer than frame_length" : NULL;
}

static struct patterns compile_all(const struct preparation *work, const struct property *property,
                                   struct strings texts, enum pattern_use use, bool needs_value)
{
    struct patterns patterns = {arena_array(work->arena, texts.count, sizeof(void *)), texts};
    struct filling filling = {.dialect = &work->protocol->dialect, .property = property};
    const char *prefix = use == PATTERN_TAIL ? NULL : work->protocol->reply_start;
    for (int i = 0; i < texts.count; i++) {
        struct usage usage = {0};
        const char *problem =
            pattern_compile(prefix, texts.items[i], use, &filling, work->arena, &patterns.items[i], &usage);
        if (!problem && use != PATTERN_TAIL)
            problem = check_message_pattern(work, texts.items[i], &filling);
        if (usage.values > 1 || (!problem && needs_value && !usage.values))
            problem = "the pattern needs {value} exactly once";
        complain(work, texts.origin, texts.items[i], problem);
    }
    return patterns;
}

enum value_rule { VALUE_FORBIDDEN, VALUE_OPTIONAL, VALUE_NEEDED };

static bool check_request(const struct preparation *work, const struct property *property, const char *template,
                          struct origin origin, enum value_rule rule, struct code code)
{
    const char *end = work->protocol->request_end;
    struct usage usage = {0};
    struct buffer frame = {0};
    const char *problem = protocol_render(work->protocol, property, template, code, &frame, &usage);
    if (!problem && *end && (text_ends(template, end) || text_ends(template, "\r") || text_ends(template, "\n")))
        problem = "request_end is added to each request: leave out the line end";
    if (!problem && (frame.length == 0 || frame.length > REQUEST_MAX))
        problem = "a request must be 1 to 192 bytes long";
    if (!problem && rule == VALUE_FORBIDDEN && usage.values)
        problem = property && template == property->get ? "a get has no {value}" : "only a set has a {value}";
    if (!problem && rule == VALUE_NEEDED && !usage.values)
        problem = "a set needs {value}";
    complain(work, origin, template, problem);
    work->profile->addressed &= usage.address || !property;
    buffer_free(&frame);
    return !problem;
}

/* Every value that a user can send is rendered here, or lies between two that are, so none can fail later. */
static void check_set(const struct preparation *work, const struct property *property)
{
    enum value_rule rule = property->choice_count == 1 ? VALUE_OPTIONAL : VALUE_NEEDED;
    bool is_number = property->kind == KIND_NUMBER, is_good = true;
    for (int i = protocol_of_property(property)->set_off ? 1 : 0;
         is_good && i < (is_number ? 2 : property->choice_count); i++)
        is_good = check_request(work, property, property->set, property->set_origin, rule,
                                property_write_code(property, !is_number ? i
                                                              : i        ? property->maximum
                                                                         : property->minimum));
}

/* An empty text takes away what an extended profile gave. */
static const char *take_request(const struct preparation *work, const struct property *property, const char *key,
                                bool applies, const char *needs)
{
    struct strings texts = entry_texts(property->entries, key);
    if (!texts.count || !*texts.items[0])
        return NULL;
    if (applies)
        check_request(work, property, texts.items[0], texts.origin, VALUE_FORBIDDEN, (struct code){0});
    else
        problem_add(work->problems, texts.origin, "%s is for %s", key, needs);
    return applies ? texts.items[0] : NULL;
}

static void prepare_requests(const struct preparation *work, struct property *property, struct property_protocol *own)
{
    bool is_level = property->kind == KIND_NUMBER && property->get;
    own->up =
        take_request(work, property, "up", is_level, "a number that has a get; keys are a property of kind \"action\"");
    own->down = take_request(work, property, "down", is_level,
                             "a number that has a get; keys are a property of kind \"action\"");
    own->set_off = take_request(work, property, "set_off",
                                property->is_crosspoint && property->set && !property->choices[0].write.number,
                                "a crosspoint that has a set, and the option Off");
    if (!own->up != !own->down)
        problem_add(work->problems, property->origin, "%s needs both up and down, or neither", property->name);
    property->has_steps = own->up && own->down;
    property->only_steps = property->has_steps && !property->set;
    property->steps_if_refused = property->has_steps && entry_number(property->entries, "steps_if_refused", false);
    if (!property->has_steps && entry_number(property->entries, "steps_if_refused", false))
        problem_warn(work->problems, entry_texts(property->entries, "steps_if_refused").origin,
                     "steps_if_refused is not used without up and down");
    property->writable |= property->has_steps;
    if (property->get)
        check_request(work, property, property->get, property->get_origin, VALUE_FORBIDDEN, (struct code){0});
    if (property->set)
        check_set(work, property);
}

static struct strings take_aliases(const struct preparation *work, const struct property *property)
{
    struct strings aliases = entry_texts(property->entries, "aliases");
    double meaning;
    if (aliases.count && property->kind != KIND_NUMBER && !property->is_crosspoint)
        problem_add(work->problems, aliases.origin,
                    "aliases are for a number or a crosspoint; an option can list further codes instead");
    for (int i = 1; i < aliases.count && (property->kind == KIND_NUMBER || property->is_crosspoint); i += 2) {
        double least = property->is_crosspoint ? 0 : value_scaled(property, property->minimum),
               most = property->is_crosspoint ? work->profile->shape.inputs : value_scaled(property, property->maximum);
        /* A profile that extends this one may narrow the range, and must still load. */
        if (!text_to_number(aliases.items[i], &meaning) || meaning < -1e9 || meaning > 1e9)
            problem_add(work->problems, aliases.origin,
                        "each alias is what the device says and a number from %g to %g, as in (\"MIN\", %g)", least,
                        most, least);
    }
    return aliases;
}

/* true stands for the reply's own patterns, false for none. */
static struct patterns compile_like_reply(const struct preparation *work, const struct property *property,
                                          const char *key, bool needs_value)
{
    const struct entry *entry = entry_find(property->entries, key);
    entry = entry ? entry : entry_find(work->profile->entries, key);
    const char *single = entry && !entry->number ? entry->texts.items[0] : NULL;
    if (text_same(single, "true"))
        return protocol_of_property(property)->reply;
    if (!entry || text_same(single, "false"))
        return (struct patterns){0};
    return compile_all(work, property, entry->texts, work->protocol->reply_use, needs_value);
}

static void prepare_property(const struct preparation *work, struct property *property)
{
    struct property_protocol *own = property->compiled = arena_new(work->arena, sizeof *own);
    int problems = work->problems->count;
    own->reply = compile_all(work, property, entry_texts(property->entries, "reply"), work->protocol->reply_use, true);
    own->push = compile_like_reply(work, property, "push", true);
    own->ack = compile_like_reply(work, property, "ack", false);
    own->errors =
        compile_all(work, property, entry_texts(property->entries, "error"), work->protocol->reply_use, false);
    own->aliases = take_aliases(work, property);
    if (property->kind == KIND_GROUP)
        problem_add(work->problems, property->origin, "the %s driver has no groups", work->profile->driver->name);
    if (property->get && !own->reply.texts.count)
        problem_add(work->problems, property->origin, "%s has a get, so it needs a reply pattern", property->name);
    prepare_requests(work, property, own);
    if (problems == work->problems->count)
        advice_check(work->profile, property, work->problems);
}

static bool is_pushed_switch(const struct property *property)
{
    return property->kind == KIND_SWITCH && property->set && property->get &&
           protocol_of_property(property)->push.texts.count;
}

static void link_fallback(const struct preparation *work, int index)
{
    const struct profile *profile = work->profile;
    struct strings name = entry_texts(profile->properties[index].entries, "fallback");
    if (!name.count || !*name.items[0])
        return;
    int stand_in = profile_find(profile, name.items[0]);
    /* A profile that extends another may have taken away what the fallback needs, and must still load. */
    if (work->protocol->optional != NO_INDEX || stand_in == NO_INDEX || stand_in == index ||
        !is_pushed_switch(&profile->properties[index]) || !is_pushed_switch(&profile->properties[stand_in])) {
        problem_warn(work->problems, name.origin,
                     "fallback is not used: one switch may have it, it names another, and both need set, get and push");
        return;
    }
    work->protocol->optional = index;
    work->protocol->stand_in = stand_in;
}

static void link_shared_reads(struct profile *profile)
{
    struct buffer *frames = memory_new((size_t)profile->property_count * sizeof *frames);
    for (int i = 0; i < profile->property_count; i++) {
        if (!profile->properties[i].get)
            continue;
        protocol_render_request(profile, &(struct request){.kind = REQUEST_READ, .property = i}, &frames[i]);
        int first = 0;
        while (frames[first].length != frames[i].length ||
               memcmp(buffer_text(&frames[first]), buffer_text(&frames[i]), frames[i].length) != 0)
            first++;
        profile->properties[i].same_read = first;
        ((struct property_protocol *)profile->properties[first].compiled)->sibling_count++;
    }
    for (int i = 0; i < profile->property_count; i++) {
        struct property_protocol *own = profile->properties[i].compiled;
        own->sibling_count =
            protocol_of_property(&profile->properties[profile->properties[i].same_read])->sibling_count;
        buffer_free(&frames[i]);
    }
    free(frames);
}

/* `sum` is what the script's steps have held so far. */
static const char *prepare_act(const struct preparation *work, struct act *act, struct usage *sum)
{
    char longest[CREDENTIAL_MAX + 1] = "";
    memset(longest, 'x', CREDENTIAL_MAX);
    struct filling filling = {.dialect = &work->protocol->dialect,
                              .is_login = true,
                              .username = longest,
                              .password = longest,
                              .challenge = longest};
    struct usage usage = {0};
    struct buffer frame = {0};
    const char *problem =
        act->kind == ACT_EXPECT
            ? pattern_compile(NULL, act->text, PATTERN_TAIL, &filling, work->arena, &act->pattern, &usage)
            : protocol_render_login(act->text, &filling, &frame, &(struct secret_span){0}, &usage);
    size_t length = frame.length;
    buffer_free(&frame);
    sum->challenges += act->kind == ACT_EXPECT ? usage.challenges : 0;
    if (act->kind == ACT_EXPECT && usage.challenges)
        sum->challenge_width = usage.challenge_width;
    sum->username |= usage.username;
    if (usage.password_max && (!sum->password_max || usage.password_max < sum->password_max))
        sum->password_max = usage.password_max;
    if (act->kind == ACT_EXPECT && usage.challenges > 1)
        return "an expect has at most one {challenge}";
    if (problem || act->kind == ACT_EXPECT)
        return problem;
    if (usage.challenges && !sum->challenges)
        return "{challenge} needs an expect before it that reads one";
    if (act->kind == ACT_PREFIX)
        return length > PREFIX_MAX
                   ? "a prefix can be at most 64 bytes long, with a username and password of 64 bytes each"
                   : NULL;
    return !length || length > FRAME_MAX
               ? "a send must be 1 to 256 bytes long, with a username and password of 64 bytes each"
               : NULL;
}

static struct script prepare_script(const struct preparation *work, const char *key, struct usage *sum)
{
    const struct entry *steps = entry_find(work->profile->entries, key);
    struct script script = {arena_array(work->arena, steps ? steps->number * (ACT_PREFIX + 1) : 0, sizeof(struct act)),
                            0, 0};
    for (int i = 0; steps && i < steps->number; i++) {
        if (!steps->groups[i])
            problem_add(work->problems, steps->texts.origin, "each step of %s needs expect, send or prefix", key);
        for (int kind = ACT_EXPECT; kind <= ACT_PREFIX; kind++) {
            struct strings texts = entry_texts(steps->groups[i], preparation_step_keys[kind]);
            if (!texts.count)
                continue;
            script.acts[script.count] = (struct act){.kind = (enum act_kind)kind, .text = texts.items[0]};
            complain(work, texts.origin, texts.items[0], prepare_act(work, &script.acts[script.count++], sum));
        }
    }
    script.challenge_width = sum->challenge_width;
    return script;
}

static void prepare_login(const struct preparation *work)
{
    struct profile *profile = work->profile;
    struct protocol *protocol = work->protocol;
    struct usage open = {0}, locked = {0};
    int problems = work->problems->count;
    protocol->connect = prepare_script(work, "connect", &open);
    protocol->login = prepare_script(work, "login", &locked);
    if (open.password_max || open.username)
        problem_add(work->problems, entry_texts(profile->entries, "connect").origin,
                    "connect is for a device without a password; {password} and {username} belong in login");
    if (protocol->login.count && !locked.password_max && problems == work->problems->count)
        problem_add(work->problems, entry_texts(profile->entries, "login").origin,
                    "login never sends {password}; steps that need none belong in connect");
    protocol->denied = compile_all(work, NULL, entry_texts(profile->entries, "denied"), PATTERN_TAIL, false);
    profile->logs_in = protocol->connect.count || protocol->login.count;
    profile->password_max = locked.password_max;
    profile->needs_username = locked.username;
}

static void prepare_setup(const struct preparation *work)
{
    struct strings setup = work->protocol->setup = entry_texts(work->profile->entries, "setup");
    if (setup.count > SETUP_MAX)
        problem_add(work->problems, setup.origin, "setup has at most %d requests", SETUP_MAX);
    for (int i = 0; i < setup.count; i++)
        check_request(work, NULL, setup.items[i], setup.origin, VALUE_FORBIDDEN, (struct code){0});
    work->profile->greets = setup.count > 0;
}

void preparation_finish(const struct preparation *work)
{
    struct profile *profile = work->profile;
    struct protocol *protocol = work->protocol;
    int problems = work->problems->count;
    protocol->errors = compile_all(work, NULL, entry_texts(profile->entries, "error"), protocol->reply_use, false);
    protocol->ignored = compile_all(work, NULL, entry_texts(profile->entries, "ignore"), protocol->reply_use, false);
    protocol->refresh = compile_all(work, NULL, entry_texts(profile->entries, "refresh"), protocol->reply_use, false);
    profile->addressed = true;
    prepare_login(work);
    prepare_setup(work);
    for (int i = 0; i < profile->property_count; i++)
        prepare_property(work, &profile->properties[i]);
    if (problems != work->problems->count)
        return;
    link_shared_reads(profile);
    for (int i = 0; i < profile->property_count; i++)
        link_fallback(work, i);
}
