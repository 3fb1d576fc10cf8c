/* How the commands speak to a person or a script. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/cli/cli.h"
#include "av2mqtt/hub/json.h"
#include "av2mqtt/io/http.h"
#include "av2mqtt/io/system.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { COLUMNS_MAX = 8, COLUMN_GAP = 2 };

int cli_fail(int status, const char *format, ...)
{
    struct buffer error = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&error, format, arguments);
    va_end(arguments);
    return cli_fail_with(status, &error);
}

int cli_fail_with(int status, struct buffer *error)
{
    fflush(stdout);
    fprintf(stderr, "av2mqtt: %s\n", buffer_text(error));
    buffer_free(error);
    return status;
}

/* A backup on a full disk must not pass for a good one. */
int cli_flush(int status)
{
    return fflush(stdout) == 0 && !ferror(stdout) ? status : cli_fail(EXIT_FAILURE, "cannot write to standard output");
}

static struct settings *report(struct settings *settings, struct problems *problems)
{
    fputs(buffer_text(&problems->lines), stderr);
    buffer_free(&problems->lines);
    return settings;
}

struct settings *cli_load(const char *file)
{
    struct problems problems = {0};
    struct settings *settings = config_load(file, system_read_file, &problems);
    if (settings)
        http_check_certificate(&settings->web, &problems);
    if (problems.count)
        settings_free(settings);
    return report(problems.count ? NULL : settings, &problems);
}

/* The gateway runs on after a failed reload, and must stay within reach. */
struct settings *cli_load_needed(const char *file, enum config_part needed)
{
    struct settings *settings = cli_load(file);
    if (settings)
        return settings;
    struct problems problems = {0};
    settings = config_load_part(file, needed, system_read_file, &problems);
    buffer_free(&problems.lines);
    if (settings)
        fputs(needed == CONFIG_BROKER ? "av2mqtt: the file has mistakes; asking the running gateway all the same\n"
                                      : "av2mqtt: going on, as this command does not need that part of the file\n",
              stderr);
    return settings;
}

struct settings *cli_load_profile(const char *profile, struct profile_shape shape)
{
    struct problems problems = {0};
    return report(config_for_profile(profile, shape, system_read_file, &problems), &problems);
}

void cli_print_json(json_t *json)
{
    json_dumpf(json, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(15));
    putchar('\n');
    json_decref(json);
}

void cli_add_value(struct buffer *out, json_t *value)
{
    char *text = json_is_object(value) ? json_finish(json_incref(value)) : json_scalar_text(value);
    buffer_add_text(out, text ? text : "None");
    free(text);
}

void cli_add_frame(struct buffer *out, const char *hex, bool is_binary)
{
    struct buffer bytes = {0};
    for (char *end; *hex; hex = end) {
        long byte = strtol(hex, &end, 16);
        if (end == hex)
            break;
        buffer_add_byte(&bytes, (uint8_t)byte);
    }
    buffer_add_frame(out, buffer_text(&bytes), bytes.length, is_binary);
    buffer_free(&bytes);
}

void table_add(struct table *table, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&table->cells, format, arguments);
    va_end(arguments);
    buffer_add_byte(&table->cells, '\n');
}

static int width_of(const char *cell, size_t length)
{
    int width = 0;
    for (size_t i = 0; i < length; i++)
        width += (cell[i] & 0xC0) != 0x80;
    return width;
}

void table_print(struct table *table)
{
    int widths[COLUMNS_MAX] = {0};
    for (int printing = 0; printing <= 1; printing++) {
        int column = 0, owed = 0;
        for (const char *cell = buffer_text(&table->cells); *cell;) {
            size_t length = strcspn(cell, "\t\n");
            int width = width_of(cell, length);
            bool is_last = cell[length] == '\n';
            if (!is_last && width > widths[column])
                widths[column] = width;
            /* Padding is owed until something follows it, so that no line ends in spaces. */
            if (printing)
                printf("%*s%.*s%s", length ? owed : 0, "", (int)length, cell, is_last ? "\n" : "");
            owed = is_last ? 0 : (length ? 0 : owed) + widths[column] - width + COLUMN_GAP;
            column = is_last ? 0 : column + (column < COLUMNS_MAX - 1);
            cell += length + 1;
        }
    }
    buffer_free(&table->cells);
}
