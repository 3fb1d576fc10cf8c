/* A Kramer scaler. It shares no encoding code with the driver, so that a mistake in one shows against the other. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/sim/unit.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { BANKS = 3, BANKED_MAX = 16, LATE_DONE_MS = 300, NUMBERS_MAX = 3 };
enum { PROMPT_BEFORE, PROMPT_AFTER };
enum { DONE_AFTER, DONE_BEFORE, DONE_LATE, DONE_NONE };

/* Levels are kept for each kind of input, and custom timings for each group. */
struct kramer_unit {
    int32_t banks[BANKS][BANKED_MAX];
};

struct kramer_line {
    int numbers[NUMBERS_MAX], count;
};

static bool is_named(const struct unit *unit, int property, const char *name)
{
    return text_same(unit->profile->properties[property].name, name);
}

/* The property that selects this one's bank, or NULL. */
static const char *bank_selector(const struct unit *unit, int property)
{
    if (is_named(unit, property, "brightness") || is_named(unit, property, "contrast"))
        return "input";
    return text_starts(unit->profile->properties[property].name, "timing_") && !is_named(unit, property, "timing_group")
               ? "timing_group"
               : NULL;
}

static int bank_of(const struct unit *unit, int selector, int32_t value)
{
    const struct property *property = &unit->profile->properties[selector];
    int32_t code = property_write_code(property, value).number;
    if (!is_named(unit, selector, "input"))
        return abs(code) % BANKS;
    return code <= 2 ? 0 : code == 3 ? 1 : 2;
}

static void changed(struct unit *unit, int selector, int32_t before, time_us at)
{
    struct kramer_unit *state = unit->state;
    (void)at;
    for (int i = 0, slot = 0; i < unit->profile->property_count && slot < BANKED_MAX; i++) {
        if (!bank_selector(unit, i))
            continue;
        if (is_named(unit, selector, bank_selector(unit, i))) {
            state->banks[bank_of(unit, selector, before)][slot] = unit->cells[i].value.fields[0];
            unit->cells[i].value.fields[0] =
                state->banks[bank_of(unit, selector, unit->cells[selector].value.fields[0])][slot];
        }
        slot++;
    }
}

static void reset(struct unit *unit)
{
    struct kramer_unit *state = unit->state;
    for (int i = 0, slot = 0; i < unit->profile->property_count; i++) {
        const struct property *property = &unit->profile->properties[i];
        if (property->kind != KIND_TEXT && !property->wakes)
            unit->cells[i].value = value_of((property->minimum + property->maximum + 1) / 2);
        if (!bank_selector(unit, i) || slot == BANKED_MAX)
            continue;
        for (int bank = 0; bank < BANKS; bank++)
            state->banks[bank][slot] = unit->cells[i].value.fields[0];
        slot++;
    }
    unit_preset(unit, "input_format", "1080i");
    unit_preset(unit, "output_resolution", "1024x768");
}

static struct kramer_line parse_numbers(const char *text)
{
    struct kramer_line request = {0};
    for (char *end; text && *text; text = end + strspn(end, " ")) {
        long number = strtol(text, &end, 10);
        if (end == text || request.count == NUMBERS_MAX || labs(number) > 9999999)
            return (struct kramer_line){0};
        request.numbers[request.count++] = (int)number;
    }
    return request;
}

static void add_line(const struct unit *unit, struct buffer *out, const char *text)
{
    static const char *const ends[] = {"\r", "\n", "\r\n"};
    const char *end = ends[unit->options[OPTION_LINE_END]];
    if (unit->options[OPTION_PADDING])
        buffer_printf(out, "%s%s %s", end, text, end);
    else
        buffer_printf(out, "%s%s", text, end);
}

static void send_error(struct unit *unit)
{
    static const char *const errors[] = {"ERR 7", "Y-1-44-[0~8]", "Y-2-[??]", NULL};
    struct buffer reply = {0};
    if (!errors[unit->options[OPTION_ERROR]])
        return;
    add_line(unit, &reply, errors[unit->options[OPTION_ERROR]]);
    unit_reply(unit, reply.data, reply.length, unit->frame_end);
    buffer_free(&reply);
}

static void send_reply(struct unit *unit, const char *z_line, bool with_done, time_us at)
{
    static const char *const words[] = {"Done", "DONE", "done"};
    const char *done = words[unit->options[OPTION_DONE_CASE]];
    int place = with_done ? unit->options[OPTION_DONE] : DONE_NONE, prompt = unit->options[OPTION_PROMPT];
    struct buffer reply = {0}, late = {0};
    if (place == DONE_BEFORE)
        add_line(unit, &reply, done);
    add_line(unit, &reply, z_line);
    if (prompt == PROMPT_BEFORE)
        buffer_add_byte(&reply, '>');
    if (place == DONE_AFTER || place == DONE_LATE)
        add_line(unit, place == DONE_LATE ? &late : &reply, done);
    if (prompt == PROMPT_AFTER)
        buffer_add_byte(&reply, '>');
    if (unit_reply(unit, reply.data, reply.length, at))
        unit_send(unit, late.data, late.length, at + from_ms(LATE_DONE_MS));
    buffer_free(&reply);
    buffer_free(&late);
}

static char *value_line(struct unit *unit, int property, const char *opcode, time_us at)
{
    struct code code = unit_read_code(unit, property, at);
    return code.text ? text_format("Z %s %s", opcode, code.text) : text_format("Z %s %d", opcode, code.number);
}

