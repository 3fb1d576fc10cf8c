#include "av2mqtt/model/automation.h"

#include "av2mqtt/base/text.h"

bool test_is_within(const struct test *test, double number)
{
    return number > test->above && number < test->below;
}

bool test_passes(const struct test *test, const struct profile *profile, const struct value *value)
{
    if (!value || !value->known)
        return false;
    if (test->is_range)
        return test_is_within(test, value_scaled(&profile->properties[test->equals.property], value->fields[0]));
    return test->text ? text_same_letters(value->text, test->text) : change_is_near(profile, &test->equals, value);
}
