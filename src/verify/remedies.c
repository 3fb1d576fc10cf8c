#include "av2mqtt/verify/remedies.h"

#include "av2mqtt/base/text.h"
#include "av2mqtt/model/spelling.h"

#include <stdlib.h>
#include <string.h>

enum { LINE_WIDTH = 100, LEAST_SAFER_GAP_MS = 50, ROUND_MS = 500 };

/* In libconfig's quotes. Names and codes are plain text already. */
static void add_text(struct buffer *out, const char *text)
{
    buffer_add_byte(out, '"');
    for (; *text; text++) {
        if (*text == '"' || *text == '\\')
            buffer_add_byte(out, '\\');
        if ((unsigned char)*text < ' ')
            buffer_printf(out, "\\x%02X", (unsigned)*text);
        else
            buffer_add_byte(out, *text);
    }
    buffer_add_byte(out, '"');
}

static void add_code(struct buffer *out, const struct profile *profile, struct code code)
{
    if (code.text)
        add_text(out, code.text);
    else
        buffer_printf(out, profile->is_binary && code.number >= 0 ? "0x%02X" : "%d", code.number);
}

static struct code code_of(const struct report *report)
{
    return (struct code){*report->wire_text ? report->wire_text : NULL, report->wire_number};
}

void remedies_add_value(const struct device_settings *device, const struct check *check, struct buffer *out)
{
    static const char *const transits[TRANSIT_COUNT] = {NULL, "changing", "warming", "cooling", "fault"};
    const struct report *report = &check->report;
    const struct property *property = &device->profile->properties[report->property];
    if (check->grade == GRADE_UNKNOWN_CODE && property->kind == KIND_NUMBER && !*report->wire_text)
        buffer_printf(out, "%.15g", value_scaled(property, report->wire_number));
    else if (check->grade == GRADE_UNKNOWN_CODE)
        add_code(out, device->profile, code_of(report));
    else if (report->transit)
        buffer_add_text(out, transits[report->transit]);
    else if (report->value.known)
        spelling_format(device, report->property, &report->value, out);
}

static void advise_timing(const struct findings *findings, struct buffer *out)
{
    const struct device_settings *device = findings->device;
    if (findings->gap_ms > device->gap_ms)
        buffer_printf(out, "gap_ms = %d;  # with %d, the device misses or refuses requests\n", findings->gap_ms,
                      device->gap_ms);
    else if (findings->lost_reads)
        buffer_printf(out, "gap_ms = %d;  # safer: %d read%s only at the second try. Check the cable too\n",
                      (int)later(LEAST_SAFER_GAP_MS, 2 * (int64_t)device->gap_ms), findings->lost_reads,
                      findings->lost_reads == 1 ? " worked" : "s worked");
    if (findings_safe_timeout_ms(findings) > device->timeout_ms)
        buffer_printf(out, "timeout_ms = %d;  # it is %d now, and the slowest reply took %d ms\n",
                      findings_safe_timeout_ms(findings), device->timeout_ms, (int)(findings->slowest / 1000));
}

static void advise_matrix_size(const struct findings *findings, struct buffer *out)
{
    const struct profile *profile = findings->device->profile;
    int inputs = profile->shape.inputs, outputs = 0;
    for (int i = 0; i < profile->property_count; i++) {
        const struct check *read = &findings->of[i].read;
        if (!profile->properties[i].output)
            continue;
        if (read->grade == GRADE_UNKNOWN_CODE && !*read->report.wire_text && read->report.wire_number <= MATRIX_MAX)
            inputs = (int)later(inputs, read->report.wire_number);
        if (check_has_value(read) || read->grade == GRADE_UNTRIED)
            outputs = (int)later(outputs, profile->properties[i].output);
    }
    if (inputs > profile->shape.inputs)
        buffer_printf(out, "inputs = %d;  # at least: the device reports that one\n", inputs);
    if (outputs && outputs < profile->shape.outputs)
        buffer_printf(out, "outputs = %d;  # the device does not answer for the others\n", outputs);
}

