/* Any text or binary device, played from its own profile: a request is whichever frame the driver would send, and a
 * reply is the profile's first pattern, filled in. So this shows that a profile is consistent, not that it is right. */
#include "av2mqtt/drivers/imitation.h"
#include "av2mqtt/drivers/repertoire.h"
#include "av2mqtt/sim/unit.h"

#include <stdio.h>
#include <string.h>

/* A device takes its time over a login's prompt, so that the host has begun to listen. */
enum { GREETING_MS = 5 };

struct generic_unit {
    struct repertoire *repertoire;
    unsigned connections;
    char challenge[9];
    int login_step;
    enum cue cue;
    struct buffer awaited; /* of the cue */
    bool has_denied;       /* so it hears nothing more on this connection */
};

/* What the device says at one moment. `written` is a property whose code is `code`, or NO_INDEX. */
struct moment {
    struct unit *unit;
    time_us at;
    int written;
    struct code code;
};

static void reset(struct unit *unit)
{
    ((struct generic_unit *)unit->state)->repertoire = repertoire_new(unit->profile);
    unit->options[OPTION_ECHO] = imitation_echoes(unit->profile);
    unit->options[OPTION_PUSH] = PUSH_ON;
}

static void end(struct unit *unit)
{
    struct generic_unit *state = unit->state;
    repertoire_free(state->repertoire);
    buffer_free(&state->awaited);
}

static void continue_login(struct unit *unit, time_us at)
{
    struct generic_unit *state = unit->state;
    do {
        buffer_clear(&state->awaited);
        state->cue = imitation_login_step(unit->device, state->login_step++, state->challenge, &state->awaited);
        if (state->cue == CUE_SAY)
            unit_send(unit, state->awaited.data, state->awaited.length, at + from_ms(GREETING_MS));
    } while (state->cue == CUE_SAY);
}

static void connected(struct unit *unit, time_us at)
{
    struct generic_unit *state = unit->state;
    snprintf(state->challenge, sizeof state->challenge, "%08x", ++state->connections * 2654435761U);
    state->login_step = 0;
    state->has_denied = false;
    continue_login(unit, at);
}

static void deny(struct unit *unit)
{
    struct buffer out = {0};
    imitation_deny(unit->profile, &out);
    unit_event(unit, "denied", "the login", strlen("the login"), unit->frame_start);
    unit_send(unit, out.data, out.length, unit->frame_end);
    ((struct generic_unit *)unit->state)->has_denied = true;
    buffer_free(&out);
}

/* What the host sends here may be a password, and so is no event. */
static void take_login(struct unit *unit, bool is_last)
{
    struct generic_unit *state = unit->state;
    size_t length = unit->input_length;
    bool is_right = length <= state->awaited.length && memcmp(unit->input, state->awaited.data, length) == 0;
    if (is_right ? length < state->awaited.length : !is_last)
        return;
    unit->input_length = 0;
    if (is_right)
        continue_login(unit, unit->frame_end);
    else
        deny(unit);
}

static struct code code_of(void *context, int property)
{
    const struct moment *moment = context;
    return property == moment->written ? moment->code : unit_read_code(moment->unit, property, moment->at);
}

static bool say(struct moment moment, enum utterance utterance, int property)
{
    struct buffer out = {0};
    bool has_pattern =
        imitation_say(moment.unit->profile, utterance, property, (struct code_source){&moment, code_of}, &out);
    if (utterance == UTTER_PUSH || utterance == UTTER_REFRESH)
        unit_send(moment.unit, out.data, out.length, moment.at);
    else if (has_pattern)
        unit_reply(moment.unit, out.data, out.length, moment.at);
    buffer_free(&out);
    return has_pattern;
}

static struct moment moment_at(struct unit *unit, time_us at)
{
    return (struct moment){.unit = unit, .at = at, .written = NO_INDEX};
}

