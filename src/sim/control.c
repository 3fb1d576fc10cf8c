#include "av2mqtt/sim/control.h"

#include "av2mqtt/base/hint.h"
#include "av2mqtt/base/text.h"
#include "av2mqtt/drivers/driver.h"
#include "av2mqtt/model/spelling.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char ANSWERING[] = "kramer text binary";

const struct sim_option sim_options[OPTION_COUNT + 1] = {
    [OPTION_MUTE] = {"mute", NULL, "off|on", "hear and say nothing, as with the RS-232 cable pulled"},
    [OPTION_DROP] = {"drop", NULL, NULL, "lose the Nth reply from now"},
    [OPTION_DELAY_MS] = {"delay-ms", NULL, NULL, "delay every reply"},
    [OPTION_LATE_MS] = {"late-ms", NULL, NULL, "delay the next reply"},
    [OPTION_SPLIT_MS] = {"split-ms", NULL, NULL, "pause between the bytes of a reply"},
    [OPTION_NOISE] = {"noise", NULL, NULL, "put noise before the next N replies"},
    [OPTION_IGNORE_SETS] = {"ignore-sets", NULL, NULL, "accept the next N sets, and keep the old value"},
    [OPTION_LAG_MS] = {"lag-ms", NULL, NULL, "go on reporting the old value this long after a set"},
    [OPTION_REFUSE] = {"refuse", ANSWERING, NULL, "answer the next N requests with an error"},
    [OPTION_REFUSE_READS] = {"refuse-reads", ANSWERING, "off|on", "answer every read with an error"},
    [OPTION_BOOT_MS] = {"boot-ms", NULL, NULL, "be deaf this long after the mains comes on"},
    [OPTION_LOSE_WAKE] = {"lose-wake", ANSWERING, NULL, "lose the next N power-on requests in standby"},
    [OPTION_COOL_DOWN_MS] = {"cool-down-ms", ANSWERING, NULL, "obey nothing this long after power-off"},
    [OPTION_COOLING] = {"cooling", ANSWERING, "code|silent", "whether the profile's cooling code is reported"},
    [OPTION_WARM_UP_MS] = {"warm-up-ms", ANSWERING, NULL, "be busy this long after power-on or a factory reset"},
    [OPTION_STANDBY] = {"standby", ANSWERING, "power-only|silent|awake|refuse", "what answers in standby"},
    [OPTION_ECHO] = {"echo", "kramer text", "off|on", "echo each request"},
    [OPTION_PUSH] = {"push", ANSWERING, "off|on|as-get", "report front-panel changes unasked"},
    [OPTION_SAVE_MS] = {"save-ms", "kramer", NULL, "be deaf this long for each set"},
    [OPTION_SAVE] = {"save", "kramer", "after|before", "save after the reply, or before it"},
    [OPTION_LINE_END] = {"line-end", "kramer", "cr|lf|crlf", "how lines end"},
    [OPTION_PADDING] = {"padding", "kramer", "off|on", "add blank lines, and a space before line ends"},
    [OPTION_PROMPT] = {"prompt", "kramer", "before|after|none", "where > stands in relation to Done"},
    [OPTION_DONE] = {"done", "kramer", "after|before|late|none", "where Done stands in relation to the Z line"},
    [OPTION_DONE_CASE] = {"done-case", "kramer", "title|upper|lower", "how Done is written"},
    [OPTION_ERROR] = {"error", "kramer", "err|range|unknown|silence", "how errors are reported"},
    [OPTION_MIN_GAP_MS] = {"min-gap-ms", "kramer", NULL, "refuse a request that comes sooner after a reply"},
    [OPTION_FIRMWARE] = {"firmware", "kramer", "new|old", "old firmware does not answer the functions added in KI2.42"},
    [OPTION_REPLY_FORMAT] = {"reply-format", "ledsync", "byte|ascii|ascii-crlf|hex", "how a reply is encoded"},
    [OPTION_EARLY] = {"early", "ledsync", "report|drop", "what becomes of a frame that breaks a silence"},
};

static bool applies(const struct sim_option *option, const struct unit *unit)
{
    return !option->drivers || strstr(option->drivers, unit->profile->driver->name);
}

static bool parse_option_value(const struct sim_option *option, const char *text, int *value)
{
    if (!option->words)
        return text_to_int(text, 0, 3600 * 1000, value);
    int index = 0;
    for (const char *word = option->words; *word; index++) {
        size_t length = strcspn(word, "|");
        if (strlen(text) == length && strncmp(word, text, length) == 0) {
            *value = index;
            return true;
        }
        word += length + (word[length] != '\0');
    }
    return false;
}

