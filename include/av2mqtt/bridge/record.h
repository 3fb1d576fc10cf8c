/* The record of every retained topic, kept in the gateway's own meta so that no state file is needed.
 *
 * It is a list of {"for": [NAME, ...], "topics": [TOPIC, ...]}, where + in a topic stands for each name. Devices of
 * one profile share an entry, which keeps the record of 500 devices far below the limit on an incoming message. */
#ifndef AV2MQTT_BRIDGE_RECORD_H
#define AV2MQTT_BRIDGE_RECORD_H

#include "av2mqtt/base/list.h"

#include <jansson.h>

/* Takes over `topics`. */
void record_add(json_t *record, const char *name, json_t *topics);
/* Adds to `clearings` a message for each topic that the earlier record has and this one lacks, and counts them. */
int record_find_leftovers(json_t *record, json_t *earlier_record, struct link *clearings);

#endif
