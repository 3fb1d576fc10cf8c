/* The device's side of a text or binary protocol, for a simulator: templates are recognised, and patterns filled in. */
#ifndef AV2MQTT_DRIVERS_IMITATION_H
#define AV2MQTT_DRIVERS_IMITATION_H

#include "av2mqtt/drivers/driver.h"

enum utterance { UTTER_REPLY, UTTER_ACK, UTTER_PUSH, UTTER_ERROR, UTTER_REFRESH };

/* Gives the code that a property of the simulated device reads. */
struct code_source {
    void *context;
    struct code (*code_of)(void *context, int property);
};

/* Adds what the device says about a property, and in a reply about all that share its get. False if the profile has no
 * pattern for it. */
bool imitation_say(const struct profile *profile, enum utterance utterance, int property, struct code_source source,
                   struct buffer *out);
bool imitation_echoes(const struct profile *profile);
/* What ends every request; empty if nothing does. */
const char *imitation_request_end(const struct profile *profile);

/* One step of a login, as the device sees it. */
enum cue { CUE_DONE, CUE_SAY, CUE_HEAR, CUE_HEAR_PREFIX };

/* Puts the step's bytes in `out`, which must be empty. A device with a password asks for it. */
enum cue imitation_login_step(const struct device_settings *device, int step, const char *challenge,
                              struct buffer *out);
/* Adds the refusal of a password, if the profile has one. */
void imitation_deny(const struct profile *profile, struct buffer *out);

#endif