static bool set_option(struct unit *unit, const char *name, const char *text, struct buffer *error)
{
    for (int i = 0; i < OPTION_COUNT; i++) {
        const struct sim_option *option = &sim_options[i];
        if (!applies(option, unit) || !text_same(option->name, name))
            continue;
        if (parse_option_value(option, text, &unit->options[i]))
            return true;
        buffer_printf(error, "%s takes %s", name, option->words ? option->words : "a number from 0 to 3600000");
        return false;
    }
    struct hint hint = {.given = name};
    for (int i = 0; i < OPTION_COUNT; i++)
        if (applies(&sim_options[i], unit))
            hint_offer(&hint, sim_options[i].name);
    hint_finish(&hint, "option", error);
    return false;
}

static bool force_code(struct unit *unit, const char *name, const char *text, struct buffer *error)
{
    int index = profile_require(unit->profile, name, error), number = 0;
    if (index == NO_INDEX)
        return false;
    const struct property *property = &unit->profile->properties[index];
    struct cell *cell = &unit->cells[index];
    bool is_text = property->kind == KIND_TEXT || (property->choice_count && property->choices[0].reads.count &&
                                                   property->choices[0].reads.items[0].text);
    if (is_text ? !*text || strlen(text) >= sizeof cell->forced_text : !text_to_int(text, -1000000, 1000000, &number)) {
        buffer_add_text(error, is_text ? "the code must be text of 1 to 63 bytes" : "the code must be a whole number");
        return false;
    }
    cell->forced = true;
    cell->forced_code = number;
    snprintf(cell->forced_text, sizeof cell->forced_text, "%s", is_text ? text : "");
    return true;
}

static bool set_reaction(struct unit *unit, const char *name, enum reaction reaction, struct buffer *error)
{
    int property = profile_require(unit->profile, name, error);
    if (property != NO_INDEX)
        unit->cells[property].reaction = reaction;
    return property != NO_INDEX;
}

static bool switch_mains(struct unit *unit, const char *text, time_us now, struct buffer *error)
{
    if (!text_same(text, "on") && !text_same(text, "off")) {
        buffer_add_text(error, "mains takes off|on");
        return false;
    }
    unit_switch_mains(unit, text_same(text, "on"), now);
    return true;
}

static bool use_front_panel(struct unit *unit, const char *name, const char *text, time_us now, struct buffer *error)
{
    int property = profile_require(unit->profile, name, error);
    struct change change;
    if (property == NO_INDEX)
        return false;
    if (unit->profile->properties[property].kind == KIND_TEXT) {
        unit_preset(unit, name, text);
    } else if (!spelling_parse(unit->device, property, text, &change, error)) {
        return false;
    } else if (change.operation != OPERATION_SET || unit->profile->properties[property].kind == KIND_ACTION) {
        buffer_add_text(error, "the front panel takes a property that holds a value, and that value");
        return false;
    } else {
        for (int i = 0; i < profile_field_count(unit->profile, property); i++)
            unit_set(unit, profile_field(unit->profile, property, i), change.fields[i], now);
    }
    if (unit->options[OPTION_PUSH] && unit->model->push)
        unit->model->push(unit, property, now);
    return true;
}

static void show_state(struct unit *unit, time_us now)
{
    struct buffer text = {0};
    for (int i = 0; i < unit->profile->property_count; i++) {
        if (unit->profile->properties[i].kind == KIND_ACTION || unit->profile->properties[i].derived)
            continue;
        struct value value = unit_value(unit, i, now);
        buffer_printf(&text, "%s%s=", text.length ? "; " : "", unit->profile->properties[i].name);
        spelling_format(unit->device, i, &value, &text);
    }
    unit_event(unit, "state", buffer_text(&text), text.length, now);
    buffer_free(&text);
}

bool control_apply(struct unit *unit, const char *word, const char *rest, time_us now, struct buffer *error)
{
    char *copy = memory_text(rest), *value = copy;
    bool has_name = text_same(word, "option") || text_same(word, "code") || text_same(word, "set"), done = true;
    const char *name = has_name ? text_take_word(&value) : word;
    const char *verb = profile_find(unit->profile, word) == NO_INDEX ? word : NULL; /* a property may be called mains */
    if (text_same(word, "state"))
        show_state(unit, now);
    else if (text_same(word, "option"))
        done = set_option(unit, name, value, error);
    else if (text_same(word, "code"))
        done = force_code(unit, name, value, error);
    else if (text_same(verb, "mains"))
        done = switch_mains(unit, value, now, error);
    else if (text_same(verb, "refuse"))
        done = set_reaction(unit, value, REACTION_REFUSE, error);
    else if (text_same(verb, "lack"))
        done = set_reaction(unit, value, REACTION_IGNORE, error);
    else if (text_same(verb, "restore"))
        done = set_reaction(unit, value, REACTION_SERVE, error);
    else
        done = use_front_panel(unit, name, value, now, error);
    free(copy);
    return done;
}