static bool is_lacking(const struct findings *findings, int index)
{
    const struct device_settings *device = findings->device;
    enum grade grade = findings->of[index].read.grade;
    return (grade == GRADE_SILENT || grade == GRADE_REFUSED) && index != device->profile->probe &&
           !device->profile->properties[index].output &&
           (!device->properties[index].hidden || device->properties[index].poll_ms);
}

static void advise_hiding(const struct findings *findings, struct buffer *out)
{
    const struct profile *profile = findings->device->profile;
    bool is_open = false;
    for (int i = 0; i < profile->property_count; i++) {
        if (!is_lacking(findings, i))
            continue;
        if (!is_open)
            buffer_add_text(out,
                            "# If this model lacks them, and they do not just depend on the input:\nproperties = {\n");
        is_open = true;
        buffer_printf(out, "  %s = { hidden = true; poll_ms = 0; };\n", profile->properties[i].name);
    }
    buffer_add_text(out, is_open ? "};\n" : "");
}

static bool has_had_contact(const struct findings *findings)
{
    return findings->halt != HALT_SILENCE && findings->halt != HALT_NONSENSE && findings->halt != HALT_PORT;
}

void remedies_for_device(const struct findings *findings, struct buffer *out)
{
    if (!has_had_contact(findings))
        return;
    advise_timing(findings, out);
    advise_matrix_size(findings, out);
    advise_hiding(findings, out);
}

static bool is_same_code(struct code a, struct code b)
{
    return text_same(a.text, b.text) && a.number == b.number;
}

static void add_option(struct buffer *out, const struct profile *profile, const struct choice *choice)
{
    const char *line = strrchr(buffer_text(out), '\n');
    buffer_add_text(out, line && strlen(line) > LINE_WIDTH - 20 ? "\n    (" : " (");
    add_text(out, choice->name);
    buffer_add_text(out, ", ");
    add_code(out, profile, choice->write);
    bool reads_its_own = choice->reads.count == 1 && is_same_code(choice->reads.items[0], choice->write);
    for (int i = 0; i < choice->reads.count && !reads_its_own; i++) {
        buffer_add_text(out, ", ");
        add_code(out, profile, choice->reads.items[i]);
    }
    buffer_add_text(out, "),");
}

/* A list of options replaces the one before, so all of them have to be there. */
static void add_options(struct buffer *out, const struct profile *profile, const struct property *property,
                        struct code code)
{
    struct buffer name = {0};
    if (code.text)
        buffer_printf(&name, "Code %.50s", code.text);
    else
        buffer_printf(&name, "Code %d", code.number);
    buffer_add_text(out, " options = (");
    for (int i = 0; i < property->choice_count; i++)
        add_option(out, profile, &property->choices[i]);
    buffer_add_text(out, "\n    (");
    add_text(out, buffer_text(&name));
    buffer_add_text(out, ", ");
    add_code(out, profile, code);
    buffer_add_text(out, ")  # new: give it the name that the device shows\n  );");
    buffer_free(&name);
}

/* The keys that mend the property, each after a space. */
static void add_keys(const struct findings *findings, int index, struct buffer *out)
{
    const struct profile *profile = findings->device->profile;
    const struct property *property = &profile->properties[index];
    const struct finding *finding = &findings->of[index];
    struct code code = code_of(&finding->read.report);
    if (finding->write.grade == GRADE_SLOW)
        buffer_printf(out, " confirm_ms = %d;", (finding->lag_ms / ROUND_MS + 1) * ROUND_MS);
    if (finding->read.grade != GRADE_UNKNOWN_CODE || property->output)
        return;
    if (property->kind == KIND_SELECT && !code.text == !property->choices[0].reads.items[0].text)
        add_options(out, profile, property, code);
    else if (property->kind == KIND_NUMBER && !code.text)
        buffer_printf(out, " %s = %.15g;", code.number < property->minimum ? "min" : "max",
                      value_scaled(property, code.number));
}

