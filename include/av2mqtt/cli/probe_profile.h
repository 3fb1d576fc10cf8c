/* av2mqtt probe --profile. */
#ifndef AV2MQTT_CLI_PROBE_PROFILE_H
#define AV2MQTT_CLI_PROBE_PROFILE_H

#include "av2mqtt/cli/cli.h"

/* Gives the exit status. */
int probe_for_profile(const struct invocation *invocation, const struct port_settings *port);

#endif