static void push(struct unit *unit, int index, time_us at)
{
    const struct property *property = &unit->profile->properties[index];
    struct buffer out = {0};
    char *line = value_line(
        unit, index,
        property->get && (unit->options[OPTION_PUSH] == PUSH_AS_GET || !property->set) ? property->get : property->set,
        at);
    add_line(unit, &out, line);
    unit_send(unit, out.data, out.length, at);
    buffer_free(&out);
    free(line);
}

static void press(struct unit *unit, const char *key, time_us at)
{
    int input = profile_find(unit->profile, "input"), volume = profile_find(unit->profile, "volume"),
        toggled = profile_find(unit->profile, key);
    for (int i = 0; input != NO_INDEX && i < unit->profile->properties[input].choice_count; i++)
        if (text_same_name(unit->profile->properties[input].choices[i].name, key))
            unit_set_lagging(unit, input, i, at);
    if (toggled != NO_INDEX && unit->profile->properties[toggled].kind == KIND_SWITCH)
        unit_set_lagging(unit, toggled, !unit_get_coming(unit, toggled, at), at);
    if (volume != NO_INDEX && text_starts(key, "volume_")) {
        int32_t level = unit_get_coming(unit, volume, at) + (text_same(key, "volume_up") ? 1 : -1);
        if (level >= 0 && level <= unit->profile->properties[volume].maximum)
            unit_set_lagging(unit, volume, level, at);
    }
}

static bool is_missing_from_old_firmware(const struct unit *unit, int property)
{
    return unit->options[OPTION_FIRMWARE] &&
           (text_starts(unit->profile->properties[property].name, "timing_") ||
            is_named(unit, property, "osd_timeout_enabled") || is_named(unit, property, "audio_save_mode"));
}

static void obey(struct unit *unit, int index, const struct kramer_line *request, const char *text)
{
    const struct property *property = &unit->profile->properties[index];
    struct value value = value_from_wire(property, request->numbers[request->count - 1]);
    time_us at = unit->frame_end, save = request->count == NUMBERS_MAX ? from_ms(unit->options[OPTION_SAVE_MS]) : 0;
    bool is_power_key =
        value.known && property->kind == KIND_ACTION && text_same(property->choices[value.fields[0]].name, "power");
    bool wakes = is_power_key || (property->wakes && value.known && value.fields[0] == SWITCH_ON);
    enum reaction reaction = unit_react(unit, index, false, wakes, at);
    if (reaction == REACTION_IGNORE)
        return;
    if (!value.known || reaction == REACTION_REFUSE) {
        send_error(unit);
        return;
    }
    unit->deaf_until = at + save;
    if (property->guarded) {
        reset(unit);
        unit->deaf_until = later(unit->deaf_until, at + from_ms(unit->options[OPTION_WARM_UP_MS]));
    } else if (property->kind != KIND_ACTION) {
        unit_write(unit, index, value.fields[0], at);
    } else if (is_named(unit, index, "key")) {
        press(unit, property->choices[value.fields[0]].name, at);
    }
    char *z_line = text_format("Z %s", text);
    send_reply(unit, z_line, true, unit->options[OPTION_SAVE] ? at + save : at);
    free(z_line);
}

static void answer(struct unit *unit, int index)
{
    const struct property *property = &unit->profile->properties[index];
    enum reaction reaction = unit_react(unit, index, true, false, unit->frame_end);
    if (reaction == REACTION_IGNORE)
        return;
    if (reaction == REACTION_REFUSE) {
        send_error(unit);
        return;
    }
    char *z_line = value_line(unit, index, property->get, unit->frame_end);
    send_reply(unit, z_line, false, unit->frame_end);
    free(z_line);
}

static bool begins_with(const struct kramer_line *request, const char *opcode, int more)
{
    struct kramer_line start = parse_numbers(opcode);
    return start.count && request->count == start.count + more &&
           memcmp(request->numbers, start.numbers, (size_t)start.count * sizeof(int)) == 0;
}

static void serve(struct unit *unit, const char *text)
{
    struct kramer_line request = parse_numbers(text);
    for (int i = 0; i < unit->profile->property_count; i++) {
        bool is_get = begins_with(&request, unit->profile->properties[i].get, 0);
        if (!is_get && !begins_with(&request, unit->profile->properties[i].set, 1))
            continue;
        if (is_missing_from_old_firmware(unit, i))
            return;
        if (is_get)
            answer(unit, i);
        else
            obey(unit, i, &request, text);
        return;
    }
    send_error(unit);
}

static void take(struct unit *unit, bool is_last)
{
    size_t length = unit->input_length;
    (void)is_last;
    if (unit->input[length - 1] != '\r' && unit->input[length - 1] != '\n')
        return;
    unit->input_length = 0;
    if (length == 1)
        return;
    unit_event(unit, "rx", unit->input, length, unit->frame_start);
    if (unit->options[OPTION_MUTE] || unit->frame_end < unit->deaf_until)
        return;
    bool early = unit->options[OPTION_MIN_GAP_MS] &&
                 unit->frame_start < unit->replied_until + from_ms(unit->options[OPTION_MIN_GAP_MS]);
    if (early)
        unit_event(unit, "early", unit->input, length, unit->frame_start);
    if (unit->options[OPTION_ECHO])
        unit_send(unit, unit->input, length, unit->frame_end);
    const char *request = strstr(text_trim((char *)unit->input), "Y ");
    if (request && !early)
        serve(unit, request + 2);
    else
        send_error(unit);
}

const struct model kramer_model = {
    .state_size = sizeof(struct kramer_unit), .reset = reset, .take = take, .changed = changed, .push = push};
