#include "av2mqtt/config/tests.h"

#include "av2mqtt/base/text.h"

#include <math.h>

static void read_range(const struct reader *reader, node *at, struct test *test)
{
    node *above = member(at, "above"), *below = member(at, "below");
    test->is_range = above || below;
    test->above = read_real(reader, above, -INFINITY);
    test->below = read_real(reader, below, INFINITY);
    if (test->is_range && member(at, "equals"))
        complain(reader, above ? above : below, "a test has either equals, or above and below; leave one out");
    else if (test->above >= test->below)
        complain(reader, above, "no number is both above %.15g and below %.15g; for either side, write two triggers",
                 test->above, test->below);
}

static uint64_t fingerprint_of(uint64_t hash, const struct test *test)
{
    hash = hash_text(hash_bytes(hash, &test->equals, sizeof test->equals), test->text ? test->text : "");
    return hash_bytes(hash_bytes(hash, &test->above, sizeof test->above), &test->below, sizeof test->below);
}

uint64_t read_message_test(const struct reader *reader, node *at, struct test *test)
{
    test->device = NO_INDEX;
    test->text = read_label(reader, member(at, "equals"), NULL);
    read_range(reader, at, test);
    return fingerprint_of(HASH_START, test);
}

static void check_range(const struct reader *reader, node *at, const struct property *property, const struct test *test)
{
    double lowest = value_scaled(property, property->minimum), highest = value_scaled(property, property->maximum);
    if (property->kind != KIND_NUMBER)
        complain(reader, at, "above and below are for numbers, and %s is a %s; use equals", property->name,
                 kind_names[property->kind]);
    else if (test->above >= highest || test->below <= lowest)
        complain(reader, at, "this test can never hold, as %s goes from %.15g to %.15g", property->name, lowest,
                 highest);
}

uint64_t read_state_test(const struct reader *reader, node *at, struct test *test)
{
    node *device = required(reader, at, "device"), *property = required(reader, at, "property"),
         *equals = member(at, "equals");
    read_range(reader, at, test);
    if (!equals && !test->is_range)
        complain(reader, at, "equals is missing; a number may have above or below instead");
    test->device = read_device_reference(reader, device, read_text(reader, device, NULL));
    if (test->device == NO_INDEX)
        return 0;
    const struct device_settings *settings = &reader->settings->devices[test->device];
    int index = read_property_reference(reader, property, settings, read_text(reader, property, NULL));
    if (index == NO_INDEX)
        return 0;
    enum kind kind = settings->profile->properties[index].kind;
    test->equals = change_to(index, 0);
    if (!device_has_state(settings, index) || kind == KIND_GROUP)
        complain(
            reader, property,
            "a trigger needs a property that is read from the device and has one value, and so do when and wait_for");
    else if (test->is_range)
        check_range(reader, member(at, member(at, "above") ? "above" : "below"), &settings->profile->properties[index],
                    test);
    else if (kind == KIND_TEXT)
        test->text = read_label(reader, equals, "");
    else if (equals && read_change(reader, equals, settings, index, &test->equals) &&
             test->equals.operation != OPERATION_SET)
        complain(reader, equals, "equals needs a value, not a change");
    return fingerprint_of(settings->fingerprint, test);
}
