/* One property of a profile. Keys that are left out keep what the extended profile gave them. */
#include "av2mqtt/base/hint.h"
#include "av2mqtt/base/text.h"
#include "av2mqtt/config/entries.h"

#include <string.h>

enum { CHOICES_MAX = 512, SPELL_MAX_MS = 10 * 60 * 1000, CROSSPOINT = KIND_GROUP + 1 };

static struct code read_code(const struct reader *reader, node *at)
{
    if (config_setting_is_number(at))
        return (struct code){.number = read_int(reader, at, -1000000, 1000000, 0)};
    return (struct code){.text = read_text(reader, at, "")};
}

/* The entries of a list from `first` on, or a single code. */
static struct codes read_codes(const struct reader *reader, node *at, int first)
{
    bool is_list = config_setting_is_list(at);
    struct codes codes = {.count = is_list ? config_setting_length(at) - first : 1};
    codes.items = arena_array(reader->arena, codes.count, sizeof(struct code));
    for (int i = 0; i < codes.count; i++)
        codes.items[i] = read_code(reader, is_list ? element(at, first + i) : at);
    return codes;
}

/* The first code is written. Those after it are read; without any, the first is read too. */
static void assign_codes(struct choice *choice, struct codes codes)
{
    choice->write = codes.items[0];
    choice->reads = codes.count > 1 ? (struct codes){codes.items + 1, codes.count - 1} : codes;
}

static void read_options(const struct reader *reader, node *list, struct property *property, bool adds)
{
    int count = read_list(reader, list), kept = adds ? property->choice_count : 0;
    const struct choice *before = property->choices;
    if (kept + count > CHOICES_MAX)
        complain(reader, list, "a property has at most %d options", CHOICES_MAX);
    property->choices = arena_array(reader->arena, kept + count, sizeof(struct choice));
    for (property->choice_count = 0; property->choice_count < kept; property->choice_count++)
        property->choices[property->choice_count] = before[property->choice_count];
    for (int i = 0; i < count && kept + i < CHOICES_MAX; i++) {
        node *at = element(list, i);
        if (!config_setting_is_list(at) || config_setting_length(at) < 2) {
            complain(
                reader, at,
                "each option is a name and its code, as in options = ( (\"HDMI1\", \"30\"), (\"HDMI2\", \"A0\") );");
            continue;
        }
        struct choice choice = {.name = read_label(reader, element(at, 0), "?"), .is_added = adds};
        assign_codes(&choice, read_codes(reader, at, 1));
        if (text_same_name(choice.name, "none"))
            complain(reader, at, "no option can be called \"None\", which stands for an unknown value; try \"Off\"");
        for (int k = 0; k < property->choice_count; k++)
            if (text_same_name(property->choices[k].name, choice.name))
                complain(reader, at, "duplicate option \"%s\"; letter case, spaces, - and _ make no difference",
                         choice.name);
        property->choices[property->choice_count++] = choice;
    }
}

static void read_switch(const struct reader *reader, node *group, struct property *property)
{
    static const char *const keys[] = {"off", "on"}, *const names[] = {"OFF", "ON"};
    if (!property->choice_count) {
        property->choices = arena_array(reader->arena, property->choice_count = COUNT(keys), sizeof(struct choice));
        for (int i = 0; i < COUNT(keys); i++) {
            struct code *code = arena_new(reader->arena, sizeof *code);
            code->number = i;
            property->choices[i] = (struct choice){.name = names[i], .write = *code, .reads = {code, 1}};
        }
    }
    for (int i = 0; i < COUNT(keys); i++) {
        node *at = member(group, keys[i]);
        struct codes codes = at ? read_codes(reader, at, 0) : (struct codes){0};
        if (codes.count)
            assign_codes(&property->choices[i], codes);
        else if (at)
            complain(reader, at, "%s needs a code", keys[i]);
    }
}

static struct choice *find_choice(const struct reader *reader, node *at, const struct property *property,
                                  const char *name)
{
    struct hint hint = {.given = name};
    struct buffer error = {0};
    for (int i = 0; i < property->choice_count; i++)
        if (text_same_name(property->choices[i].name, name))
            return &property->choices[i];
    for (int i = 0; i < property->choice_count; i++)
        hint_offer(&hint, property->choices[i].name);
    hint_finish(&hint, "option", &error);
    complain_with(reader, at, &error);
    return NULL;
}

