/* A simulated line with one or more devices on it. Bytes take their wire time, on whatever clock the caller gives. */
#ifndef AV2MQTT_SIM_SIMULATOR_H
#define AV2MQTT_SIM_SIMULATOR_H

#include "av2mqtt/model/settings.h"
#include "av2mqtt/sim/replay.h"

struct sim_option {
    const char *name;
    const char *drivers; /* those that it applies to, or NULL for all */
    const char *words;   /* "a|b|c", the first being the default; NULL for a number, 0 by default */
    const char *help;
};

/* Ends with a NULL name. */
extern const struct sim_option sim_options[];

struct simulator *simulator_new(struct sim_observer observer);
void simulator_free(struct simulator *simulator);
/* The settings must outlive the simulator. */
void simulator_add(struct simulator *simulator, const struct device_settings *device);
/* From now on a capture's device is on the line instead. The replay must outlive the simulator's use. */
void simulator_hand_over(struct simulator *simulator, struct replay *replay);
/* Puts equal settings in place of the first device's. */
void simulator_rebind(struct simulator *simulator, const struct device_settings *device);
/* The host has opened a new connection, which the first device greets if its profile says so. */
void simulator_connect(struct simulator *simulator, time_us now);
/* Bytes that the host has just begun to send. */
void simulator_receive(struct simulator *simulator, const uint8_t *bytes, size_t length, time_us now);
/* Adds to `out` the bytes that have reached the host by now, and says when to call again. */
time_us simulator_run(struct simulator *simulator, time_us now, struct buffer *out);
/* Loses what is on the wire, as a pulled cable does. */
void simulator_cut(struct simulator *simulator);
/* One line of control, for the device chosen last or else for all:
 *   PROPERTY VALUE | option NAME VALUE | code PROPERTY CODE | mains on|off | refuse PROPERTY | lack PROPERTY |
 *   restore PROPERTY | address NUMBER | state */
bool simulator_control(struct simulator *simulator, const char *line, time_us now, struct buffer *error);
/* What the device at this position on the line holds. */
struct value simulator_value(struct simulator *simulator, int position, int property, time_us now);

#endif
