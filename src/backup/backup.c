#include "av2mqtt/backup/backup.h"

#include "av2mqtt/base/text.h"
#include "av2mqtt/hub/json.h"

#include <stdlib.h>

struct backup {
    const struct device_settings *device;
    json_t *snapshot, *settings, *missing;
    int next; /* the property to look at */
    const char *failure;
};

struct backup *backup_new(const struct device_settings *device)
{
    struct backup *backup = memory_new(sizeof *backup);
    *backup = (struct backup){.device = device, .settings = json_object(), .missing = json_array()};
    return backup;
}

void backup_free(struct backup *backup)
{
    if (!backup)
        return;
    json_decref(backup->snapshot);
    json_decref(backup->settings);
    json_decref(backup->missing);
    free(backup);
}

static void keep_next(struct backup *backup, struct buffer *complaints)
{
    const char *name = backup->device->profile->properties[backup->next].name;
    struct change change;
    if (snapshot_value(backup->device, backup->snapshot, backup->next++, &change)) {
        json_object_set_new(backup->settings, name, snapshot_spell(backup->device, &change));
    } else {
        buffer_printf(complaints, "%s gave no value, so it is not in the backup\n", name);
        json_array_append_new(backup->missing, json_string(name));
    }
}

static void take_second_read(struct backup *backup, json_t *result, struct buffer *complaints)
{
    if (text_same(snapshot_failure(result), "offline")) {
        backup->failure = snapshot_failure(result);
        buffer_printf(complaints, "cannot read %s: %s\n", backup->device->name, json_text(result, "error"));
        return;
    }
    json_object_update(backup->snapshot, json_object_get(result, "properties"));
    keep_next(backup, complaints);
}

bool backup_step(struct backup *backup, json_t *result, struct question *question, struct buffer *complaints)
{
    const struct profile *profile = backup->device->profile;
    *question = (struct question){0};
    if (!result)
        return true;
    if (backup->snapshot)
        take_second_read(backup, result, complaints);
    else
        backup->snapshot = snapshot_take(backup->device, result, complaints, &backup->failure);
    while (!backup->failure && backup->next < profile->property_count) {
        const char *name = profile->properties[backup->next].name;
        if (!snapshot_covers(backup->device, backup->next)) {
            backup->next++;
        } else if (!snapshot_failure(json_object_get(backup->snapshot, name))) {
            keep_next(backup, complaints);
        } else {
            /* One lost reply must not cost a backup a setting. */
            question->read = name;
            return true;
        }
    }
    return false;
}

const char *backup_failure(const struct backup *backup)
{
    return backup->failure;
}

json_t *backup_file(const struct backup *backup, const char *created)
{
    return json_pack("{ss si ss ss ss sO sO}", "format", BACKUP_FORMAT, "version", BACKUP_VERSION, "device",
                     backup->device->name, "profile", backup->device->profile->name, "created", created, "settings",
                     backup->settings, "missing", backup->missing);
}
