/* What a device knows: the parts that its writes, gets and polls all consult. Each keeps its own struct. */
#ifndef AV2MQTT_ENGINE_PARTS_H
#define AV2MQTT_ENGINE_PARTS_H

#include "av2mqtt/engine/condition.h"
#include "av2mqtt/engine/queue.h"
#include "av2mqtt/engine/readings.h"

struct parts {
    struct subject *subject;
    struct condition_machine *condition;
    struct readings *readings;
    struct queue *queue;
};

#endif
