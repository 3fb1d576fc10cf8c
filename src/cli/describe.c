#include "av2mqtt/base/text.h"
#include "av2mqtt/cli/cli.h"
#include "av2mqtt/drivers/driver.h"
#include "av2mqtt/hub/json.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const struct profile_shape DEFAULT_SHAPE = {.address = NO_INDEX};

static char *title(const struct profile *profile)
{
    const char *maker = profile->manufacturer ? profile->manufacturer : "";
    return text_format("%s%s%s", maker, *maker ? " " : "", profile->model ? profile->model : profile->name);
}

/* Whole words only, so that a mistyped name still gets its hint. */
static bool has_word(const char *text, const char *word)
{
    size_t length = strlen(word);
    for (const char *at = text; at && length && (at = strcasestr(at, word)); at++)
        if ((at == text || !isalnum((unsigned char)at[-1])) && !isalnum((unsigned char)at[length]))
            return true;
    return false;
}

static bool is_sought(const struct profile *profile, const char *word)
{
    char *name = title(profile), *kinds = text_format("%ss", profile->device_kind ? profile->device_kind : "other");
    bool is_found =
        !word || has_word(name, word) || has_word(profile->device_kind, word) || text_same_letters(kinds, word);
    free(name);
    free(kinds);
    return is_found;
}

static json_t *summary_of(const struct profile *profile)
{
    char *name = title(profile);
    json_t *summary = json_pack("{ss ss si si ss? ss so?}", "profile", profile->name, "device", name, "baud",
                                profile->format.baud, "properties", profile->property_count, "kind",
                                profile->device_kind, "evidence", evidence_names[profile->evidence], "lan_port",
                                profile->lan_port ? json_integer(profile->lan_port) : NULL);
    free(name);
    return summary;
}

static void add_row(struct table *table, const struct profile *profile)
{
    char *name = title(profile), *port = profile->lan_port ? text_format("%d", profile->lan_port) : memory_text("-");
    char *baud = profile_is_lan_only(profile) ? memory_text("-") : text_format("%d", profile->format.baud);
    table_add(table, "%s\t%s\t%s\t%d\t%s\t%s\t%s", profile->name, name, baud, profile->property_count,
              profile->device_kind ? profile->device_kind : "-", port, evidence_names[profile->evidence]);
    free(name);
    free(baud);
    free(port);
}

/* Those of a make or kind, or with NULL all. False, and nothing is printed, if there are none. */
static bool list_profiles(const char *word, bool as_json)
{
    struct table table = {0};
    json_t *list = json_array();
    table_add(&table, "PROFILE\tDEVICE\tBAUD\tPROPERTIES\tKIND\tLAN PORT\tEVIDENCE");
    for (const struct shipped_profile *shipped = shipped_profiles; shipped->name; shipped++) {
        struct settings *settings = cli_load_profile(shipped->name, DEFAULT_SHAPE);
        if (settings && is_sought(settings->devices[0].profile, word)) {
            add_row(&table, settings->devices[0].profile);
            json_array_append_new(list, summary_of(settings->devices[0].profile));
        }
        settings_free(settings);
    }
    bool has_any = json_array_size(list) > 0;
    if (has_any && as_json)
        cli_print_json(json_incref(list));
    else if (has_any)
        table_print(&table);
    buffer_free(&table.cells);
    json_decref(list);
    return has_any;
}

static void print_facts(const struct profile *profile)
{
    static const char *const evidence[] = {
        [EVIDENCE_DOCUMENTS] = "documents only",
        [EVIDENCE_EMULATOR] = "tested against someone else's emulator",
        [EVIDENCE_CAPTURE] = "tested in part against bytes that an owner has published",
        [EVIDENCE_HARDWARE] = "tested against a capture of hardware",
    };
    if (profile->lan_port)
        printf("LAN port: %d\n", profile->lan_port);
    if (profile->cabling)
        printf("Cabling: %s\n", profile->cabling);
    if (profile->evidence)
        printf("Evidence: %s\n", evidence[profile->evidence]);
    if (profile->source)
        printf("Source: %s\n", profile->source);
}

static void print_profile(const struct device_settings *device)
{
    const struct profile *profile = device->profile;
    const struct line_format *format = &profile->format;
    struct table table = {0};
    char *name = title(profile);
    printf("%s: %s driver, ", name, profile->driver->name);
    if (!profile_is_lan_only(profile))
        printf("%d %d%c%d, ", format->baud, format->data_bits, toupper(*parity_names[format->parity]),
               format->stop_bits);
    printf("gap %d ms, timeout %d ms\n", profile->gap_ms, profile->timeout_ms);
    print_facts(profile);
    table_add(&table, "\nPROPERTY\tKIND\tACCESS\tPOLL\tVALUES");
    for (int i = 0; i < profile->property_count; i++) {
        const struct property *property = &profile->properties[i];
        struct buffer values = {0};
        spelling_describe(device, i, &values);
        if (property->kind == KIND_NUMBER && property->step != 1)
            buffer_printf(&values, " in steps of %g", property->step);
        if (property->unit)
            buffer_printf(&values, " %s", property->unit);
        table_add(&table, "%s\t%s\t%s\t%s\t%s", property->name, kind_names[property->kind], property_access(property),
                  !property->readable ? "-"
                  : property->fast    ? "fast"
                                      : "slow",
                  buffer_text(&values));
        buffer_free(&values);
    }
    table_print(&table);
    free(name);
}

static bool names_a_profile(const char *word)
{
    const struct shipped_profile *shipped = shipped_profiles;
    while (shipped->name && !text_same_name(shipped->name, word))
        shipped++;
    return shipped->name || strpbrk(word, "/.");
}

int command_describe(const struct invocation *invocation)
{
    const char *word = invocation->argument_count ? invocation->arguments[0] : NULL;
    if (!word)
        return list_profiles(NULL, invocation->json) ? EXIT_SUCCESS : EXIT_FAILURE;
    if (!names_a_profile(word) && list_profiles(word, invocation->json))
        return EXIT_SUCCESS;
    struct settings *settings = cli_load_profile(word, DEFAULT_SHAPE);
    if (!settings)
        return EXIT_USAGE;
    if (invocation->json) {
        json_t *description = json_of_device(&settings->devices[0]),
               *summary = summary_of(settings->devices[0].profile);
        json_object_update_missing(description, summary);
        json_decref(summary);
        cli_print_json(description);
    } else {
        print_profile(&settings->devices[0]);
    }
    settings_free(settings);
    return EXIT_SUCCESS;
}
