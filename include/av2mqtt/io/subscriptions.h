/* The filters that are wanted, and the batches that bring a broker in line with them. Only io/ includes this. */
#ifndef AV2MQTT_IO_SUBSCRIPTIONS_H
#define AV2MQTT_IO_SUBSCRIPTIONS_H

#include "av2mqtt/io/connection.h"

struct subscriptions *subscriptions_new(void);
void subscriptions_free(struct subscriptions *subscriptions);
/* Takes over the filters, which end with NULL. Those that stay are not touched. True if any is new. */
bool subscriptions_change(struct subscriptions *subscriptions, char **filters);
/* For a new connection, which has none. */
void subscriptions_start_over(struct subscriptions *subscriptions);
void subscriptions_retry_refused(struct subscriptions *subscriptions);
/* Subscribes again to what overlaps the filter. The broker then sends its retained messages anew, with no gap. */
void subscriptions_renew(struct subscriptions *subscriptions, const char *filter);
bool subscriptions_are_due(const struct subscriptions *subscriptions);
/* Sends one batch, and waits for its answer. Lowers the terms' QoS to what is granted. False if the connection is gone.
 */
bool subscriptions_send(struct subscriptions *subscriptions, struct connection *connection, struct terms *terms);
/* What the broker refuses, in words, or NULL. The caller frees it. */
char *subscriptions_refusal(const struct subscriptions *subscriptions);

#endif
