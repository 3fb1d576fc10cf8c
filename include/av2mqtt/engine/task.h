/* One request that the engine makes of a device, with its reason. It may take several exchanges. */
#ifndef AV2MQTT_ENGINE_TASK_H
#define AV2MQTT_ENGINE_TASK_H

#include "av2mqtt/drivers/driver.h"
#include "av2mqtt/engine/scheduler.h"
#include "av2mqtt/model/command.h"

enum purpose { FOR_POLL, FOR_WRITE, FOR_RAW, FOR_LOGIN };

struct task {
    struct request request;
    enum purpose purpose; /* gets, probes and greetings count as polls */
    enum turn turn;
    struct command *raw;
    bool continues; /* it has had an exchange, and needs another */
    bool had_reply;
    time_us asked_at;
};

#endif