static void push(struct unit *unit, int property, time_us at)
{
    if (!say(moment_at(unit, at), UTTER_PUSH, property))
        say(moment_at(unit, at), UTTER_REFRESH, NO_INDEX);
}

static void obey(struct unit *unit, const struct request *request)
{
    const struct property *property = &unit->profile->properties[request->property];
    time_us at = unit->frame_end;
    int32_t value = request->value.fields[0];
    if (request->kind == REQUEST_STEP) {
        value += unit_get_coming(unit, request->property, at);
        value = value < property->minimum ? property->minimum : value > property->maximum ? property->maximum : value;
    }
    struct code code =
        property->choice_count ? property->choices[value].reads.items[0] : (struct code){.number = value};
    if (property->kind != KIND_ACTION)
        unit_write(unit, request->property, value, at);
    if (!say((struct moment){unit, at, request->property, code}, UTTER_ACK, request->property) &&
        unit->options[OPTION_PUSH] && property->get)
        say(moment_at(unit, at), UTTER_PUSH, request->property);
}

static void serve(struct unit *unit, const struct request *request)
{
    const struct property *property = &unit->profile->properties[request->property];
    bool is_read = request->kind == REQUEST_READ;
    bool wakes = request->kind == REQUEST_WRITE && property->wakes && request->value.fields[0] == SWITCH_ON;
    int power = unit->profile->power;
    /* A read that includes the power is answered as one of the power. */
    bool reads_power =
        is_read && power != NO_INDEX && unit->profile->properties[power].same_read == property->same_read;
    enum reaction reaction = unit_react(unit, reads_power ? power : request->property, is_read, wakes, unit->frame_end);
    if (reaction == REACTION_REFUSE)
        say(moment_at(unit, unit->frame_end), UTTER_ERROR, request->property);
    else if (reaction == REACTION_SERVE && is_read)
        say(moment_at(unit, unit->frame_end), UTTER_REPLY, request->property);
    else if (reaction == REACTION_SERVE)
        obey(unit, request);
}

static void take_request(struct unit *unit, bool is_last)
{
    const struct profile *profile = unit->profile;
    const char *end_mark = imitation_request_end(profile);
    size_t length = unit->input_length, mark = strlen(end_mark);
    bool terminated = mark && length > mark && memcmp(unit->input + length - mark, end_mark, mark) == 0;
    if (!is_last && !terminated)
        return;
    struct recognition found =
        repertoire_find(((struct generic_unit *)unit->state)->repertoire, profile, unit->input, length);
    /* The end mark may also stand within a request, as in a header's length. */
    if (!found.length && (!terminated || !is_last))
        return;
    unit->input_length = 0;
    /* What a device with an address does not recognise is, as far as it can tell, for another. */
    if (!found.length && profile->addressed)
        return;
    size_t skipped = found.length && profile->addressed ? length - found.length : 0;
    unit_event(unit, "rx", unit->input + skipped, length - skipped,
               skipped ? unit->frame_end - (time_us)found.length * unit->line->out.byte_time : unit->frame_start);
    if (unit->options[OPTION_MUTE])
        return;
    if (unit->options[OPTION_ECHO])
        unit_send(unit, unit->input + skipped, length - skipped, unit->frame_end);
    if (!found.length)
        say(moment_at(unit, unit->frame_end), UTTER_ERROR, NO_INDEX);
    else if (found.request.kind != REQUEST_GREET)
        serve(unit, &found.request);
}

static void take(struct unit *unit, bool is_last)
{
    const struct generic_unit *state = unit->state;
    if (state->has_denied)
        unit->input_length = 0;
    else if (state->cue != CUE_DONE)
        take_login(unit, is_last);
    else
        take_request(unit, is_last);
}

const struct model generic_model = {.state_size = sizeof(struct generic_unit),
                                    .refuses_in_standby = true,
                                    .reset = reset,
                                    .end = end,
                                    .connected = connected,
                                    .take = take,
                                    .push = push};
