#include "av2mqtt/drivers/patterned.h"

#include <stdio.h>
#include <string.h>

struct patterns {
    void **items;
    int count;
};

struct property_patterns {
    struct patterns reply, push, ack;
};

struct profile_patterns {
    struct patterns errors, ignored, refresh;
};

struct preparation {
    const struct notation *notation;
    struct profile *profile;
    struct arena *arena;
    struct problems *problems;
};

void usage_note(struct usage *usage, const struct placeholder *placeholder)
{
    usage->values += placeholder->name == PLACEHOLDER_VALUE;
    usage->address |= placeholder->name == PLACEHOLDER_ADDRESS;
}

static void complain(const struct preparation *work, struct origin origin, const char *text, const char *problem)
{
    struct buffer quoted = {0};
    buffer_add_quoted(&quoted, text);
    problem_add(work->problems, origin, "in %s: %s", quoted.data, problem);
    buffer_free(&quoted);
}

static struct patterns compile_all(const struct preparation *work, const struct property *property,
                                   struct strings texts, bool needs_value)
{
    struct patterns patterns = {arena_array(work->arena, texts.count, sizeof(void *)), texts.count};
    for (int i = 0; i < texts.count; i++) {
        struct usage usage = {0};
        struct filling filling = {.profile = work->profile, .property = property};
        const char *problem =
            work->notation->compile(texts.items[i], &filling, work->arena, &patterns.items[i], &usage);
        if (!problem && (usage.values > 1 || (needs_value && !usage.values)))
            problem = "the pattern needs {value} exactly once";
        if (problem)
            complain(work, texts.origin, texts.items[i], problem);
    }
    return patterns;
}

static bool check_request(const struct preparation *work, const struct property *property, bool is_set,
                          struct code code)
{
    const char *template = is_set ? property->set : property->get;
    struct usage usage = {0};
    struct buffer frame = {0};
    const char *problem =
        work->notation->render(template, &(struct filling){work->profile, property, code}, &frame, &usage);
    if (!problem && (frame.length == 0 || frame.length > FRAME_MAX))
        problem = "a request must be 1 to 96 bytes long";
    if (!problem && !is_set && usage.values)
        problem = "a get has no {value}";
    if (!problem && is_set && !usage.values && property->choice_count != 1)
        problem = "a set needs {value}";
    if (problem)
        complain(work, is_set ? property->set_origin : property->get_origin, template, problem);
    work->profile->addressed &= usage.address;
    buffer_free(&frame);
    return !problem;
}

/* Every value that a user can send is rendered here, or lies between two that are, so none can fail later. */
static void check_requests(const struct preparation *work, const struct property *property)
{
    if (property->get)
        check_request(work, property, false, (struct code){0});
    if (!property->set)
        return;
    if (property->kind == KIND_NUMBER &&
        check_request(work, property, true, property_write_code(property, property->minimum)))
        check_request(work, property, true, property_write_code(property, property->maximum));
    for (int i = 0; i < property->choice_count && check_request(work, property, true, property->choices[i].write);)
        i++;
}

void patterned_prepare(const struct notation *notation, struct profile *profile, struct arena *arena,
                       struct problems *problems)
{
    const struct preparation work = {notation, profile, arena, problems};
    struct profile_patterns *own = profile->compiled = arena_new(arena, sizeof *own);
    own->errors = compile_all(&work, NULL, profile->errors, false);
    own->ignored = compile_all(&work, NULL, profile->ignored, false);
    own->refresh = compile_all(&work, NULL, profile->refresh, false);
    profile->addressed = true;
    for (int i = 0; i < profile->property_count; i++) {
        struct property *property = &profile->properties[i];
        struct property_patterns *patterns = property->compiled = arena_new(arena, sizeof *patterns);
        if (property->kind == KIND_GROUP)
            problem_add(problems, property->origin, "the %s driver has no groups", profile->driver->name);
        if (property->get && !property->reply.count)
            problem_add(problems, property->origin, "%s has a get, so it needs a reply pattern", property->name);
        check_requests(&work, property);
        patterns->reply = compile_all(&work, property, property->reply, true);
        patterns->push = compile_all(&work, property, property->push, true);
        patterns->ack = compile_all(&work, property, property->ack, false);
    }
}

