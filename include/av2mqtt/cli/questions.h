/* Puts the questions of a backup or a restore to the gateway, and shows progress on a terminal. */
#ifndef AV2MQTT_CLI_QUESTIONS_H
#define AV2MQTT_CLI_QUESTIONS_H

#include "av2mqtt/backup/snapshot.h"
#include "av2mqtt/cli/client.h"

/* Call it before client_connect. */
void questions_prepare(struct client *client);
/* The result; or NULL, having said why. */
json_t *questions_ask(struct client *client, struct question question);
/* Prints each line as an error, and empties the buffer. */
void questions_complain(struct buffer *complaints);

#endif
