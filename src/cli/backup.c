#include "av2mqtt/backup/backup.h"

#include "av2mqtt/cli/questions.h"
#include "av2mqtt/io/system.h"

#include <stdlib.h>

static bool read_settings(struct client *client, struct backup *backup)
{
    struct buffer complaints = {0};
    struct question question;
    for (json_t *result = NULL;;) {
        bool goes_on = backup_step(backup, result, &question, &complaints);
        json_decref(result);
        questions_complain(&complaints);
        if (!goes_on || !(result = questions_ask(client, question)))
            return !goes_on && !backup_failure(backup);
    }
}

int command_backup(const struct invocation *invocation)
{
    struct client client;
    int status = client_load(&client, invocation->file, CONFIG_DEVICES, invocation->arguments[0]);
    questions_prepare(&client);
    if (!status)
        status = client_connect(&client);
    if (status)
        return client_close(&client, status);
    struct backup *backup = backup_new(client.device);
    bool succeeded = read_settings(&client, backup);
    if (succeeded) {
        char *created = system_timestamp();
        cli_print_json(backup_file(backup, created));
        free(created);
    }
    backup_free(backup);
    return client_close(&client, succeeded ? EXIT_SUCCESS : EXIT_FAILURE);
}