static void adjust_choices(const struct reader *reader, node *group, struct draft *draft)
{
    struct property *property = &draft->property;
    node *without = member(group, "without"), *everyday = member(group, "everyday"),
         *busy = member(group, "busy_after");
    struct strings names = read_strings(reader, without, (struct strings){0});
    for (int i = 0; i < names.count; i++) {
        struct choice *choice = draft->crosspoint ? NULL : find_choice(reader, without, property, names.items[i]);
        if (draft->crosspoint && !(draft->lacks_off = text_same_name(names.items[i], "Off")))
            complain(reader, without, "a crosspoint can only be without \"Off\"");
        if (choice)
            memmove(choice, choice + 1,
                    (size_t)(property->choices + --property->choice_count - choice) * sizeof *choice);
    }
    names = read_strings(reader, everyday, (struct strings){0});
    for (int i = 0; i < names.count; i++) {
        struct choice *choice = find_choice(reader, everyday, property, names.items[i]);
        if (choice)
            choice->everyday = true;
    }
    for (int i = 0, count = read_list(reader, busy); i < count; i++) {
        node *pair = element(busy, i);
        struct choice *choice = read_pair(reader, pair, "(\"ON\", 15000)")
                                    ? find_choice(reader, pair, property, read_text(reader, element(pair, 0), ""))
                                    : NULL;
        if (choice)
            choice->busy_ms = read_int(reader, element(pair, 1), 0, SPELL_MAX_MS, 0);
    }
}

static void read_button_labels(const struct reader *reader, node *list, struct property *property)
{
    for (int i = 0, count = read_list(reader, list); i < count; i++) {
        node *pair = element(list, i);
        struct choice *choice = read_pair(reader, pair, "(\"user1\", \"User 1\")")
                                    ? find_choice(reader, pair, property, read_text(reader, element(pair, 0), ""))
                                    : NULL;
        if (choice)
            choice->button_label = read_label(reader, element(pair, 1), NULL);
    }
}

static void read_transits(const struct reader *reader, node *group, struct property *property)
{
    static const char *const keys[TRANSIT_COUNT] = {NULL, "changing", "warming", "cooling", "fault"};
    for (int transit = TRANSIT_CHANGING; transit < TRANSIT_COUNT; transit++)
        if (member(group, keys[transit]))
            property->transits[transit] = read_codes(reader, member(group, keys[transit]), 0);
}

static void read_fields(const struct reader *reader, node *group, struct draft *draft)
{
    if (!read_group(reader, group, NULL))
        return;
    int count = config_setting_length(group);
    draft->field_names =
        (struct strings){arena_array(reader->arena, count, sizeof(char *)), count, reader_origin(reader, group)};
    draft->field_properties =
        (struct strings){arena_array(reader->arena, count, sizeof(char *)), count, reader_origin(reader, group)};
    for (int i = 0; i < count; i++) {
        draft->field_names.items[i] = arena_text(reader->arena, config_setting_name(element(group, i)));
        draft->field_properties.items[i] = read_text(reader, element(group, i), "");
    }
}

void read_inheritable(const struct reader *reader, node *group, struct draft *draft)
{
    struct property *property = &draft->property;
    property->busy_ms = read_int(reader, member(group, "busy_ms"), 0, SPELL_MAX_MS, property->busy_ms);
    property->confirm_ms = read_int(reader, member(group, "confirm_ms"), 0, SPELL_MAX_MS, property->confirm_ms);
    draft->has_busy |= member(group, "busy_ms") != NULL;
    draft->has_confirm |= member(group, "confirm_ms") != NULL;
}

static void read_kind(const struct reader *reader, node *at, struct draft *draft)
{
    static const char *const kinds[] = {"switch", "number", "select", "action", "text", "group", "crosspoint", NULL};
    node *given = draft->has_kind ? member(at, "kind") : required(reader, at, "kind");
    if (!given)
        return;
    int kind = read_word(reader, given, kinds, KIND_TEXT);
    if (draft->crosspoint != (kind == CROSSPOINT))
        draft->crosspoint = draft->per_output = kind == CROSSPOINT;
    if (draft->crosspoint)
        kind = KIND_SELECT;
    if ((enum kind)kind != draft->property.kind)
        draft->property.choice_count = 0;
    draft->property.kind = (enum kind)kind;
    draft->has_kind = true;
}