void patterned_plan(const struct notation *notation, const struct session *session, const struct request *request,
                    struct plan *plan)
{
    const struct property *property = session_property(session, request->property);
    bool is_set = request->kind == REQUEST_WRITE;
    struct filling filling = {.profile = session->device->profile, .property = property};
    struct buffer frame = {0};
    if (is_set)
        filling.code = property_write_code(property, request->value.fields[0]);
    notation->render(is_set ? property->set : property->get, &filling, &frame, &(struct usage){0});
    plan_add(plan, frame.data, frame.length, 0);
    plan->expects_reply = !is_set || property->ack.count;
    buffer_free(&frame);
}

struct judging {
    const struct notation *notation;
    const uint8_t *message;
    size_t length;
    struct code code;
    char scratch[INPUT_MAX];
};

static bool matches(struct judging *judging, struct patterns patterns)
{
    for (int i = 0; i < patterns.count; i++)
        if (judging->notation->match(patterns.items[i], judging->message, judging->length, &judging->code,
                                     judging->scratch))
            return true;
    return false;
}

static struct answer answer_about(const struct judging *judging, const struct profile *profile, enum verdict verdict)
{
    struct buffer shown = {0};
    buffer_add_frame(&shown, judging->message, judging->length, profile->frame_length);
    struct answer answer = {.verdict = verdict};
    snprintf(answer.raw, sizeof answer.raw, "%s", buffer_text(&shown));
    buffer_free(&shown);
    return answer;
}

static struct answer take_value(const struct judging *judging, const struct session *session, int index, bool asked)
{
    const struct property *property = session_property(session, index);
    struct answer answer = answer_about(judging, session->device->profile, asked ? VERDICT_VALUE : VERDICT_PUSH);
    struct report report = {.property = index, .transit = property_transit_by_code(property, judging->code)};
    if (report.transit) {
        if (report.transit == TRANSIT_FAULT)
            report.value = value_of(SWITCH_OFF);
    } else if (!judging->code.text) {
        report.value = value_from_wire(property, judging->code.number);
    } else if (property->kind == KIND_TEXT) {
        report.value = value_from_text(judging->code.text, strlen(judging->code.text));
    } else {
        int choice = property_choice_by_code(property, judging->code);
        if (choice != NO_INDEX)
            report.value = value_of(choice);
    }
    answer_report(&answer, session, report);
    return answer;
}

static const struct property_patterns *patterns_of(const struct profile *profile, int property)
{
    return profile->properties[property].compiled;
}

struct answer patterned_judge(const struct notation *notation, const struct session *session,
                              const struct request *request, const uint8_t *message, size_t length)
{
    const struct profile *profile = session->device->profile;
    const struct profile_patterns *own = profile->compiled;
    struct judging judging = {.notation = notation, .message = message, .length = length};
    if (matches(&judging, own->ignored))
        return (struct answer){0};
    if (request) {
        const struct property_patterns *awaited = patterns_of(profile, request->property);
        if (matches(&judging, own->errors))
            return answer_about(&judging, profile, VERDICT_REFUSED);
        if (request->kind == REQUEST_WRITE && matches(&judging, awaited->ack))
            return (struct answer){.verdict = VERDICT_ACK};
        if (request->kind == REQUEST_READ && matches(&judging, awaited->reply))
            return take_value(&judging, session, request->property, true);
    }
    for (int i = 0; i < profile->property_count; i++)
        if (profile->properties[i].get && matches(&judging, patterns_of(profile, i)->push))
            return take_value(&judging, session, i, false);
    if (matches(&judging, own->refresh))
        return (struct answer){.verdict = VERDICT_STALE, .property = NO_INDEX};
    return (struct answer){0};
}

bool patterned_is_ack(const struct notation *notation, const struct profile *profile, const uint8_t *message,
                      size_t length)
{
    struct judging judging = {.notation = notation, .message = message, .length = length};
    for (int i = 0; i < profile->property_count; i++)
        if (profile->properties[i].set && matches(&judging, patterns_of(profile, i)->ack))
            return true;
    return false;
}
