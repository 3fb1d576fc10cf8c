/* The retained topics: which there are, and which of them wait to be published. Devices are as in hub/front_end.h. */
#ifndef AV2MQTT_BRIDGE_TREE_H
#define AV2MQTT_BRIDGE_TREE_H

#include "av2mqtt/hub/views.h"
#include "av2mqtt/model/message.h"

struct tree *tree_new(const struct hub *hub);
void tree_free(struct tree *tree);
/* Takes on the hub's new settings, and clears the topics that have left them. */
void tree_rebuild(struct tree *tree);
/* Likewise for the topics in the record of an earlier run. */
void tree_clear_leftovers(struct tree *tree, json_t *earlier_record);

void tree_mark_value(struct tree *tree, int device, int property);
void tree_mark_availability(struct tree *tree, int device);
void tree_mark_health(struct tree *tree, int device);
/* The broker holds `online` for the device. Unless that is our own word, the gateway's `online` waits for it. */
void tree_doubt_online(struct tree *tree, int device, time_us now);
/* The broker may have lost the values that were recalled from it. */
void tree_repeat_recalled(struct tree *tree);
/* The broker holds `offline` for the gateway. */
void tree_repeat_online(struct tree *tree);
/* Each has topics republished, behind everything urgent. */
void tree_sweep_device(struct tree *tree, int device);
void tree_sweep(struct tree *tree);

void tree_run(struct tree *tree, time_us now);
time_us tree_deadline(const struct tree *tree);
/* Each gives NULL if none waits. */
struct message *tree_take_changed(struct tree *tree, time_us now);
struct message *tree_take_swept(struct tree *tree, time_us now);

#endif
