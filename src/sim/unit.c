/* What a simulated device holds, how writes reach it, and how its replies leave it. */
#include "av2mqtt/sim/unit.h"

#include "av2mqtt/base/text.h"
#include "av2mqtt/model/spelling.h"

#include <stdlib.h>
#include <string.h>

enum { BURST_MAX = 8 };

void unit_event(const struct unit *unit, const char *kind, const void *bytes, size_t length, time_us at)
{
    const struct sim_observer *observer = &unit->line->observer;
    if (!observer->event)
        return;
    struct buffer text = {0};
    bool is_frame = !text_same(kind, "set") && !text_same(kind, "denied") && !text_same(kind, "state");
    if (is_frame)
        buffer_add_frame(&text, bytes, length, unit->profile->is_binary);
    else
        buffer_add(&text, bytes, length);
    observer->event(observer->context, kind, buffer_text(&text), at);
    buffer_free(&text);
}

void unit_send(struct unit *unit, const void *bytes, size_t length, time_us at)
{
    struct cable *out = &unit->line->out;
    time_us split = from_ms(unit->options[OPTION_SPLIT_MS]);
    if (!length || unit->options[OPTION_MUTE] || at < unit->booted_at)
        return;
    unit_event(unit, "tx", bytes, length, later(at, out->clear_at));
    for (size_t i = 0; i < length; i++) {
        bool ends_burst = split || i % BURST_MAX == BURST_MAX - 1 || i + 1 == length;
        cable_put(out, (struct cable_byte){((const uint8_t *)bytes)[i], ends_burst, (uint8_t)unit->position,
                                           i ? out->clear_at + split : at});
    }
    unit->replied_until = out->clear_at;
}

bool unit_reply(struct unit *unit, const void *bytes, size_t length, time_us at)
{
    static const uint8_t noise[] = {0xFF, 0x00, 0xFF};
    if (unit_spend(unit, OPTION_DROP) && !unit->options[OPTION_DROP])
        return false;
    at += from_ms(unit->options[OPTION_DELAY_MS] + unit->options[OPTION_LATE_MS]);
    unit->options[OPTION_LATE_MS] = 0;
    if (unit_spend(unit, OPTION_NOISE))
        unit_send(unit, noise, sizeof noise, at);
    unit_send(unit, bytes, length, at);
    return true;
}

void unit_start(struct unit *unit, const struct model *model, struct sim_line *line, int position,
                const struct device_settings *device)
{
    const struct profile *profile = device->profile;
    *unit = (struct unit){.line = line,
                          .position = position,
                          .device = device,
                          .profile = profile,
                          .model = model,
                          .state = memory_new(model->state_size),
                          .pending_at = NEVER};
    unit->cells = memory_new((size_t)profile->property_count * sizeof(struct cell));
    for (int i = 0; i < profile->property_count; i++) {
        const struct property *property = &profile->properties[i];
        unit->cells[i].pending_at = NEVER;
        unit->cells[i].value =
            property->kind == KIND_TEXT
                ? value_from_text("simulated", 9)
                : value_of(property->wakes ? SWITCH_ON : (property->minimum + property->maximum + 1) / 2);
    }
    if (model->reset)
        model->reset(unit);
}

void unit_end(struct unit *unit)
{
    if (unit->model->end)
        unit->model->end(unit);
    free(unit->cells);
    free(unit->state);
}

void unit_preset(struct unit *unit, const char *name, const char *text)
{
    struct change change;
    struct buffer error = {0};
    int property = profile_find(unit->profile, name);
    if (property == NO_INDEX)
        return;
    if (unit->profile->properties[property].kind == KIND_TEXT)
        unit->cells[property].value = value_from_text(text, strlen(text));
    else if (spelling_parse(unit->device, property, text, &change, &error))
        unit->cells[property].value = value_of(change.fields[0]);
    buffer_free(&error);
}

bool unit_spend(struct unit *unit, enum option option)
{
    if (!unit->options[option])
        return false;
    unit->options[option]--;
    return true;
}

void unit_set(struct unit *unit, int property, int32_t value, time_us at)
{
    struct cell *cell = &unit->cells[property];
    int32_t before = cell->value.fields[0];
    *cell = (struct cell){.value = value_of(value), .pending_at = NEVER, .reaction = cell->reaction};
    struct buffer text = {0};
    buffer_printf(&text, "%s ", unit->profile->properties[property].name);
    spelling_format(unit->device, property, &cell->value, &text);
    unit_event(unit, "set", text.data, text.length, at);
    buffer_free(&text);
    if (property == unit->profile->power && value != before) {
        unit->warm_at = value == SWITCH_ON ? at + from_ms(unit->options[OPTION_WARM_UP_MS]) : 0;
        unit->cool_at = value == SWITCH_OFF ? at + from_ms(unit->options[OPTION_COOL_DOWN_MS]) : 0;
        unit->deaf_until = later(unit->deaf_until, unit->warm_at);
    }
    if (unit->model->changed && value != before)
        unit->model->changed(unit, property, before, at);
}

void unit_set_lagging(struct unit *unit, int property, int32_t value, time_us at)
{
    if (!unit->options[OPTION_LAG_MS]) {
        unit_set(unit, property, value, at);
        return;
    }
    unit->cells[property].pending = value;
    unit->cells[property].pending_at = at + from_ms(unit->options[OPTION_LAG_MS]);
    unit->pending_at = earlier(unit->pending_at, unit->cells[property].pending_at);
}

void unit_write(struct unit *unit, int property, int32_t value, time_us at)
{
    if (!unit_spend(unit, OPTION_IGNORE_SETS))
        unit_set_lagging(unit, property, value, at);
}

