/* A device's unfinished commands, in order: who replaces whom, and who is turned away. */
#ifndef AV2MQTT_ENGINE_QUEUE_H
#define AV2MQTT_ENGINE_QUEUE_H

#include "av2mqtt/engine/subject.h"
#include "av2mqtt/model/command.h"

struct queue *queue_new(struct subject *subject);
/* It must be empty. */
void queue_free(struct queue *queue);

void queue_submit(struct queue *queue, struct command *command, time_us now);

/* With NULL, each gives the first. Each gives NULL after the last. */
struct command *queue_next_command(const struct queue *queue, const struct command *after);
struct item *queue_next_write(const struct queue *queue, const struct item *after);
/* Whether later sets must not pass this one: it is a key, or changes the context. */
bool queue_is_barrier(const struct queue *queue, const struct item *item);
/* Whether a get of one property, or a raw request, is ahead of every waiting write. */
bool queue_writes_must_wait(const struct queue *queue);
/* The last waiting change of power, if that is a power-on; else NULL. */
struct item *queue_find_power_on(const struct queue *queue);
/* Changes whenever the first waiting write is dropped, as what was read for it is not fresh for a later one. */
unsigned queue_drop_count(const struct queue *queue);

/* Ends the keys and changes of power that this power-on is about to overtake. */
void queue_make_way(struct queue *queue, const struct item *power_on, time_us now);
/* If a context property fails, the rest of its command is cancelled. */
void queue_end_item(struct queue *queue, struct item *item, enum status status, const char *error, time_us now);
void queue_supersede(struct queue *queue, struct item *item, time_us now);
/* Hands the command back to its sender if all its items have ended. */
void queue_conclude(struct queue *queue, struct command *command, time_us now);
/* Ends the command's items that have not been written. */
void queue_drop(struct queue *queue, struct command *command, enum status status, const char *error, time_us now);
void queue_drop_all(struct queue *queue, enum status status, const char *error, time_us now);

#endif
