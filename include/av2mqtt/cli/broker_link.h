/* Joins the bridge to the broker. */
#ifndef AV2MQTT_CLI_BROKER_LINK_H
#define AV2MQTT_CLI_BROKER_LINK_H

#include "av2mqtt/bridge/bridge.h"
#include "av2mqtt/io/loop.h"

/* Connects, and from then on passes what arrives to the bridge. */
struct broker_link *broker_link_start(struct loop *loop, struct bridge *bridge);
/* Call when the bridge's settings or filters have changed. */
void broker_link_update(struct broker_link *link);
/* Publishes what the bridge has ready; call after bridge_run. False while something waits for a connected broker. */
bool broker_link_publish(struct broker_link *link, time_us now);
/* Publishes what it has taken and then `offline`, disconnects, and wakes the loop. */
void broker_link_stop(struct broker_link *link);
bool broker_link_has_stopped(struct broker_link *link);
/* Only once it has stopped. One that is stuck in a connect is left to the process's exit, which publishes the will. */
void broker_link_free(struct broker_link *link);

#endif
