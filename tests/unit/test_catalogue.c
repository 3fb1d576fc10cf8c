/* Holds every shipped profile to docs/vocabulary.md, and to the classes and units that Home Assistant accepts. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/io/system.h"
#include "support/testing.h"

#include <ctype.h>
#include <jansson.h>
#include <stdio.h>

enum { PAGE_MAX = 1 << 20 };

static char *vocabulary;
static json_t *device_classes;

static bool is_among(const char *name, const char *const *names)
{
    while (*names && !text_same(name, *names))
        names++;
    return *names;
}

/* The kinds in the name's row of the table, or NULL. */
static char *kinds_of(const char *name)
{
    char *quoted = text_format("`%s`", name), *kinds = NULL;
    for (const char *row = vocabulary; !kinds && (row = strstr(row, "\n| `")); row++) {
        const char *cell = strstr(row, " | ");
        if (memmem(row, (size_t)(cell - row), quoted, strlen(quoted)))
            kinds = text_format("%.*s", (int)strcspn(cell + 3, "|"), cell + 3);
    }
    free(quoted);
    return kinds;
}

static void check_name(const struct profile *profile, const struct property *property, struct problems *problems)
{
    static const char *const WITH_OWN_NAMES[] = {"vp720", "vp723", "vp724", "ledsync820c", NULL};
    char *name = property->output
                     ? text_format("%.*s_N", (int)(strrchr(property->name, '_') - property->name), property->name)
                     : text_format("%s", property->name);
    char *kinds = kinds_of(name);
    if (kinds ? !strstr(kinds, kind_names[property->kind]) : !is_among(profile->name, WITH_OWN_NAMES))
        problem_add(problems, property->origin, "the vocabulary has no %s called %s", kind_names[property->kind], name);
    free(kinds);
    free(name);
}

static bool is_accepted_by_home_assistant(const struct property *property)
{
    const char *entity = property->writable              ? kind_names[property->kind]
                         : property->kind == KIND_SWITCH ? "binary_sensor"
                                                         : "sensor";
    json_t *units = json_object_get(json_object_get(device_classes, entity), property->device_class);
    for (size_t i = 0; i < json_array_size(units); i++)
        if (text_same(json_string_value(json_array_get(units, i)), property->unit ? property->unit : ""))
            return true;
    return json_is_null(units);
}

static void check_traits(const struct property *property, struct problems *problems)
{
    static const char *const PASSING[] = {"mute", "blank", "freeze", NULL};
    if (is_among(property->name, PASSING) && !property->transient)
        problem_add(problems, property->origin, "%s is not transient", property->name);
    if (text_same(property->name, "input") && property->readable && !property->context)
        problem_add(problems, property->origin, "input is no context");
    if (text_same(property->name, "volume") && property->unit && !text_same(property->unit, "dB"))
        problem_add(problems, property->origin, "volume has the unit %s", property->unit);
    if (property->icon && !text_starts(property->icon, "mdi:"))
        problem_add(problems, property->origin, "%s is no icon", property->icon);
    if (property->device_class && !is_accepted_by_home_assistant(property))
        problem_add(problems, property->origin, "Home Assistant does not take the class and unit of %s",
                    property->name);
}

static bool is_misspelled_input(const char *name)
{
    static const char *const SOCKETS[] = {"HDMI",      "DisplayPort", "HDBaseT", "S-Video",
                                          "Component", "DVI",         "VGA",     "USB"};
    size_t length = strlen(name);
    while (length && isdigit((unsigned char)name[length - 1]))
        length--;
    char *stem = text_format("%.*s", (int)length, name);
    bool is_wrong = false;
    for (int i = 0; i < COUNT(SOCKETS); i++)
        is_wrong |= text_same_name(stem, SOCKETS[i]) && !text_same(stem, SOCKETS[i]);
    free(stem);
    return is_wrong;
}

