#include "av2mqtt/cli/verify_report.h"

#include "av2mqtt/base/text.h"
#include "av2mqtt/cli/cli.h"
#include "av2mqtt/hub/json.h"
#include "av2mqtt/verify/remedies.h"

#include <stdlib.h>
#include <string.h>

enum { SENT_SHOWN = 20, RECEIVED_SHOWN = 48, LINE_WIDTH = 100 };

static const char *name_of(const struct findings *findings, int property)
{
    return findings->device->profile->properties[property].name;
}

static void add_level(const struct findings *findings, int property, int32_t level, struct buffer *out)
{
    struct value value = value_of(level);
    spelling_format(findings->device, property, &value, out);
}

static void add_move(const struct findings *findings, int property, struct buffer *out)
{
    add_level(findings, property, findings->of[property].original, out);
    buffer_add_text(out, " to ");
    add_level(findings, property, findings->of[property].target, out);
}

static void add_wrapped(struct buffer *out, const char *separator, const char *item)
{
    const char *line = strrchr(buffer_text(out), '\n');
    bool is_full = strlen(line ? line : buffer_text(out)) + strlen(item) > LINE_WIDTH;
    buffer_printf(out, "%s%s%s", separator, is_full ? "\n    " : " ", item);
}

/* One line for each reason, begun at the first property that has it. */
static void add_spared(const struct findings *findings, int first, struct buffer *out)
{
    const char *reason = findings->of[first].spared;
    for (int i = 0; i < first; i++)
        if (text_same(findings->of[i].spared, reason))
            return;
    buffer_printf(out, "Left alone, as %s", reason);
    for (int i = first; i < findings->device->profile->property_count; i++)
        if (text_same(findings->of[i].spared, reason))
            add_wrapped(out, i == first ? ":" : ",", name_of(findings, i));
    buffer_add_byte(out, '\n');
}

void verify_report_plan(const struct findings *findings, FILE *out)
{
    struct buffer text = {0};
    int count = findings->device->profile->property_count;
    buffer_add_text(&text, findings->total
                               ? "About to move each of these, and put it back. Ctrl-C stops, and puts back too.\n"
                               : "There is nothing that is safe to move.\n");
    for (int i = 0; i < count; i++) {
        if (!findings->of[i].is_to_move)
            continue;
        buffer_printf(&text, "  %s: ", name_of(findings, i));
        add_move(findings, i, &text);
        buffer_add_byte(&text, '\n');
    }
    for (int i = 0; i < count; i++)
        if (findings->of[i].spared)
            add_spared(findings, i, &text);
    fprintf(out, "%s\n", buffer_text(&text));
    fflush(out);
    buffer_free(&text);
}

static void add_bytes(struct buffer *out, const struct check_bytes *bytes, size_t limit, bool is_binary)
{
    buffer_add_byte(out, '\t');
    buffer_add_frame(out, bytes->data, bytes->length < limit ? bytes->length : limit, is_binary);
    buffer_add_text(out, bytes->length > limit ? "..." : bytes->length ? "" : "-");
}

static void add_row(struct table *table, const struct findings *findings, int property, bool is_write)
{
    const struct check *check = is_write ? &findings->of[property].write : &findings->of[property].read;
    bool is_binary = findings->device->profile->is_binary;
    struct buffer value = {0}, rest = {0};
    if (check->grade == GRADE_UNTRIED)
        return;
    if (!table->cells.length)
        table_add(table, "%s\tRESULT\tVALUE\tTIME\tSENT\tRECEIVED", is_write ? "WRITE" : "READ");
    if (is_write)
        add_move(findings, property, &value);
    if (is_write && check->grade == GRADE_IGNORED)
        buffer_add_text(&value, ", holds ");
    if (!is_write || check->grade == GRADE_IGNORED)
        remedies_add_value(findings->device, check, &value);
    if (check->round_trip)
        buffer_printf(&rest, "%d ms", (int)(check->round_trip / 1000));
    else
        buffer_add_byte(&rest, '-');
    add_bytes(&rest, &check->sent, SENT_SHOWN, is_binary);
    add_bytes(&rest, &check->received, RECEIVED_SHOWN, is_binary);
    table_add(table, "%s\t%s\t%s\t%s", name_of(findings, property), grade_name(check->grade),
              value.length ? value.data : "-", buffer_text(&rest));
    buffer_free(&value);
    buffer_free(&rest);
}

static void print_sum(const struct findings *findings)
{
    struct buffer failures = {0};
    int tried = 0, failed = 0;
    for (int i = 0; i < findings->device->profile->property_count; i++) {
        enum grade grade = finding_grade(&findings->of[i]);
        tried += grade != GRADE_UNTRIED;
        if (!grade_is_failure(grade))
            continue;
        char *item = text_format("%s (%s)", name_of(findings, i), grade_name(grade));
        add_wrapped(&failures, failed++ ? "," : "Not working:", item);
        free(item);
    }
    if (tried)
        printf("%d of the %d tried work%s.\n%s%s", tried - failed, tried, tried - failed == 1 ? "s" : "",
               buffer_text(&failures), failed ? "\n" : "");
    buffer_free(&failures);
}

