#include "av2mqtt/engine/queue.h"

#include "av2mqtt/base/memory.h"
#include "av2mqtt/model/settings.h"

#include <stdlib.h>

struct queue {
    struct subject *subject;
    struct link commands; /* oldest first */
    int command_count;
    struct link writes; /* their items that wait to be written */
    unsigned drop_count;
};

struct queue *queue_new(struct subject *subject)
{
    struct queue *queue = memory_new(sizeof *queue);
    queue->subject = subject;
    list_init(&queue->commands);
    list_init(&queue->writes);
    return queue;
}

void queue_free(struct queue *queue)
{
    free(queue);
}

static const struct property *property_of(const struct queue *queue, const struct item *item)
{
    return subject_property(queue->subject, item->change.property);
}

struct command *queue_next_command(const struct queue *queue, const struct command *after)
{
    struct link *next = after ? after->link.next : queue->commands.next;
    return next == &queue->commands ? NULL : CONTAINER(next, struct command, link);
}

struct item *queue_next_write(const struct queue *queue, const struct item *after)
{
    struct link *next = after ? after->link.next : queue->writes.next;
    return next == &queue->writes ? NULL : CONTAINER(next, struct item, link);
}

unsigned queue_drop_count(const struct queue *queue)
{
    return queue->drop_count;
}

bool queue_is_barrier(const struct queue *queue, const struct item *item)
{
    return property_of(queue, item)->kind == KIND_ACTION || property_of(queue, item)->context;
}

bool queue_writes_must_wait(const struct queue *queue)
{
    const struct command *first = queue_next_command(queue, NULL);
    while (first && first->kind == COMMAND_GET_ALL)
        first = queue_next_command(queue, first);
    return first && (first->kind == COMMAND_GET || first->kind == COMMAND_RAW);
}

void queue_conclude(struct queue *queue, struct command *command, time_us now)
{
    if (command->unfinished)
        return;
    /* The gets behind a write need readings from after it. */
    for (struct command *behind = command; !command_is_get(command) && (behind = queue_next_command(queue, behind));)
        behind->reads_from = now;
    list_remove(&command->link);
    queue->command_count--;
    queue->subject->health.commands++;
    subject_tell(queue->subject, (struct engine_event){.kind = ENGINE_HEALTH});
    command->device = queue->subject->index;
    command->done(command, now);
}

static void end_unwritten(struct queue *queue, struct item *from, enum status status, const char *error)
{
    const struct command *command = from->command;
    const struct item *first = queue_next_write(queue, NULL);
    queue->drop_count += first && first->command == command;
    for (struct item *item = from; item < command->items + command->item_count; item++)
        if (item->status == STATUS_PENDING && !item->is_written)
            item_end(item, status, error);
}

void queue_end_item(struct queue *queue, struct item *item, enum status status, const char *error, time_us now)
{
    if (error)
        subject_note_error(queue->subject, error);
    item_end(item, status, error);
    if (status_is_failure(status) && item->command->kind != COMMAND_RAW && property_of(queue, item)->context) {
        char *why = text_format("not sent, as it depends on %s, which failed", property_of(queue, item)->name);
        end_unwritten(queue, item, STATUS_CANCELLED, why);
        free(why);
    }
    queue_conclude(queue, item->command, now);
}

void queue_supersede(struct queue *queue, struct item *item, time_us now)
{
    item_end(item, STATUS_SUPERSEDED, "a newer value replaced it");
    queue_conclude(queue, item->command, now);
}

void queue_drop(struct queue *queue, struct command *command, enum status status, const char *error, time_us now)
{
    end_unwritten(queue, command->items, status, error);
    queue_conclude(queue, command, now);
}

void queue_drop_all(struct queue *queue, enum status status, const char *error, time_us now)
{
    LIST_EACH (at, &queue->commands)
        queue_drop(queue, CONTAINER(at, struct command, link), status, error, now);
}

static struct item *find_replaced(const struct queue *queue, const struct item *newer)
{
    const struct change *change = &newer->change;
    const struct property *property = property_of(queue, newer);
    if (change->operation != OPERATION_SET || property->kind == KIND_ACTION)
        return NULL;
    for (struct link *at = queue->writes.previous; at != &queue->writes; at = at->previous) {
        struct item *older = CONTAINER(at, struct item, link);
        if (older->command->precedes_raw)
            return NULL;
        if (older->change.property == change->property) {
            /* A relative change keeps the value that it was meant to start from. */
            if (older->change.operation != OPERATION_SET)
                return NULL;
            if (!(older->change.given & ~change->given))
                return older;
        }
        if (property->context || queue_is_barrier(queue, older))
            return NULL;
    }
    return NULL;
}

static bool is_write(const struct command *command)
{
    return command->kind == COMMAND_SET || command->kind == COMMAND_ENSURE;
}

static bool has_room(const struct queue *queue, const struct command *command)
{
    const struct command *first = queue_next_command(queue, NULL);
    bool is_under_way = false;
    for (int i = 0; i < first->item_count; i++)
        is_under_way |= first->items[i].is_written;
    if (queue->command_count - 1 - is_under_way < WAITING_COMMANDS_MAX)
        return true;
    const struct item *replaced = is_write(command) ? find_replaced(queue, &command->items[0]) : NULL;
    return replaced && replaced->command->unfinished == 1;
}

void queue_submit(struct queue *queue, struct command *command, time_us now)
{
    command->submitted_at = command->reads_from = now;
    list_append(&queue->commands, &command->link);
    queue->command_count++;
    if (!has_room(queue, command)) {
        queue_drop(queue, command, STATUS_BUSY, "256 commands are already waiting for this device", now);
    } else if (command->kind == COMMAND_RAW) {
        LIST_EACH (at, &queue->writes)
            CONTAINER(at, struct item, link)->command->precedes_raw = true;
    } else if (is_write(command)) {
        for (int i = 0; i < command->item_count; i++) {
            struct item *replaced = find_replaced(queue, &command->items[i]);
            list_append(&queue->writes, &command->items[i].link);
            if (replaced)
                queue_supersede(queue, replaced, now);
        }
    }
}

struct item *queue_find_power_on(const struct queue *queue)
{
    for (struct link *at = queue->writes.previous; at != &queue->writes; at = at->previous) {
        struct item *item = CONTAINER(at, struct item, link);
        if (item->change.property == queue->subject->profile->power)
            return item->change.operation == OPERATION_SET && item->change.fields[0] == SWITCH_ON ? item : NULL;
    }
    return NULL;
}

void queue_make_way(struct queue *queue, const struct item *power_on, time_us now)
{
    LIST_EACH (at, &queue->writes) {
        struct item *item = CONTAINER(at, struct item, link);
        if (item == power_on)
            break;
        /* A key may be the power key, which would undo the power-on. */
        if (item->change.property == queue->subject->profile->power || property_of(queue, item)->kind == KIND_ACTION)
            queue_supersede(queue, item, now);
    }
}
