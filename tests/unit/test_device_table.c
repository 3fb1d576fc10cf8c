/* Keeps the table in docs/devices.md equal to the shipped profiles. With --print, it prints the page as it should be.
 */
#include "av2mqtt/base/text.h"
#include "av2mqtt/io/system.h"
#include "support/testing.h"

#include <ctype.h>
#include <stdio.h>

enum { PAGE_MAX = 1 << 20 };

static const char PAGE[] = "docs/devices.md";
static const char HEAD[] =
    "| Kind | Device | Profile | Serial | LAN port | Cabling | Evidence |\n|---|---|---|---|---|---|---|\n";

static struct settings *load(const char *name, bool lan)
{
    struct problems problems = {0};
    struct settings *settings =
        config_for_profile(name, (struct profile_shape){.address = NO_INDEX, .lan = lan}, read_test_file, &problems);
    assert_non_null(settings);
    buffer_free(&problems.lines);
    return settings;
}

static void add_ports(struct buffer *table, const struct profile *profile)
{
    const struct line_format *format = &profile->format;
    if (!profile_is_lan_only(profile))
        buffer_printf(table, " %d %d%c%d", format->baud, format->data_bits, toupper(*parity_names[format->parity]),
                      format->stop_bits);
    buffer_add_text(table, " |");
    if (profile->lan_port) {
        struct settings *settings = load(profile->name, true);
        buffer_printf(table, " %d%s", profile->lan_port, settings->devices[0].profile->password_max ? ", login" : "");
        settings_free(settings);
    }
}

static void add_rows_of_kind(struct buffer *table, const char *kind)
{
    for (const struct shipped_profile *shipped = shipped_profiles; shipped->name; shipped++) {
        struct settings *settings = load(shipped->name, false);
        const struct profile *profile = settings->devices[0].profile;
        if (text_same(profile->device_kind, kind)) {
            buffer_printf(table, "| %s | %s %s | `%s` |", kind, profile->manufacturer, profile->model, shipped->name);
            add_ports(table, profile);
            buffer_printf(table, " | %s | %s |\n", profile->cabling ? profile->cabling : "",
                          evidence_names[profile->evidence]);
        }
        settings_free(settings);
    }
}

static char *read_page(void)
{
    struct buffer page = {0};
    assert_int_equal(system_read_file(PAGE, PAGE_MAX, &page), 0);
    return buffer_take(&page);
}

static char *with_true_table(const char *page)
{
    struct buffer text = {0};
    const char *head = strstr(page, HEAD);
    assert_non_null(head);
    const char *rest = head + strlen(HEAD);
    buffer_add(&text, page, (size_t)(rest - page));
    for (const char *const *kind = device_kind_names; *kind; kind++)
        add_rows_of_kind(&text, *kind);
    while (*rest == '|' && strchr(rest, '\n'))
        rest = strchr(rest, '\n') + 1;
    buffer_add_text(&text, rest);
    return buffer_take(&text);
}

TEST(the_table_of_devices_is_what_the_profiles_say)
{
    char *page = read_page(), *wanted = with_true_table(page);
    if (!text_same(page, wanted))
        fail_msg("the table in %s differs from the profiles; run make device-table", PAGE);
    free(wanted);
    free(page);
}

TEST(the_page_says_that_none_has_met_hardware_while_that_is_so)
{
    char *page = read_page();
    assert_int_equal(!strstr(page, "**None of these profiles has met hardware.**"), !!strstr(page, "| hardware |\n"));
    free(page);
}

int main(int count, char **words)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_table_of_devices_is_what_the_profiles_say),
        cmocka_unit_test(the_page_says_that_none_has_met_hardware_while_that_is_so),
    };
    if (count != 2 || !text_same(words[1], "--print"))
        return cmocka_run_group_tests(tests, NULL, NULL);
    char *page = read_page(), *wanted = with_true_table(page);
    fputs(wanted, stdout);
    free(wanted);
    free(page);
    return 0;
}
