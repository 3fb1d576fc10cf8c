/* What the loop asks of the link's thread, and the one place where that thread sleeps. Only io/ includes this. */
#ifndef AV2MQTT_IO_OUTBOX_H
#define AV2MQTT_IO_OUTBOX_H

#include "av2mqtt/io/inbox.h"
#include "av2mqtt/model/settings.h"

struct outbox *outbox_new(struct inbox *inbox);
void outbox_free(struct outbox *outbox);

/* The loop's side. The settings are copied if they differ, which the result says. Filters and messages are taken over.
 */
bool outbox_set_settings(struct outbox *outbox, const struct broker_settings *settings);
/* Gives their generation. */
int outbox_set_filters(struct outbox *outbox, char **filters);
void outbox_ask_for_retained(struct outbox *outbox, const char *filter);
/* If not, the loop is woken when there is. */
bool outbox_has_room(struct outbox *outbox);
void outbox_put(struct outbox *outbox, struct message *message);
void outbox_stop(struct outbox *outbox);

/* The link's side. The settings last until the next call; NULL means stop. */
const struct broker_settings *outbox_take_settings(struct outbox *outbox);
/* Each gives NULL if there is nothing new, or else what the caller frees. */
char **outbox_take_filters(struct outbox *outbox, int *generation);
char *outbox_take_retained_wish(struct outbox *outbox);
/* The oldest message, or NULL. It stays until it is taken. */
const struct message *outbox_peek(struct outbox *outbox);
struct message *outbox_take(struct outbox *outbox);
/* Results are worth keeping. Retained state is made anew after every connect. */
void outbox_drop_retained(struct outbox *outbox);
bool outbox_has_new_settings(struct outbox *outbox);
bool outbox_is_stopping(struct outbox *outbox);
/* Returns at the deadline, or as soon as anything was asked or poked since the last call. */
void outbox_wait(struct outbox *outbox, time_us deadline);

/* From any thread. */
void outbox_poke(struct outbox *outbox);

#endif
