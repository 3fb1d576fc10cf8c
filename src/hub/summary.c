#include "av2mqtt/hub/summary.h"

#include "av2mqtt/hub/wording.h"

json_t *summary_outcome(enum status status, const char *error)
{
    return json_pack("{ss ss*}", "status", status_name(status), "error", error);
}

void summary_free(struct summary *summary)
{
    buffer_free(&summary->error);
    buffer_free(&summary->asked);
    buffer_free(&summary->why);
    json_decref(summary->details);
}

struct summary summary_of(enum status status, const char *asked, const char *error, json_t *properties)
{
    struct summary summary = {.status = status,
                              .details = json_pack("{so}", "properties", properties ? properties : json_object())};
    buffer_add_text(&summary.asked, asked);
    buffer_add_text(&summary.error, error ? error : "");
    return summary;
}

static int rank_of(enum status status)
{
    if (status_is_failure(status))
        return 4;
    return status == STATUS_SUPERSEDED ? 3 : status == STATUS_OK ? 2 : status == STATUS_SENT;
}

/* `sent` only while nothing was confirmed, then `ok`, then `superseded`, and the first real failure for good.
 * If this says true, the caller words what went wrong. */
static bool weigh(struct summary *summary, enum status status)
{
    if (rank_of(status) <= rank_of(summary->status))
        return false;
    summary->status = status;
    buffer_clear(&summary->error);
    buffer_clear(&summary->asked);
    buffer_clear(&summary->why);
    return !status_is_success(status);
}

static void add_items(struct summary *summary, json_t *properties, const struct device_settings *device,
                      const struct command *command)
{
    for (const struct item *item = command->items; item < command->items + command->item_count; item++) {
        const char *name = device->profile->properties[item->change.property].name;
        if (weigh(summary, item->status)) {
            buffer_add_text(&summary->error, item->error);
            wording_of_item(device, item, &summary->asked);
        }
        /* Where a scene sets a property twice, a failure of the first must stay visible. */
        if (item->omitted || command->kind == COMMAND_RAW ||
            json_object_get(json_object_get(properties, name), "error"))
            continue;
        json_t *outcome = summary_outcome(item->status, item->error);
        if (item->has_value)
            json_object_set_new(outcome, "value", json_of_value(device, item->change.property, &item->value));
        json_object_set_new(properties, name, outcome);
    }
}

struct summary summary_of_command(const struct device_settings *device, const struct command *command)
{
    struct summary summary = summary_of(STATUS_PENDING, "", NULL, NULL);
    add_items(&summary, json_object_get(summary.details, "properties"), device, command);
    if (command->raw_reply.length)
        json_object_set_new(summary.details, "reply",
                            json_of_bytes(command->raw_reply.data, command->raw_reply.length));
    return summary;
}

static json_t *device_outcome(const struct settings *settings, const struct scene_report *report, int device)
{
    const struct scene *scene = &settings->scenes[report->scene];
    struct summary summary = {0};
    json_t *properties = json_object();
    for (int i = 0; i < scene->part_count; i++)
        if (scene->parts[i].device == device)
            add_items(&summary, properties, &settings->devices[device], report->parts[i]);
    json_t *outcome = summary_outcome(summary.status, summary.error.length ? summary.error.data : NULL);
    json_object_set_new(outcome, "properties", properties);
    summary_free(&summary);
    return outcome;
}

static void weigh_part(struct summary *summary, const struct device_settings *device, const struct command *command)
{
    for (const struct item *item = command->items; item < command->items + command->item_count; item++) {
        if (!weigh(summary, item->status))
            continue;
        buffer_printf(&summary->error, "%s %s: %s", device->name,
                      device->profile->properties[item->change.property].name, item->error);
        wording_of_item(device, item, &summary->asked);
        buffer_printf(&summary->asked, " on %s", device->label);
        buffer_add_text(&summary->why, item->error);
    }
}

/* This is what ended the scene, so it outranks a failure before it. That one is often the cause, and is told too. */
static void note_vain_wait(struct summary *summary, const struct settings *settings, const struct step *step)
{
    const struct device_settings *device = &settings->devices[step->wait_for->device];
    struct summary before = *summary;
    *summary = (struct summary){.status = STATUS_TIMEOUT, .details = json_incref(before.details)};
    buffer_add_text(&summary->why, "it did not happen in time, so the rest was left out");
    buffer_printf(&summary->error, "wait_for %s %s: it did not happen within %d ms, so the rest was left out",
                  device->name, device->profile->properties[step->wait_for->equals.property].name, step->timeout_ms);
    buffer_add_text(&summary->asked, "waiting for ");
    wording_of_test(device, step->wait_for, &summary->asked);
    buffer_printf(&summary->asked, " on %s", device->label);
    if (status_is_failure(before.status)) {
        buffer_printf(&summary->why, ". Before that, %s failed: %s", before.asked.data, buffer_text(&before.why));
        buffer_printf(&summary->error, "; before that, %s", before.error.data);
    }
    summary_free(&before);
}

static void weigh_step(struct summary *summary, const struct settings *settings, const struct step *step,
                       const struct step_report *report)
{
    if (report->published) {
        if (!json_object_get(summary->details, "published"))
            json_object_set_new(summary->details, "published", json_array());
        json_t *outcome = summary_outcome(report->published, report->why_unpublished);
        json_object_set_new(outcome, "topic", json_string(step->publish->topic));
        json_array_append_new(json_object_get(summary->details, "published"), outcome);
    }
    if (weigh(summary, report->published)) {
        buffer_printf(&summary->error, "publish %s: %s", step->publish->topic, report->why_unpublished);
        buffer_printf(&summary->asked, "publishing to %s", step->publish->topic);
        buffer_add_text(&summary->why, report->why_unpublished);
    }
    if (report->waited == STATUS_TIMEOUT)
        note_vain_wait(summary, settings, step);
    else
        weigh(summary, report->waited);
}

struct summary summary_of_scene(const struct settings *settings, const struct scene_report *report)
{
    const struct scene *scene = &settings->scenes[report->scene];
    json_t *devices = json_object();
    struct summary summary = {.details = json_pack("{ss so}", "scene", scene->name, "devices", devices)};
    for (int step = 0, part = 0; step < scene->step_count; step++) {
        for (; part < scene->part_count && scene->parts[part].step == step; part++) {
            const struct device_settings *device = &settings->devices[scene->parts[part].device];
            if (!json_object_get(devices, device->name))
                json_object_set_new(devices, device->name, device_outcome(settings, report, scene->parts[part].device));
            weigh_part(&summary, device, report->parts[part]);
        }
        weigh_step(&summary, settings, &scene->steps[step], &report->steps[step]);
    }
    if (weigh(&summary, report->cut_short)) {
        buffer_add_text(&summary.error, report->why_cut_short);
        buffer_add_text(&summary.asked, "the run");
    }
    if (summary.status == STATUS_PENDING)
        summary.status = STATUS_OK;
    return summary;
}