static void catch_up(struct unit *unit, time_us at)
{
    if (unit->pending_at > at)
        return;
    unit->pending_at = NEVER;
    for (int i = 0; i < unit->profile->property_count; i++) {
        if (unit->cells[i].pending_at <= at)
            unit_set(unit, i, unit->cells[i].pending, unit->cells[i].pending_at);
        unit->pending_at = earlier(unit->pending_at, unit->cells[i].pending_at);
    }
}

int32_t unit_get(struct unit *unit, int property, time_us at)
{
    catch_up(unit, at);
    return unit->cells[property].value.fields[0];
}

int32_t unit_get_coming(struct unit *unit, int property, time_us at)
{
    int32_t value = unit_get(unit, property, at);
    return unit->cells[property].pending_at == NEVER ? value : unit->cells[property].pending;
}

struct value unit_value(struct unit *unit, int property, time_us at)
{
    struct value value = unit->cells[property].value;
    for (int i = 0; i < profile_field_count(unit->profile, property); i++)
        value.fields[i] = unit_get(unit, profile_field(unit->profile, property, i), at);
    return value;
}

/* The code that says that it is warming up, cooling down or otherwise busy; NULL if it is not, or has none. */
static const struct code *transit_code(const struct unit *unit, int property, time_us at)
{
    const struct codes *transits = unit->profile->properties[property].transits;
    if (at < unit->cool_at)
        return transits[TRANSIT_COOLING].count && unit->options[OPTION_COOLING] == COOLING_CODE
                   ? transits[TRANSIT_COOLING].items
                   : NULL;
    if (at < unit->warm_at && transits[TRANSIT_WARMING].count)
        return transits[TRANSIT_WARMING].items;
    return at < unit->deaf_until && transits[TRANSIT_CHANGING].count ? transits[TRANSIT_CHANGING].items : NULL;
}

/* Whether each property that shares this one's read, and knows the code, holds what the code says. */
static bool suits_siblings(struct unit *unit, const struct property *property, struct code code, time_us at)
{
    for (int i = 0; i < unit->profile->property_count; i++) {
        const struct property *sibling = &unit->profile->properties[i];
        if (!sibling->get || sibling->same_read != property->same_read)
            continue;
        int choice = property_choice_by_code(sibling, code);
        if (choice != NO_INDEX && choice != unit_get(unit, i, at))
            return false;
    }
    return true;
}

/* One code may stand for two values, such as "picture off, sound on". */
static struct code choice_code(struct unit *unit, const struct property *property, int32_t value, time_us at)
{
    struct codes reads = property->choices[value].reads;
    for (int i = 0; i < reads.count && reads.count > 1; i++)
        if (suits_siblings(unit, property, reads.items[i], at))
            return reads.items[i];
    return reads.items[0];
}

struct code unit_read_code(struct unit *unit, int index, time_us at)
{
    const struct property *property = &unit->profile->properties[index];
    const struct cell *cell = &unit->cells[index];
    int32_t value = unit_get(unit, index, at);
    const struct code *transit = transit_code(unit, index, at);
    if (transit)
        return *transit;
    if (cell->forced)
        return (struct code){*cell->forced_text ? cell->forced_text : NULL, cell->forced_code};
    if (property->kind == KIND_TEXT)
        return (struct code){.text = cell->value.text};
    return property->choice_count ? choice_code(unit, property, value, at) : (struct code){.number = value};
}

void unit_switch_mains(struct unit *unit, bool on, time_us at)
{
    int power = unit->profile->power != NO_INDEX ? unit->profile->power : unit->profile->power_switch;
    if (on) {
        if (unit->booted_at == NEVER)
            unit->booted_at = at + from_ms(unit->options[OPTION_BOOT_MS]);
        return;
    }
    catch_up(unit, at);
    for (int i = 0; i < unit->profile->property_count; i++)
        unit->cells[i].pending_at = NEVER;
    if (power != NO_INDEX)
        unit_set(unit, power, SWITCH_OFF, at);
    cable_withdraw(&unit->line->out, unit->position, at);
    unit->booted_at = NEVER;
    unit->deaf_until = unit->warm_at = unit->cool_at = unit->replied_until = 0;
    unit->input_length = 0;
}

static enum reaction react_in_standby(struct unit *unit, int property, bool is_read, bool wakes)
{
    bool is_power = property == unit->profile->power;
    if (wakes)
        return unit_spend(unit, OPTION_LOSE_WAKE) ? REACTION_IGNORE : REACTION_SERVE;
    switch (unit->options[OPTION_STANDBY]) {
    case STANDBY_AWAKE:
        return REACTION_SERVE;
    case STANDBY_SILENT:
        return REACTION_IGNORE;
    case STANDBY_REFUSE:
        return is_power && !is_read ? REACTION_SERVE : REACTION_REFUSE;
    default:
        return is_power ? REACTION_SERVE : unit->model->refuses_in_standby ? REACTION_REFUSE : REACTION_IGNORE;
    }
}

enum reaction unit_react(struct unit *unit, int property, bool is_read, bool wakes, time_us at)
{
    int power = unit->profile->power;
    catch_up(unit, at);
    if (at < unit->deaf_until || at < unit->cool_at)
        return is_read && transit_code(unit, property, at) ? REACTION_SERVE : REACTION_IGNORE;
    enum reaction reaction = unit->cells[property].reaction;
    if (reaction == REACTION_SERVE && power != NO_INDEX && unit_get(unit, power, at) == SWITCH_OFF)
        reaction = react_in_standby(unit, property, is_read, wakes);
    if (reaction == REACTION_SERVE &&
        ((is_read && unit->options[OPTION_REFUSE_READS]) || unit_spend(unit, OPTION_REFUSE)))
        return REACTION_REFUSE;
    return reaction;
}
