#include "av2mqtt/model/command.h"

#include "av2mqtt/base/memory.h"

#include <stdlib.h>

const char *status_name(enum status status)
{
    static const char *const names[] = {"pending",  "ok",      "sent",    "superseded", "invalid",  "refused",
                                        "mismatch", "timeout", "offline", "busy",       "cancelled"};
    return names[status];
}

bool status_is_success(enum status status)
{
    return status == STATUS_OK || status == STATUS_SENT;
}

bool status_is_failure(enum status status)
{
    return status > STATUS_SUPERSEDED;
}

struct command *command_new(enum command_kind kind, const struct change *changes, int count)
{
    struct command *command = memory_new(sizeof *command + (size_t)count * sizeof(struct item));
    command->kind = kind;
    command->item_count = command->unfinished = count;
    for (int i = 0; i < count; i++)
        command->items[i] = (struct item){.command = command, .change = changes[i]};
    return command;
}

void command_free(struct command *command)
{
    for (int i = 0; i < command->item_count; i++)
        free(command->items[i].error);
    buffer_free(&command->raw);
    buffer_free(&command->raw_reply);
    free(command);
}

bool command_is_get(const struct command *command)
{
    return command->kind == COMMAND_GET || command->kind == COMMAND_GET_ALL;
}

void item_end(struct item *item, enum status status, const char *error)
{
    list_remove(&item->link);
    item->status = status;
    item->error = error ? memory_text(error) : NULL;
    item->command->unfinished--;
}
