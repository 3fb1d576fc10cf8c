#include "av2mqtt/backup/restore.h"

#include "av2mqtt/base/text.h"
#include "av2mqtt/cli/questions.h"
#include "av2mqtt/config/source.h"
#include "av2mqtt/io/system.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* NULL, having said why, if the file is no backup that fits. */
static struct restoration *read_backup(const struct device_settings *device, const char *file)
{
    struct buffer bytes = {0}, complaints = {0};
    struct problems problems = {0};
    int failure = system_read_file(text_same(file, "-") ? "/dev/stdin" : file, FILE_MAX, &bytes);
    if (failure || bytes.length > FILE_MAX)
        problem_add(&problems, (struct origin){file, 0}, "cannot read the backup: %s",
                    failure ? strerror(failure) : "it is larger than 1 MiB");
    char *text = problems.count ? NULL : source_decode(file, buffer_text(&bytes), bytes.length, &problems);
    struct restoration *restoration = text ? restoration_new(device, file, text, &problems, &complaints) : NULL;
    questions_complain(&complaints);
    fputs(buffer_text(&problems.lines), stderr);
    buffer_free(&problems.lines);
    buffer_free(&bytes);
    free(text);
    return restoration;
}

static void write_settings(struct client *client, struct restoration *restoration)
{
    struct buffer complaints = {0};
    struct question question;
    json_t *result = NULL;
    bool goes_on;
    do {
        goes_on = restoration_step(restoration, result, &question, &complaints);
        json_decref(result);
        questions_complain(&complaints);
    } while (goes_on && (result = questions_ask(client, question)));
}

static int count_of(const json_t *summary, const char *key)
{
    return (int)json_integer_value(json_object_get(summary, key));
}

static int report(json_t *summary, bool as_json)
{
    bool complete = json_is_true(json_object_get(summary, "complete"));
    if (as_json) {
        cli_print_json(json_incref(summary));
    } else {
        struct table table = {0};
        table_add_outcomes(&table, "", json_object_get(summary, "properties"));
        table_print(&table);
        printf("%d written, %d already right, %d failed%s\n", count_of(summary, "written"),
               count_of(summary, "unchanged"), count_of(summary, "failed"), complete ? "" : "; the rest was not tried");
    }
    int status = complete && !count_of(summary, "failed") ? EXIT_SUCCESS : EXIT_FAILURE;
    json_decref(summary);
    return status;
}

int command_restore(const struct invocation *invocation)
{
    struct client client;
    int status = client_load(&client, invocation->file, CONFIG_DEVICES, invocation->arguments[0]);
    if (status)
        return client_close(&client, status);
    struct restoration *restoration = read_backup(client.device, invocation->arguments[1]);
    questions_prepare(&client);
    status = restoration ? client_connect(&client) : cli_fail(EXIT_USAGE, "nothing was written");
    if (!status) {
        write_settings(&client, restoration);
        status = report(restoration_summary(restoration), invocation->json);
    }
    restoration_free(restoration);
    return client_close(&client, status);
}
