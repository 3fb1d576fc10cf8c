/* A LedSync820C. It shares no encoding code with the driver, and takes no frame from the profile. */
#include "av2mqtt/sim/unit.h"

#include <stdio.h>
#include <string.h>

enum { FRAME = 10, FIELD_COUNT = 4, SHORT_SILENCE_MS = 20, LONG_SILENCE_MS = 100 };
enum { FORMAT_BYTE, FORMAT_ASCII, FORMAT_ASCII_CRLF, FORMAT_HEX };

/* In the order in which the reads a to h take them. */
static const char *const FIELDS[FIELD_COUNT] = {"window_x", "window_width", "window_y", "window_height"};

struct ledsync_unit {
    int32_t staged[FIELD_COUNT];
    unsigned staged_fields;
    time_us silent_until;
};

static void reset(struct unit *unit)
{
    unit_preset(unit, "signal", "ON");
    unit_preset(unit, "window_x", "0");
    unit_preset(unit, "window_y", "0");
    unit_preset(unit, "window_width", "1024");
    unit_preset(unit, "window_height", "768");
}

static void reply(struct unit *unit, int number, bool is_status)
{
    char text[16];
    int format = unit->options[OPTION_REPLY_FORMAT], length = 1;
    text[0] = (char)(format == FORMAT_HEX && is_status ? number / 10 * 16 + number % 10 : number);
    if (format == FORMAT_ASCII || format == FORMAT_ASCII_CRLF)
        length = snprintf(text, sizeof text, "%d%s", number, format == FORMAT_ASCII ? "" : "\r\n");
    unit_reply(unit, text, (size_t)length, unit->frame_end);
}

static void answer(struct unit *unit, char letter)
{
    static const struct {
        char letter;
        const char *property;
        int base, scale;
    } statuses[] = {
        {'j', "input", 1, 1},       {'l', "signal", 0, 9},      {'k', "brightness", 10, 1},
        {'n', "image_area", 30, 1}, {'p', "image_mode", 40, 1},
    };
    if (letter >= 'a' && letter <= 'h') {
        int32_t value =
            unit_read_code(unit, profile_find(unit->profile, FIELDS[(letter - 'a') / 2]), unit->frame_end).number;
        reply(unit, (letter - 'a') % 2 ? value / 256 % 256 : value % 256, false);
    }
    for (int i = 0; i < COUNT(statuses); i++) {
        if (statuses[i].letter != letter)
            continue;
        int property = profile_find(unit->profile, statuses[i].property);
        int32_t value = unit_get(unit, property, unit->frame_end);
        reply(unit,
              unit->cells[property].forced ? unit->cells[property].forced_code
                                           : statuses[i].base + value * statuses[i].scale,
              true);
    }
}

static void write_letter(struct unit *unit, const char *name, const char *letters, char letter, int base)
{
    const char *found = strchr(letters, letter);
    int index = profile_find(unit->profile, name), value = found ? base + (int)(found - letters) : -1;
    const struct property *property = &unit->profile->properties[index];
    if (found && (!property->choice_count || value < property->choice_count))
        unit_write(unit, index, value, unit->frame_end);
}

static void stage(struct unit *unit, const char *frame)
{
    static const char letters[] = "abef";
    struct ledsync_unit *state = unit->state;
    int field = (int)(strchr(letters, frame[3]) - letters);
    state->staged[field] = ((frame[5] - 'a') * 16 + frame[6] - 'a') * 16 + frame[7] - 'a';
    state->staged_fields |= 1U << field;
}

static void apply(struct unit *unit)
{
    struct ledsync_unit *state = unit->state;
    bool ignored = unit_spend(unit, OPTION_IGNORE_SETS);
    for (int i = 0; i < FIELD_COUNT && !ignored; i++)
        if (state->staged_fields >> i & 1)
            unit_set(unit, profile_find(unit->profile, FIELDS[i]), state->staged[i], unit->frame_end);
    state->staged_fields = 0;
}

/* '.' in a shape is a letter from a to p. */
static bool is(const char *frame, const char *shape)
{
    for (int i = 0; i < FRAME; i++)
        if (shape[i] == '.' ? frame[i] < 'a' || frame[i] > 'p' : frame[i] != shape[i])
            return false;
    return true;
}

static void obey(struct unit *unit, const char *frame)
{
    if (is(frame, "zzap.xxxxy"))
        answer(unit, frame[4]);
    else if (is(frame, "zzm.xxxxxy"))
        write_letter(unit, "input", "defgijkl", frame[3], 0);
    else if (is(frame, "zzraabt.xy"))
        write_letter(unit, "brightness", "hgfedcba", frame[7], 1);
    else if (is(frame, "zzam.xxxxy"))
        write_letter(unit, "image_mode", "da", frame[4], 0);
    else if (is(frame, "zza.a...xy") && strchr("abef", frame[3]))
        stage(unit, frame);
    else if (is(frame, "zzahxxxxxy"))
        apply(unit);
    else if (is(frame, "zzanxxxxxy"))
        unit_event(unit, "set", "shield ON", 9, unit->frame_end);
    else if (is(frame, "zzaoxxxxxy"))
        unit_event(unit, "set", "shield OFF", 10, unit->frame_end);
    else if (is(frame, "zza.xxxxxy"))
        write_letter(unit, "image_area", "ij", frame[3], 0);
}

static bool has_every_property(const struct profile *profile)
{
    static const char *const names[] = {"input",    "signal",   "brightness",   "image_area",   "image_mode",
                                        "window_x", "window_y", "window_width", "window_height"};
    for (int i = 0; i < COUNT(names); i++)
        if (profile_find(profile, names[i]) == NO_INDEX)
            return false;
    return true;
}

static void take(struct unit *unit, bool is_last)
{
    struct ledsync_unit *state = unit->state;
    (void)is_last;
    if (unit->input_length < FRAME)
        return;
    const char *frame = (const char *)unit->input + unit->input_length - FRAME;
    if (frame[0] != 'z' || frame[1] != 'z' || frame[FRAME - 1] != 'y')
        return;
    time_us start = unit->input_length == FRAME ? unit->frame_start
                                                : unit->frame_end - line_wire_time(&unit->device->port.format, FRAME);
    unit->input_length = 0;
    unit_event(unit, "rx", frame, FRAME, start);
    if (unit->options[OPTION_MUTE] || !has_every_property(unit->profile))
        return;
    bool early =
        start < later(state->silent_until, unit->replied_until ? unit->replied_until + from_ms(SHORT_SILENCE_MS) : 0);
    if (early)
        unit_event(unit, "early", frame, FRAME, start);
    state->silent_until = unit->frame_end + from_ms(is(frame, "zzap.xxxxy")   ? 0
                                                    : is(frame, "zzanxxxxxy") ? SHORT_SILENCE_MS
                                                                              : LONG_SILENCE_MS);
    if (!early || !unit->options[OPTION_EARLY])
        obey(unit, frame);
}

const struct model ledsync_model = {.state_size = sizeof(struct ledsync_unit), .reset = reset, .take = take};