/* Where only the device's manual can say what the code means. */
static void add_question(const struct findings *findings, int index, struct buffer *out)
{
    const struct property *property = &findings->device->profile->properties[index];
    const struct check *read = &findings->of[index].read;
    if (read->grade == GRADE_GARBLED)
        buffer_printf(out, "# %s: its reply fits none of the patterns; compare `reply` with the bytes received\n",
                      property->name);
    if (read->grade != GRADE_UNKNOWN_CODE || (property->output && !*read->report.wire_text))
        return;
    buffer_printf(out, "# %s: look up what ", property->name);
    remedies_add_value(findings->device, read, out);
    buffer_printf(out, " means, and add it to %s\n",
                  property->kind != KIND_SWITCH ? "`aliases`"
                  : property->wakes             ? "`on`, `off`, `warming`, `cooling` or `fault`"
                                                : "`on` or `off`");
}

void remedies_for_profile(const struct findings *findings, struct buffer *out)
{
    const struct profile *profile = findings->device->profile;
    struct buffer properties = {0};
    size_t start = out->length;
    for (int i = 0; i < profile->property_count && has_had_contact(findings); i++) {
        struct buffer keys = {0};
        buffer_printf(&keys, "\n  %s = {", profile->properties[i].name);
        size_t bare = keys.length;
        add_keys(findings, i, &keys);
        if (keys.length > bare)
            buffer_printf(&properties, "%s };", buffer_text(&keys));
        else
            add_question(findings, i, out);
        buffer_free(&keys);
    }
    if ((properties.length || out->length > start) && !profile->path)
        buffer_printf(out, "extends = \"%s\";\n", profile->name);
    if (properties.length)
        buffer_printf(out, "properties = {%s\n};\n", buffer_text(&properties));
    buffer_free(&properties);
}

static void add_probe_command(const struct device_settings *device, struct buffer *out)
{
    const struct profile *profile = device->profile;
    bool has_baud = device->port.kind == PORT_SERIAL || device->port.kind == PORT_RFC2217;
    bool has_address = profile->addressed && !profile->fixed_address;
    if (device->port.kind == PORT_TCP && !profile->shape.lan)
        buffer_printf(out, ". A serial server must be set to %d baud", device->port.format.baud);
    if (device->port.kind != PORT_SIMULATOR && (has_baud || has_address))
        buffer_printf(out, ". To find its %s, run: av2mqtt probe %s --profile %s",
                      !has_address ? "baud rate"
                      : has_baud   ? "baud rate and address"
                                   : "address",
                      device->port.name, profile->path ? profile->path : profile->name);
}

void remedies_for_halt(const struct findings *findings, struct buffer *out)
{
    const struct device_settings *device = findings->device;
    switch (findings->halt) {
    case HALT_PORT:
        buffer_add_text(out, findings->port_failure);
        break;
    case HALT_SILENCE:
        buffer_printf(out, "%s does not answer. Switch it on, as many devices are silent in standby, and check ",
                      device->name);
        if (device->profile->shape.lan)
            buffer_add_text(out, "that network control is enabled in its menu");
        else
            buffer_printf(out, "the cable%s%s%s", device->profile->cabling ? " (" : "",
                          device->profile->cabling ? device->profile->cabling : "",
                          device->profile->cabling ? ")" : "");
        add_probe_command(device, out);
        break;
    case HALT_NONSENSE:
        buffer_add_text(out, "bytes come, but the profile makes nothing of them. Garbage means another baud rate, "
                             "readable text another profile or pattern, and our own request a cable that loops back");
        add_probe_command(device, out);
        break;
    case HALT_FELL_SILENT:
        buffer_printf(out, "%s stopped answering, so the rest was not tried", device->name);
        break;
    case HALT_NOT_ON:
        buffer_printf(out, "%s is in standby, or on its way in or out. Switch it on, wait for it, and run this again",
                      device->name);
        break;
    case HALT_CHANGED:
        buffer_add_text(out, "stopped, as the device is no longer as it began");
        break;
    case HALT_INTERRUPTED:
        buffer_add_text(out, "interrupted, so the rest was not tried");
        break;
    case HALT_NONE:
        break;
    }
}
