/* Clears retained messages off our own set topics. A bridge between two brokers replays them as live ones each time
 * that it connects, and nothing in such a message tells it from a button that was pressed just now. */
#ifndef AV2MQTT_CLI_RETAINED_COMMANDS_H
#define AV2MQTT_CLI_RETAINED_COMMANDS_H

#include "av2mqtt/io/mqtt.h"

struct retained_commands *retained_commands_new(struct loop *loop, struct mqtt *mqtt);
void retained_commands_free(struct retained_commands *commands);
/* Call for each message that arrives. */
void retained_commands_see(struct retained_commands *commands, const struct settings *settings,
                           const struct message *message, time_us now);

#endif
