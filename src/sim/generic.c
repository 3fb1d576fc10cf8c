/* Any text or binary device, played from its own profile: a request is whichever frame the driver would send, and a
 * reply is the profile's first pattern, filled in. So this shows that a profile is consistent, not that it is right. */
#include "av2mqtt/drivers/driver.h"
#include "av2mqtt/sim/unit.h"

#include <stdlib.h>
#include <string.h>

enum { TRIED_MAX = 4096, DIGITS_MAX = 8 };

struct match {
    struct request request;
    size_t length;
};

struct known_request {
    enum request_kind kind;
    int property;
    int32_t value;
    size_t at, length; /* in `frames` */
};

/* Every request of a narrow range, made once. */
struct state {
    struct buffer frames, requests;
};

static struct frame frame_of(struct unit *unit, struct session *session, struct request request)
{
    struct plan plan;
    plan.count = 0;
    unit->profile->driver->plan(session, &request, &plan);
    return plan.frames[0];
}

/* Without a terminator one request can be the tail of another, so the longest counts. */
static bool is_better(const struct unit *unit, const void *bytes, size_t length, const struct match *best)
{
    return length > best->length && length <= unit->input_length &&
           memcmp(unit->input + unit->input_length - length, bytes, length) == 0;
}

static void try_request(struct unit *unit, struct session *session, struct request request, struct match *best)
{
    struct frame frame = frame_of(unit, session, request);
    if (is_better(unit, frame.bytes, frame.length, best))
        *best = (struct match){request, frame.length};
}

static void learn(struct unit *unit, struct session *session, enum request_kind kind, int property, int32_t value)
{
    struct state *state = unit->state;
    struct frame frame =
        frame_of(unit, session, (struct request){.kind = kind, .property = property, .value = value_of(value)});
    struct known_request known = {kind, property, value, state->frames.length, frame.length};
    buffer_add(&state->frames, frame.bytes, frame.length);
    buffer_add(&state->requests, &known, sizeof known);
}

static bool is_wide(const struct property *property)
{
    return property->set && !property->choice_count && property->maximum - property->minimum > TRIED_MAX;
}

static void reset(struct unit *unit)
{
    struct session session;
    session_start(&session, unit->device);
    unit->options[OPTION_ECHO] = unit->profile->echo;
    unit->options[OPTION_PUSH] = PUSH_ON;
    for (int i = 0; i < unit->profile->property_count; i++)
        if (unit->profile->properties[i].get)
            learn(unit, &session, REQUEST_READ, i, 0);
    for (int i = 0; i < unit->profile->property_count; i++) {
        const struct property *property = &unit->profile->properties[i];
        int32_t first = property->choice_count ? 0 : property->minimum,
                last = property->choice_count ? property->choice_count - 1 : property->maximum;
        for (int32_t value = first; property->set && !is_wide(property) && value <= last; value++)
            learn(unit, &session, REQUEST_WRITE, i, value);
    }
    session_end(&session);
}

static void end(struct unit *unit)
{
    struct state *state = unit->state;
    buffer_free(&state->frames);
    buffer_free(&state->requests);
}

static void try_value(struct unit *unit, struct session *session, int index, long value, struct match *best)
{
    const struct property *property = &unit->profile->properties[index];
    if (property->choice_count || (value >= property->minimum && value <= property->maximum))
        try_request(unit, session,
                    (struct request){.kind = REQUEST_WRITE, .property = index, .value = value_of((int32_t)value)},
                    best);
}

/* Trying a million values would hold up the gateway's real lines, so a wide range is tried by the numbers in the input.
 */
static void try_numbers_in_input(struct unit *unit, struct session *session, int index, struct match *best)
{
    for (size_t start = 0; start < unit->input_length; start++) {
        char digits[DIGITS_MAX + 1] = "";
        for (size_t i = 0; i < DIGITS_MAX && start + i < unit->input_length; i++) {
            digits[i] = (char)unit->input[start + i];
            long decimal = strtol(digits, NULL, 10),
                 readings[] = {decimal, decimal * 2, decimal / 10 * 2 + 1, strtol(digits, NULL, 16)};
            for (int k = 0; k < COUNT(readings); k++)
                try_value(unit, session, index, readings[k], best);
        }
    }
}

