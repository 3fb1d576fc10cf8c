/* Kramer's Y/Z protocol.
 *
 *   request  Y TYPE FUNCTION [VALUE] CR
 *   reply    Z TYPE FUNCTION [VALUE], on a line of its own, among echoes, prompts and "Done"
 *   error    ERR n, or Y-n-...
 *
 * In a profile, `set` and `get` are "TYPE FUNCTION". A key's `set` is only its type: its code is the function. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/drivers/driver.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { REMEMBERED_SETS = 8, NO_FUNCTION = -1 };

struct opcode {
    int type, function;
};

struct opcodes {
    struct opcode set, get;
};

struct z_line {
    struct opcode opcode;
    const char *value;
};

/* The echo of a set can come seconds late, and looks like a change at the front panel. */
struct kramer_state {
    struct {
        struct opcode opcode;
        int32_t code;
    } sets[REMEMBERED_SETS];
    unsigned set_count;
};

static bool same_opcode(struct opcode a, struct opcode b)
{
    return a.type == b.type && a.function == b.function;
}

/* Reads up to three digits that a space or the end follows. */
static bool take_number(const char **text, int *number)
{
    *text += strspn(*text, " ");
    size_t digits = strspn(*text, "0123456789");
    if (digits < 1 || digits > 3 || ((*text)[digits] && (*text)[digits] != ' '))
        return false;
    *number = (int)strtol(*text, NULL, 10);
    *text += digits;
    return true;
}

static bool compile_opcode(const char *text, bool function_optional, struct opcode *opcode)
{
    *opcode = (struct opcode){NO_FUNCTION, NO_FUNCTION};
    if (!text)
        return true;
    return take_number(&text, &opcode->type) && (take_number(&text, &opcode->function) || function_optional) && !*text;
}

static void prepare(struct profile *profile, struct arena *arena, struct problems *problems)
{
    profile->replies_named = true;
    for (int i = 0; i < profile->property_count; i++) {
        struct property *property = &profile->properties[i];
        struct opcodes *opcodes = property->compiled = arena_new(arena, sizeof *opcodes);
        if (!compile_opcode(property->set, property->kind == KIND_ACTION, &opcodes->set) ||
            !compile_opcode(property->get, false, &opcodes->get))
            problem_add(problems, property->origin, "set and get of %s must be a type and a function, such as \"3 0\"",
                        property->name);
        if (property->kind == KIND_GROUP)
            problem_add(problems, property->origin, "the kramer driver has no groups");
        for (int c = 0; c < property->choice_count; c++)
            if (property->choices[c].write.text)
                problem_add(problems, property->origin, "the codes of %s must be numbers", property->name);
    }
}

static struct opcode opcode_of(const struct session *session, const struct request *request)
{
    const struct property *property = session_property(session, request->property);
    const struct opcodes *opcodes = property->compiled;
    if (request->kind == REQUEST_READ)
        return opcodes->get;
    if (opcodes->set.function != NO_FUNCTION)
        return opcodes->set;
    return (struct opcode){opcodes->set.type, property_write_code(property, request->value.fields[0]).number};
}

static void plan(struct session *session, const struct request *request, struct plan *plan)
{
    const struct property *property = session_property(session, request->property);
    const struct opcodes *opcodes = property->compiled;
    struct opcode opcode = opcode_of(session, request);
    char line[FRAME_MAX];
    if (request->kind == REQUEST_WRITE && opcodes->set.function != NO_FUNCTION) {
        struct kramer_state *state = session->state;
        unsigned slot = state->set_count++ % REMEMBERED_SETS;
        state->sets[slot].opcode = opcode;
        state->sets[slot].code = property_write_code(property, request->value.fields[0]).number;
        snprintf(line, sizeof line, "Y %d %d %d\r", opcode.type, opcode.function, state->sets[slot].code);
    } else {
        snprintf(line, sizeof line, "Y %d %d\r", opcode.type, opcode.function);
    }
    plan_add(plan, line, strlen(line), 0);
    plan->expects_reply = true;
}

/* The last Z that parses counts, since what is left of a broken reply may stand before it. */
static bool find_z_line(const char *line, struct z_line *z)
{
    for (size_t at = strlen(line); at-- > 0;) {
        const char *rest = line + at + 1;
        if (line[at] == 'Z' && *rest == ' ' && take_number(&rest, &z->opcode.type) &&
            take_number(&rest, &z->opcode.function)) {
            z->value = rest + strspn(rest, " ");
            return true;
        }
    }
    return false;
}

static bool to_code(const char *text, int *code)
{
    return !text[strspn(text, "-0123456789")] && text_to_int(text, INT32_MIN, INT32_MAX, code);
}

static struct answer read_value(struct session *session, enum verdict verdict, int index, const char *text)
{
    const struct property *property = session_property(session, index);
    struct answer answer = answer_with(verdict, text, strlen(text));
    int code;
    if (property->kind == KIND_TEXT)
        answer_report(&answer, session,
                      (struct report){.property = index, .value = value_from_text(text, strlen(text))});
    else if (to_code(text, &code))
        answer_report(
            &answer, session,
            (struct report){.property = index, .value = value_from_wire(property, code), .wire_number = code});
    else
        answer.verdict = VERDICT_NOTHING;
    return answer;
}

static bool echoes_our_set(const struct kramer_state *state, const struct z_line *z)
{
    int code;
    if (!to_code(z->value, &code))
        return false;
    for (unsigned i = 0; i < REMEMBERED_SETS && i < state->set_count; i++)
        if (same_opcode(state->sets[i].opcode, z->opcode) && state->sets[i].code == code)
            return true;
    return false;
}

static struct answer read_unasked(struct session *session, const struct z_line *z)
{
    const struct profile *profile = session->device->profile;
    for (int i = 0; i < profile->property_count; i++) {
        const struct opcodes *opcodes = profile->properties[i].compiled;
        if (!profile->properties[i].get ||
            !(same_opcode(opcodes->get, z->opcode) || same_opcode(opcodes->set, z->opcode)))
            continue;
        if (echoes_our_set(session->state, z))
            return (struct answer){.verdict = VERDICT_STALE, .property = i};
        return read_value(session, VERDICT_PUSH, i, z->value);
    }
    return (struct answer){0};
}

static struct answer read_line(struct session *session, const struct request *request, char *line)
{
    struct z_line z;
    size_t length = strlen(line);
    while (length && strchr(" >", line[length - 1]))
        line[--length] = '\0';
    if (find_z_line(line, &z)) {
        if (!request || !same_opcode(z.opcode, opcode_of(session, request)))
            return read_unasked(session, &z);
        if (request->kind == REQUEST_WRITE)
            return (struct answer){.verdict = VERDICT_ACK};
        return read_value(session, VERDICT_VALUE, request->property, z.value);
    }
    const char *error = strstr(line, "ERR");
    if (!error)
        error = strstr(line, "Y-");
    return error && request ? answer_with(VERDICT_REFUSED, error, strlen(error)) : (struct answer){0};
}

static struct answer feed(struct session *session, struct request *request, uint8_t byte)
{
    if (byte != '\r' && byte != '\n') {
        session_append(session, byte ? byte : 1); /* a NUL is noise like any other, not the line's end */
        return (struct answer){0};
    }
    session->input[session->input_length] = 0;
    session->input_length = 0;
    return read_line(session, request, (char *)session->input);
}

const struct driver kramer_driver = {.name = "kramer",
                                     .title = "Kramer's scalers",
                                     .state_size = sizeof(struct kramer_state),
                                     .prepare = prepare,
                                     .plan = plan,
                                     .feed = feed};