static void print_remedies(const struct findings *findings)
{
    const struct profile *profile = findings->device->profile;
    struct buffer lines = {0};
    remedies_for_device(findings, &lines);
    if (lines.length)
        printf("\n# For the block of %s in the configuration:\n%s", findings->device->name, lines.data);
    buffer_clear(&lines);
    remedies_for_profile(findings, &lines);
    if (lines.length && profile->path)
        printf("\n# For the properties in %s:\n%s", profile->path, lines.data);
    else if (lines.length)
        printf("\n# For a file my-%s.conf beside the configuration, to name as the device's profile:\n%s",
               profile->name, lines.data);
    buffer_free(&lines);
}

void verify_report_text(const struct findings *findings)
{
    for (int is_write = 0; is_write <= 1; is_write++) {
        struct table table = {0};
        for (int i = 0; i < findings->device->profile->property_count; i++)
            add_row(&table, findings, i, is_write);
        if (table.cells.length)
            table_add(&table, "%s", "");
        table_print(&table);
    }
    print_sum(findings);
    print_remedies(findings);
}

static json_t *json_of_level(const struct findings *findings, int property, int32_t level)
{
    struct value value = value_of(level);
    return json_of_value(findings->device, property, &value);
}

static json_t *json_of_check(const struct findings *findings, int property, const struct check *check)
{
    const struct report *report = &check->report;
    json_t *json = json_pack("{ss so so so so?}", "result", grade_name(check->grade), "value",
                             json_of_value(findings->device, property, &report->value), "sent",
                             json_of_bytes((const char *)check->sent.data, check->sent.length), "received",
                             json_of_bytes((const char *)check->received.data, check->received.length), "round_trip_ms",
                             check->round_trip ? json_real((double)check->round_trip / 1000) : NULL);
    if (check->grade == GRADE_UNKNOWN_CODE)
        json_object_set_new(json, "code",
                            *report->wire_text ? json_string(report->wire_text) : json_integer(report->wire_number));
    return json;
}

static json_t *json_of_finding(const struct findings *findings, int property)
{
    const struct finding *finding = &findings->of[property];
    json_t *json = json_pack("{ss ss*}", "result", grade_name(finding_grade(finding)), "left_alone", finding->spared);
    if (finding->read.grade != GRADE_UNTRIED)
        json_object_set_new(json, "read", json_of_check(findings, property, &finding->read));
    if (finding->write.grade != GRADE_UNTRIED) {
        json_t *write = json_of_check(findings, property, &finding->write);
        json_object_set_new(write, "target", json_of_level(findings, property, finding->target));
        json_object_set_new(json, "write", write);
    }
    return json;
}

/* Null for no text. A path in it need not be UTF-8. */
static json_t *json_of_advice(const struct findings *findings, void (*advise)(const struct findings *, struct buffer *))
{
    struct buffer text = {0};
    advise(findings, &text);
    json_t *bytes = json_of_bytes(buffer_text(&text), text.length);
    json_t *json = text.length ? json_incref(json_object_get(bytes, "text")) : json_null();
    json_decref(bytes);
    buffer_free(&text);
    return json;
}

void verify_report_json(const struct findings *findings)
{
    json_t *properties = json_object(), *changed = json_object();
    for (int i = 0; i < findings->device->profile->property_count; i++) {
        const struct finding *finding = &findings->of[i];
        if (finding->is_wanted || finding->read.grade != GRADE_UNTRIED)
            json_object_set_new(properties, name_of(findings, i), json_of_finding(findings, i));
        if (finding->is_left_changed)
            json_object_set_new(changed, name_of(findings, i),
                                json_pack("{so so}", "was", json_of_level(findings, i, finding->original), "is",
                                          json_of_value(findings->device, i, &finding->present)));
    }
    cli_print_json(json_pack("{ss ss sb so so so s{so so}}", "device", findings->device->name, "profile",
                             findings->device->profile->name, "ok", findings_are_good(findings), "error",
                             json_of_advice(findings, remedies_for_halt), "properties", properties, "not_put_back",
                             changed, "paste", "device", json_of_advice(findings, remedies_for_device), "profile",
                             json_of_advice(findings, remedies_for_profile)));
}

void verify_report_troubles(const struct findings *findings)
{
    struct buffer text = {0};
    remedies_for_halt(findings, &text);
    if (text.length)
        cli_fail_with(EXIT_FAILURE, &text);
    for (int i = 0; i < findings->device->profile->property_count; i++) {
        const struct finding *finding = &findings->of[i];
        if (!finding->is_left_changed)
            continue;
        buffer_printf(&text, "not put back: %s was ", name_of(findings, i));
        add_level(findings, i, finding->original, &text);
        buffer_add_text(&text, finding->present.known ? ", and is " : ", and may be ");
        if (finding->present.known)
            spelling_format(findings->device, i, &finding->present, &text);
        else if (finding->is_to_move)
            add_level(findings, i, finding->target, &text);
        else
            buffer_add_text(&text, "something else");
        cli_fail_with(EXIT_FAILURE, &text);
    }
}
