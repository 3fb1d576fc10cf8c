#include "av2mqtt/backup/restore.h"

#include "av2mqtt/base/text.h"
#include "av2mqtt/hub/json.h"

#include <stdlib.h>
#include <string.h>

enum { MISFITS_SHOWN = 5 };

struct restoration {
    const struct device_settings *device;
    struct change *changes;      /* one for each property; `given` is 0 where the backup has none */
    json_t *snapshot, *outcomes; /* the snapshot is NULL while it is being read */
    bool context_is_done;        /* the properties that others depend on go first */
    int next;
    int written, unchanged, failed;
    bool complete;
    const char *failure;
};

static json_t *read_backup(struct origin origin, const char *text, struct problems *problems)
{
    struct buffer error = {0};
    json_t *backup = json_parse(text, &error);
    if (!backup)
        problem_add(problems, origin, "%s", buffer_text(&error));
    else if (!text_same(json_text(backup, "format"), BACKUP_FORMAT) ||
             !json_is_object(json_object_get(backup, "settings")))
        problem_add(problems, origin, "this is not a backup made by av2mqtt backup");
    else if (json_integer_value(json_object_get(backup, "version")) != BACKUP_VERSION)
        problem_add(problems, origin,
                    "this release reads backups of version %d only; use the release that made this one",
                    BACKUP_VERSION);
    buffer_free(&error);
    return backup;
}

static void check_setting(struct restoration *restoration, const char *name, json_t *value, struct buffer *error)
{
    const struct device_settings *device = restoration->device;
    int property = profile_require(device->profile, name, error);
    if (property == NO_INDEX)
        return;
    struct change *change = &restoration->changes[property];
    if (!snapshot_covers(device, property))
        buffer_printf(error, "%s is not a setting that a backup holds", name);
    else if (json_to_change(device, property, value, change, error) &&
             (change->operation != OPERATION_SET ||
              change->given != (1U << profile_field_count(device->profile, property)) - 1))
        buffer_printf(error, "%s needs a whole value, not a change", name);
}

static void check_settings(struct restoration *restoration, json_t *backup, struct origin origin,
                           struct problems *problems, struct buffer *complaints)
{
    const char *name, *profile = restoration->device->profile->name;
    json_t *value;
    json_object_foreach(json_object_get(backup, "settings"), name, value)
    {
        struct buffer error = {0};
        check_setting(restoration, name, value, &error);
        if (error.length)
            problem_add(problems, origin, "%s", error.data);
        buffer_free(&error);
    }
    /* A sister model takes the backup if every value fits; only a misfit makes the profile worth mentioning. */
    if (!problems->count || text_same(json_text(backup, "profile"), profile))
        return;
    buffer_add_text(complaints, "the backup was made with the profile ");
    buffer_add_quoted(complaints, json_text(backup, "profile"));
    buffer_printf(complaints, ", and this device's is %s; settings that do not fit: %d\n", profile, problems->count);
    if (problems->count > MISFITS_SHOWN)
        buffer_clear(&problems->lines);
}

struct restoration *restoration_new(const struct device_settings *device, const char *file, const char *text,
                                    struct problems *problems, struct buffer *complaints)
{
    struct restoration *restoration = memory_new(sizeof *restoration);
    *restoration =
        (struct restoration){.device = device,
                             .changes = memory_new((size_t)device->profile->property_count * sizeof(struct change)),
                             .outcomes = json_object()};
    struct origin origin = {file, 0};
    json_t *backup = read_backup(origin, text, problems);
    if (!problems->count)
        check_settings(restoration, backup, origin, problems, complaints);
    json_decref(backup);
    if (!problems->count)
        return restoration;
    restoration_free(restoration);
    return NULL;
}

void restoration_free(struct restoration *restoration)
{
    if (!restoration)
        return;
    json_decref(restoration->snapshot);
    json_decref(restoration->outcomes);
    free(restoration->changes);
    free(restoration);
}

static bool differs(const struct restoration *restoration, int property)
{
    struct change present;
    return !snapshot_value(restoration->device, restoration->snapshot, property, &present) ||
           memcmp(present.fields, restoration->changes[property].fields, sizeof present.fields) != 0;
}

/* False if there is no use in going on. */
static bool take_write(struct restoration *restoration, json_t *result, struct buffer *complaints)
{
    const char *failure = snapshot_failure(result);
    if (failure)
        buffer_printf(complaints, "%s: %s: %s\n", restoration->device->profile->properties[restoration->next].name,
                      failure, json_text(result, "error"));
    restoration->failure = restoration->failure ? restoration->failure : failure;
    restoration->written += !failure;
    restoration->failed += failure != NULL;
    restoration->next++;
    json_object_update(restoration->outcomes, json_object_get(result, "properties"));
    return !text_same(failure, "offline");
}

static bool find_write(struct restoration *restoration, struct question *question)
{
    const struct profile *profile = restoration->device->profile;
    for (; restoration->next < profile->property_count; restoration->next++) {
        const struct property *property = &profile->properties[restoration->next];
        const struct change *change = &restoration->changes[restoration->next];
        if (!change->given || property->context == restoration->context_is_done)
            continue;
        if (differs(restoration, restoration->next)) {
            question->change = json_pack("{so}", property->name, snapshot_spell(restoration->device, change));
            return true;
        }
        restoration->unchanged++;
    }
    return false;
}

bool restoration_step(struct restoration *restoration, json_t *result, struct question *question,
                      struct buffer *complaints)
{
    *question = (struct question){0};
    if (!result)
        return true;
    if (restoration->snapshot
            ? !take_write(restoration, result, complaints)
            : !(restoration->snapshot = snapshot_take(restoration->device, result, complaints, &restoration->failure)))
        return false;
    if (!restoration->context_is_done) {
        if (find_write(restoration, question))
            return true;
        if (restoration->failed) {
            buffer_add_text(
                complaints,
                "stopped there: the other settings depend on that, and would have gone to the wrong place\n");
            return false;
        }
        restoration->context_is_done = true;
        restoration->next = 0;
        /* Another input or group has its own values. */
        if (restoration->written) {
            json_decref(restoration->snapshot);
            restoration->snapshot = NULL;
            return true;
        }
    }
    restoration->complete = !find_write(restoration, question);
    return !restoration->complete;
}

const char *restoration_failure(const struct restoration *restoration)
{
    return restoration->failure;
}

json_t *restoration_summary(const struct restoration *restoration)
{
    return json_pack("{sb si si si sO}", "complete", restoration->complete, "written", restoration->written,
                     "unchanged", restoration->unchanged, "failed", restoration->failed, "properties",
                     restoration->outcomes);
}