static struct match recognise(struct unit *unit)
{
    const struct state *state = unit->state;
    const struct known_request *known = (const void *)state->requests.data;
    struct match best = {0};
    for (size_t i = 0; i < state->requests.length / sizeof *known; i++)
        if (is_better(unit, state->frames.data + known[i].at, known[i].length, &best))
            best = (struct match){
                {.kind = known[i].kind, .property = known[i].property, .value = value_of(known[i].value)},
                known[i].length};
    for (int i = 0; i < unit->profile->property_count && best.length < unit->input_length; i++) {
        struct session session;
        if (!is_wide(&unit->profile->properties[i]))
            continue;
        session_start(&session, unit->device);
        try_numbers_in_input(unit, &session, i, &best);
        session_end(&session);
    }
    return best;
}

static void say(struct unit *unit, const struct property *property, struct strings patterns, struct code code,
                bool is_reply, time_us at)
{
    struct buffer out = {0};
    if (!patterns.count)
        return;
    unit->profile->driver->imitate(unit->profile, property, patterns.items[0], code, &out);
    if (is_reply)
        unit_reply(unit, out.data, out.length, at);
    else
        unit_send(unit, out.data, out.length, at);
    buffer_free(&out);
}

static void refuse(struct unit *unit)
{
    say(unit, NULL, unit->profile->errors, (struct code){0}, true, unit->frame_end);
}

static void push(struct unit *unit, int index, time_us at)
{
    const struct property *property = &unit->profile->properties[index];
    if (property->push.count)
        say(unit, property, property->push, unit_read_code(unit, index, at), false, at);
    else
        say(unit, NULL, unit->profile->refresh, (struct code){0}, false, at);
}

static void obey(struct unit *unit, const struct request *request)
{
    const struct property *property = &unit->profile->properties[request->property];
    int32_t value = request->value.fields[0];
    struct code code =
        property->choice_count ? property->choices[value].reads.items[0] : (struct code){.number = value};
    if (property->kind != KIND_ACTION)
        unit_write(unit, request->property, value, unit->frame_end);
    if (property->ack.count)
        say(unit, property, property->ack, code, true, unit->frame_end);
    else if (unit->options[OPTION_PUSH] && property->push.count)
        push(unit, request->property, unit->frame_end);
}

static void serve(struct unit *unit, const struct request *request)
{
    const struct property *property = &unit->profile->properties[request->property];
    time_us at = unit->frame_end;
    bool is_read = request->kind == REQUEST_READ;
    enum reaction reaction = unit_react(unit, request->property, is_read,
                                        !is_read && property->wakes && request->value.fields[0] == SWITCH_ON, at);
    if (reaction == REACTION_REFUSE)
        refuse(unit);
    else if (reaction == REACTION_SERVE && is_read)
        say(unit, property, property->reply, unit_read_code(unit, request->property, at), true, at);
    else if (reaction == REACTION_SERVE)
        obey(unit, request);
}

static void take(struct unit *unit, bool is_last)
{
    const struct profile *profile = unit->profile;
    size_t length = unit->input_length, mark = profile->frame_length ? 0 : strlen(profile->request_end);
    bool terminated = mark && length > mark && memcmp(unit->input + length - mark, profile->request_end, mark) == 0;
    if (!is_last && !terminated)
        return;
    struct match match = recognise(unit);
    if (!match.length && !terminated && !profile->addressed)
        return;
    /* What a device with an address does not recognise is, as far as it can tell, for another. */
    if (!match.length && profile->addressed) {
        if (terminated || length >= (size_t)profile->frame_length)
            unit->input_length = 0;
        return;
    }
    unit->input_length = 0;
    unit_event(unit, "rx", unit->input, length, unit->frame_start);
    if (unit->options[OPTION_MUTE])
        return;
    if (unit->options[OPTION_ECHO])
        unit_send(unit, unit->input, length, unit->frame_end);
    if (match.length)
        serve(unit, &match.request);
    else
        refuse(unit);
}

const struct model generic_model = {.state_size = sizeof(struct state),
                                    .refuses_in_standby = true,
                                    .reset = reset,
                                    .end = end,
                                    .take = take,
                                    .push = push};