static void check_options(const struct property *property, struct problems *problems)
{
    for (int i = 0; i < property->choice_count; i++) {
        const char *name = property->choices[i].name;
        if (text_same_letters(name, "none") || (text_same(property->name, "input") && is_misspelled_input(name)) ||
            (text_same(property->name, "key") && name[strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_")]))
            problem_add(problems, property->origin, "%s may not have the option \"%s\"", property->name, name);
    }
}

/* Gives all complaints, a line each. */
static char *check_profile(const char *name, bool lan)
{
    struct problems problems = {0};
    struct settings *settings =
        config_for_profile(name, (struct profile_shape){.address = NO_INDEX, .lan = lan}, read_test_file, &problems);
    if (!settings)
        return buffer_take(&problems.lines);
    const struct profile *profile = settings->devices[0].profile;
    if (!profile->manufacturer || !profile->model || !profile->device_kind || !profile->evidence || !profile->source ||
        !profile->cabling)
        problem_add(&problems, profile->origin, "it needs manufacturer, model, kind, evidence, source and cabling");
    for (const struct property *property = profile->properties;
         property < profile->properties + profile->property_count; property++) {
        if (!property->derived)
            check_name(profile, property, &problems);
        check_traits(property, &problems);
        check_options(property, &problems);
    }
    settings_free(settings);
    return buffer_take(&problems.lines);
}

TEST(every_profile_keeps_to_the_vocabulary_and_to_home_assistants_units)
{
    int faulty = 0;
    for (const struct shipped_profile *shipped = shipped_profiles; shipped->name; shipped++) {
        char *serial = check_profile(shipped->name, false), *lan = check_profile(shipped->name, true);
        fputs(*serial ? serial : lan, stderr);
        faulty += *serial || *lan;
        free(serial);
        free(lan);
    }
    assert_int_equal(faulty, 0);
}

TEST(each_departure_is_found)
{
    static const char *const CASES[][2] = {
        {"", "it needs manufacturer"},
        {"shutter = { kind = \"switch\"; set = \"S{value}\"; };", "no switch called shutter"},
        {"bass = { kind = \"switch\"; set = \"B{value}\"; };", "no switch called bass"},
        {"route = { kind = \"crosspoint\"; set = \"{value}>{output}\"; };", "no select called route_N"},
        {"mute = { kind = \"switch\"; set = \"M{value}\"; };", "mute is not transient"},
        {"input = { kind = \"select\"; get = \"I\"; reply = \"I{value}\"; options = ((\"TV\", 1)); };", "no context"},
        {"input = { kind = \"select\"; set = \"I{value}\"; options = ((\"HDMI 1\", 1)); };", "option \"HDMI 1\""},
        {"key = { kind = \"action\"; set = \"K{value}\"; options = ((\"Menu\", 1)); };", "option \"Menu\""},
        {"volume = { kind = \"number\"; set = \"V{value}\"; min = 0; max = 9; unit = \"%\"; };", "has the unit %"},
        {"signal = { kind = \"switch\"; set = \"S{value}\"; icon = \"plug\"; };", "plug is no icon"},
        {"signal = { kind = \"switch\"; set = \"S{value}\"; device_class = \"connectivity\"; };", "does not take"},
        {"bass = { kind = \"number\"; set = \"B{value}\"; min = 0; max = 9; device_class = \"speed\"; unit = \"dB\"; "
         "};",
         "does not take"},
    };
    for (int i = 0; i < COUNT(CASES); i++) {
        char *text = text_format("driver = \"text\"; inputs = 2; outputs = 2; properties = { %s "
                                 "model = { kind = \"text\"; get = \"N\"; reply = \"N{value}\"; }; };",
                                 CASES[i][0]);
        put_test_file("own.conf", text, strlen(text));
        char *complaints = check_profile("own.conf", false);
        assert_contains(complaints, CASES[i][1]);
        free(complaints);
        free(text);
    }
}

static int read_rules(void **state)
{
    struct buffer page = {0};
    (void)state;
    int error = system_read_file("docs/vocabulary.md", PAGE_MAX, &page);
    vocabulary = buffer_take(&page);
    device_classes = json_load_file("tests/interop/device_classes.json", 0, NULL);
    return error || !device_classes;
}

static int free_rules(void **state)
{
    (void)state;
    free(vocabulary);
    json_decref(device_classes);
    return 0;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_profile_keeps_to_the_vocabulary_and_to_home_assistants_units),
        cmocka_unit_test(each_departure_is_found),
    };
    return cmocka_run_group_tests(tests, read_rules, free_rules);
}