static void check_keys_fit_kind(const struct reader *reader, node *group, const struct draft *draft)
{
    enum { LISTED = 1 << KIND_SELECT | 1 << KIND_ACTION, SWITCH = 1 << KIND_SWITCH, NUMBER = 1 << KIND_NUMBER };
    static const struct {
        const char *key;
        int kinds;
    } limited[] = {
        {"options", LISTED},
        {"more_options", LISTED},
        {"per_output", ~(1 << KIND_GROUP)},
        {"without", LISTED | 1 << CROSSPOINT},
        {"button_labels", 1 << KIND_ACTION},
        {"on", SWITCH},
        {"off", SWITCH},
        {"wakes", SWITCH},
        {"warming", SWITCH},
        {"cooling", SWITCH},
        {"fault", SWITCH},
        {"min", NUMBER},
        {"max", NUMBER},
        {"step", NUMBER},
        {"tolerance", NUMBER},
        {"fields", 1 << KIND_GROUP},
        {"set", LISTED | SWITCH | NUMBER | 1 << CROSSPOINT},
        {"get", ~(1 << KIND_ACTION | 1 << KIND_GROUP)},
    };
    for (int i = 0; i < COUNT(limited) && draft->has_kind; i++)
        if (member(group, limited[i].key) &&
            !(limited[i].kinds >> (draft->crosspoint ? CROSSPOINT : (int)draft->property.kind) & 1))
            complain(reader, member(group, limited[i].key), "%s does not apply to a property of kind \"%s\"",
                     limited[i].key, draft->crosspoint ? "crosspoint" : kind_names[draft->property.kind]);
}

static void read_behaviour(const struct reader *reader, node *at, struct property *property)
{
    static const char *const polls[] = {"slow", "fast", NULL}, *const displays[] = {"everyday", "setting", "rare",
                                                                                    NULL};
    property->label = read_label(reader, member(at, "label"), property->label);
    property->unit = read_label(reader, member(at, "unit"), property->unit);
    property->icon = read_label(reader, member(at, "icon"), property->icon);
    property->device_class = read_label(reader, member(at, "device_class"), property->device_class);
    property->display = (enum display)read_word(reader, member(at, "show"), displays, (int)property->display);
    property->fast = read_word(reader, member(at, "poll"), polls, property->fast);
    property->context = read_bool(reader, member(at, "context"), property->context);
    property->wakes = read_bool(reader, member(at, "wakes"), property->wakes);
    property->transient = read_bool(reader, member(at, "transient"), property->transient);
    property->guarded = read_bool(reader, member(at, "guarded"), property->guarded);
}

/* false takes away what an extended profile gave. */
static const char *read_template(const struct reader *reader, node *at, const char *fallback)
{
    bool is_false = at && config_setting_type(at) == CONFIG_TYPE_BOOL && !config_setting_get_bool(at);
    return is_false ? NULL : read_text(reader, at, fallback);
}

static const char *const KEYS[] = {
    "kind",      "set",        "get",           "options",      "without",    "on",        "off",
    "changing",  "warming",    "cooling",       "fault",        "min",        "max",       "step",
    "tolerance", "fields",     "poll",          "context",      "wakes",      "transient", "guarded",
    "busy_ms",   "busy_after", "confirm_ms",    "label",        "unit",       "icon",      "device_class",
    "show",      "everyday",   "button_labels", "more_options", "per_output", NULL,
};

void read_property(const struct reader *reader, node *at, struct draft *draft)
{
    struct property *property = &draft->property;
    if (draft->is_extra && member(at, "kind"))
        *draft = (struct draft){0};
    if (!property->name) {
        const char *name = arena_text(reader->arena, config_setting_name(at));
        *property = (struct property){
            .name = name, .label = label_from_name(reader, name), .step = 1, .group = NO_INDEX, .fast = true};
        check_name(reader, at, name);
    }
    property->origin = reader_origin(reader, at);
    if (!entries_check_group(reader, at, KEYS, PLACE_PROPERTY))
        return;
    int problems_before = reader->problems->count;
    read_kind(reader, at, draft);
    if (reader->problems->count == problems_before)
        check_keys_fit_kind(reader, at, draft);
    read_behaviour(reader, at, property);
    read_inheritable(reader, at, draft);
    if (member(at, "set"))
        property->set_origin = reader_origin(reader, member(at, "set"));
    if (member(at, "get"))
        property->get_origin = reader_origin(reader, member(at, "get"));
    property->set = read_template(reader, member(at, "set"), property->set);
    property->get = read_template(reader, member(at, "get"), property->get);
    draft->per_output = read_bool(reader, member(at, "per_output"), draft->per_output);
    property->entries = entries_read(reader, at, PLACE_PROPERTY, property->entries);
    read_transits(reader, at, property);
    draft->minimum = read_real(reader, member(at, "min"), draft->minimum);
    draft->maximum = read_real(reader, member(at, "max"), draft->maximum);
    property->step = read_real(reader, member(at, "step"), property->step);
    draft->tolerance = read_real(reader, member(at, "tolerance"), draft->tolerance);
    read_fields(reader, member(at, "fields"), draft);
    if (property->kind == KIND_SWITCH)
        read_switch(reader, at, property);
    else if (member(at, "options"))
        read_options(reader, member(at, "options"), property, false);
    if (property->kind != KIND_SWITCH && member(at, "more_options"))
        read_options(reader, member(at, "more_options"), property, true);
    adjust_choices(reader, at, draft);
    read_button_labels(reader, member(at, "button_labels"), property);
}
