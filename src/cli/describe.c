#include "av2mqtt/cli/cli.h"
#include "av2mqtt/drivers/driver.h"
#include "av2mqtt/hub/json.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>

static const struct profile_shape DEFAULT_SHAPE = {.address = NO_INDEX};

static char *title(const struct profile *profile)
{
    const char *maker = profile->manufacturer ? profile->manufacturer : "";
    return text_format("%s%s%s", maker, *maker ? " " : "", profile->model ? profile->model : profile->name);
}

static int list_profiles(bool as_json)
{
    struct table table = {0};
    json_t *list = json_array();
    table_add(&table, "PROFILE\tDEVICE\tBAUD\tPROPERTIES");
    for (const struct shipped_profile *shipped = shipped_profiles; shipped->name; shipped++) {
        struct settings *settings = cli_load_profile(shipped->name, DEFAULT_SHAPE);
        if (!settings)
            continue;
        const struct profile *profile = settings->devices[0].profile;
        char *name = title(profile);
        table_add(&table, "%s\t%s\t%d\t%d", profile->name, name, profile->format.baud, profile->property_count);
        json_array_append_new(list, json_pack("{ss ss si si}", "profile", profile->name, "device", name, "baud",
                                              profile->format.baud, "properties", profile->property_count));
        free(name);
        settings_free(settings);
    }
    if (as_json)
        cli_print_json(json_incref(list));
    else
        table_print(&table);
    buffer_free(&table.cells);
    json_decref(list);
    return EXIT_SUCCESS;
}

static void print_profile(const struct device_settings *device)
{
    const struct profile *profile = device->profile;
    const struct line_format *format = &profile->format;
    struct table table = {0};
    char *name = title(profile);
    printf("%s: %s driver, %d %d%c%d, gap %d ms, timeout %d ms\n", name, profile->driver->name, format->baud,
           format->data_bits, toupper(*parity_names[format->parity]), format->stop_bits, profile->gap_ms,
           profile->timeout_ms);
    if (profile->source)
        printf("Source: %s\n", profile->source);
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

int command_describe(const struct invocation *invocation)
{
    if (!invocation->argument_count)
        return list_profiles(invocation->json);
    struct settings *settings = cli_load_profile(invocation->arguments[0], DEFAULT_SHAPE);
    if (!settings)
        return EXIT_USAGE;
    if (invocation->json)
        cli_print_json(json_of_device(&settings->devices[0]));
    else
        print_profile(&settings->devices[0]);
    settings_free(settings);
    return EXIT_SUCCESS;
}
