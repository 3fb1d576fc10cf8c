/* The way of one write: the reads before it, the write, its read-back, and repeating it where that is safe. */
#ifndef AV2MQTT_ENGINE_WRITE_H
#define AV2MQTT_ENGINE_WRITE_H

#include "av2mqtt/engine/outcome.h"
#include "av2mqtt/engine/parts.h"

struct write *write_new(const struct parts *parts);
void write_free(struct write *write);

/* From its first frame until it is confirmed or given up. */
bool write_is_under_way(const struct write *write);
/* The power that it is switching to, or NO_INDEX. */
int write_power(const struct write *write);

bool write_wants_line(const struct write *write, time_us now, time_us *wake_at);
/* False if what was waiting turned out not to need the line. */
bool write_next_request(struct write *write, struct request *request, time_us now);
void write_take(struct write *write, const struct request *request, const struct outcome *outcome, time_us now);
/* The device's silence has been found to mean that it is off. */
void write_take_standby(struct write *write, time_us now);
/* Reports a write that was sent and can no longer be confirmed. */
void write_abandon(struct write *write, const char *why, time_us now);
/* Whether a paced sequence may have been cut short since the last call. */
bool write_take_broken_sequence(struct write *write);

#endif
