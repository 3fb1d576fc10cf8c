#include "av2mqtt/base/text.h"
#include "av2mqtt/cli/snapshot.h"
#include "av2mqtt/config/source.h"
#include "av2mqtt/hub/json.h"
#include "av2mqtt/io/system.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MISFITS_SHOWN = 5 };

struct restoration {
    struct client client;
    struct change *changes; /* one for each property; `given` is 0 where the backup has none */
    json_t *snapshot, *outcomes;
    int written, unchanged, failed;
};

static json_t *read_backup(const char *file, struct problems *problems)
{
    struct buffer bytes = {0}, error = {0};
    struct origin origin = {file, 0};
    int failure = system_read_file(text_same(file, "-") ? "/dev/stdin" : file, FILE_MAX, &bytes);
    if (failure || bytes.length > FILE_MAX)
        problem_add(problems, origin, "cannot read the backup: %s",
                    failure ? strerror(failure) : "it is larger than 1 MiB");
    char *text = problems->count ? NULL : source_decode(file, buffer_text(&bytes), bytes.length, problems);
    json_t *backup = text ? json_parse(text, &error) : NULL;
    if (text && !backup)
        problem_add(problems, origin, "%s", buffer_text(&error));
    else if (backup && (!text_same(json_text(backup, "format"), BACKUP_FORMAT) ||
                        !json_is_object(json_object_get(backup, "settings"))))
        problem_add(problems, origin, "this is not a backup made by av2mqtt backup");
    else if (backup && json_integer_value(json_object_get(backup, "version")) != BACKUP_VERSION)
        problem_add(problems, origin,
                    "this release reads backups of version %d only; use the release that made this one",
                    BACKUP_VERSION);
    free(text);
    buffer_free(&bytes);
    buffer_free(&error);
    return backup;
}

static void check_setting(struct restoration *restoration, const char *name, json_t *value, struct buffer *error)
{
    const struct device_settings *device = restoration->client.device;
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

static void report_other_profile(const char *theirs, const char *ours, int misfits)
{
    struct buffer error = {0};
    buffer_add_text(&error, "the backup was made with the profile ");
    buffer_add_quoted(&error, theirs);
    buffer_printf(&error, ", and this device's is %s; settings that do not fit: %d", ours, misfits);
    cli_fail_with(EXIT_USAGE, &error);
}

static bool check_backup(struct restoration *restoration, const char *file)
{
    struct problems problems = {0};
    json_t *backup = read_backup(file, &problems),
           *settings = problems.count ? NULL : json_object_get(backup, "settings"), *value;
    const char *name, *profile = restoration->client.device->profile->name;
    json_object_foreach(settings, name, value)
    {
        struct buffer error = {0};
        check_setting(restoration, name, value, &error);
        if (error.length)
            problem_add(&problems, (struct origin){file, 0}, "%s", error.data);
        buffer_free(&error);
    }
    /* A sister model takes the backup if every value fits; only a misfit makes the profile worth mentioning. */
    bool is_foreign = settings && problems.count && !text_same(json_text(backup, "profile"), profile);
    if (is_foreign)
        report_other_profile(json_text(backup, "profile"), profile, problems.count);
    if (!is_foreign || problems.count <= MISFITS_SHOWN)
        fputs(buffer_text(&problems.lines), stderr);
    buffer_free(&problems.lines);
    json_decref(backup);
    return !problems.count;
}

static bool differs(const struct restoration *restoration, int property)
{
    struct change present;
    return !snapshot_value(restoration->client.device, restoration->snapshot, property, &present) ||
           memcmp(present.fields, restoration->changes[property].fields, sizeof present.fields) != 0;
}

/* False if there is no use in going on. */
static bool write_setting(struct restoration *restoration, int property)
{
    struct client *client = &restoration->client;
    const char *name = client->device->profile->properties[property].name;
    if (isatty(STDERR_FILENO))
        fprintf(stderr, "Writing %s\033[K\r", name);
    json_t *result =
        client_ask(client, client->device->name, "set", NULL,
                   json_pack("{so}", name, snapshot_spell(client->device, &restoration->changes[property])));
    if (isatty(STDERR_FILENO))
        fputs("\033[K", stderr);
    bool succeeded = outcome_succeeded(result),
         reachable = result && !text_same(json_text(result, "status"), "offline");
    if (result && !succeeded)
        cli_fail(EXIT_FAILURE, "%s: %s: %s", name, json_text(result, "status"), json_text(result, "error"));
    restoration->written += succeeded;
    restoration->failed += !succeeded;
    json_object_update(restoration->outcomes, json_object_get(result, "properties"));
    json_decref(result);
    return reachable;
}

static bool write_differences(struct restoration *restoration, bool of_context)
{
    const struct profile *profile = restoration->client.device->profile;
    for (int i = 0; i < profile->property_count; i++) {
        if (!restoration->changes[i].given || profile->properties[i].context != of_context)
            continue;
        if (!differs(restoration, i))
            restoration->unchanged++;
        else if (!write_setting(restoration, i))
            return false;
    }
    return true;
}

static bool read_device(struct restoration *restoration)
{
    json_decref(restoration->snapshot);
    restoration->snapshot = snapshot_read(&restoration->client);
    return restoration->snapshot;
}

/* Whether it got through every setting. */
static bool restore(struct restoration *restoration)
{
    if (!read_device(restoration) || !write_differences(restoration, true))
        return false;
    if (restoration->failed)
        return !cli_fail(EXIT_FAILURE,
                         "stopped there: the other settings depend on that, and would have gone to the wrong place");
    /* Another input or group has its own values. */
    return (!restoration->written || read_device(restoration)) && write_differences(restoration, false);
}

static void print_summary(const struct restoration *restoration, bool complete, bool as_json)
{
    struct table table = {0};
    if (as_json) {
        cli_print_json(json_pack("{sb si si si sO}", "complete", complete, "written", restoration->written, "unchanged",
                                 restoration->unchanged, "failed", restoration->failed, "properties",
                                 restoration->outcomes));
        return;
    }
    table_add_outcomes(&table, "", restoration->outcomes);
    table_print(&table);
    printf("%d written, %d already right, %d failed%s\n", restoration->written, restoration->unchanged,
           restoration->failed, complete ? "" : "; the rest was not tried");
}

int command_restore(const struct invocation *invocation)
{
    struct restoration restoration = {0};
    struct client *client = &restoration.client;
    int status = client_load(client, invocation->file, CONFIG_DEVICES, invocation->arguments[0]);
    if (status)
        return client_close(client, status);
    restoration.changes = memory_new((size_t)client->device->profile->property_count * sizeof(struct change));
    restoration.outcomes = json_object();
    snapshot_prepare(client);
    status = check_backup(&restoration, invocation->arguments[1]) ? client_connect(client)
                                                                  : cli_fail(EXIT_USAGE, "nothing was written");
    if (!status) {
        bool complete = restore(&restoration);
        print_summary(&restoration, complete, invocation->json);
        status = complete && !restoration.failed ? EXIT_SUCCESS : EXIT_FAILURE;
    }
    json_decref(restoration.snapshot);
    json_decref(restoration.outcomes);
    free(restoration.changes);
    return client_close(client, status);
}
