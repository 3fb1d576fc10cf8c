#include "av2mqtt/hub/wording.h"

#include "av2mqtt/model/spelling.h"

#include <math.h>

static void add_value(const struct device_settings *device, const struct change *change, struct buffer *out)
{
    struct value value = value_of(change->fields[0]);
    spelling_format(device, change->property, &value, out);
}

void wording_of_item(const struct device_settings *device, const struct item *item, struct buffer *out)
{
    const struct change *change = &item->change;
    if (item->command->kind == COMMAND_RAW) {
        buffer_add_text(out, "a raw request");
        return;
    }
    const char *label = device->properties[change->property].label;
    enum kind kind = device->profile->properties[change->property].kind;
    if (change->operation == OPERATION_READ) {
        buffer_printf(out, "reading %s", label);
    } else if (change->operation == OPERATION_TOGGLE) {
        buffer_printf(out, "toggling %s", label);
    } else if (change->operation == OPERATION_BY) {
        buffer_printf(out, "turning %s %s", label, change->fields[0] < 0 ? "down" : "up");
    } else if (kind == KIND_GROUP) {
        buffer_printf(out, "setting %s", label);
    } else {
        buffer_printf(out, kind == KIND_ACTION ? "sending %s " : "setting %s to ", label);
        add_value(device, change, out);
    }
}

void wording_of_test(const struct device_settings *device, const struct test *test, struct buffer *out)
{
    buffer_printf(out, "%s to be ", device->properties[test->equals.property].label);
    if (test->text)
        buffer_add_text(out, test->text);
    else if (!test->is_range)
        add_value(device, &test->equals, out);
    if (isfinite(test->above))
        buffer_printf(out, "above %.15g%s", test->above, isfinite(test->below) ? " and " : "");
    if (isfinite(test->below))
        buffer_printf(out, "below %.15g", test->below);
}
