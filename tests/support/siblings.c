#include "support/siblings.h"

static struct buffer configuration;

const char *sibling_configuration(void)
{
    return configuration.data;
}

void for_each_profile(profile_filter *applies, const char *keys, const char *sections, sibling_case *run)
{
    int count = 0;
    for (const struct shipped_profile *shipped = shipped_profiles; shipped->name; shipped++) {
        buffer_clear(&configuration);
        buffer_printf(&configuration, QUIET "devices = ({ name = \"d\"; profile = \"%s\"; port = \"/dev/d\"; %s });",
                      shipped->name, keys);
        struct problems problems = {0};
        struct settings *alone =
            config_for_profile(shipped->name, (struct profile_shape){.address = NO_INDEX}, read_test_file, &problems);
        assert_non_null(alone);
        if (applies(alone->devices[0].profile)) {
            /* A failure names only its line, so this says on which profile. */
            print_message("%s%s", count++ ? " " : "", shipped->name);
            buffer_add_text(&configuration, sections);
            rig_start_settled(configuration.data);
            run(alone->devices[0].profile);
        }
        settings_free(alone);
        buffer_free(&problems.lines);
    }
    print_message("\n");
    buffer_free(&configuration);
    assert_true(count > 1);
}

bool reads_power(const struct profile *profile)
{
    return profile->power != NO_INDEX && profile->properties[profile->power].readable &&
           profile->properties[profile->power].writable;
}

int plain_property(const struct profile *profile)
{
    for (int i = 0; i < profile->property_count; i++) {
        const struct property *property = &profile->properties[i];
        if (property->fast && property->readable && property->writable && !property->context &&
            property->kind == KIND_NUMBER)
            return i;
    }
    return NO_INDEX;
}
