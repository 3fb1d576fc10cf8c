/* Runs the devices: commands in, events out. It is given the time, and says when it next wants to run. */
#ifndef AV2MQTT_ENGINE_ENGINE_H
#define AV2MQTT_ENGINE_ENGINE_H

#include "av2mqtt/engine/event.h"
#include "av2mqtt/model/command.h"
#include "av2mqtt/model/port.h"
#include "av2mqtt/model/settings.h"

/* Settings must outlive their use: until engine_switch or engine_free. */
struct engine *engine_new(const struct settings *settings, struct port_opener opener, struct engine_listener listener,
                          time_us now);
void engine_free(struct engine *engine);
void engine_show_frames(struct engine *engine, bool shown);

/* Call after every input, and at the time that it gives. */
time_us engine_run(struct engine *engine, time_us now);

/* The command is the engine's until its `done` is called, which may be at once. */
void engine_submit(struct engine *engine, int device, struct command *command, time_us now);
/* Ends the command's items that have not been written. */
void engine_withdraw(struct engine *engine, int device, struct command *command, enum status status, const char *error,
                     time_us now);
/* Stops waiting for the device to confirm the write under way, unless frames of it are still to go out. */
void engine_abandon_write(struct engine *engine, int device, const char *why, time_us now);

/* A watched property is polled ahead of others and gives ENGINE_READING, until the next engine_switch. */
void engine_watch(struct engine *engine, int device, int property);
/* Makes the property the device's next poll. */
void engine_hurry(struct engine *engine, int device, int property);

/* NULL until the device has answered for the property, or cannot be expected to. */
const struct value *engine_value(const struct engine *engine, int device, int property);
/* Whether that value is the device's word, and not merely unknown for lack of one. */
bool engine_value_was_read(const struct engine *engine, int device, int property);
bool engine_is_in_standby(const struct engine *engine, int device);
enum availability engine_availability(const struct engine *engine, int device);
const struct health *engine_health(const struct engine *engine, int device);
/* Why the device's port is down, or NULL; and whether that is a wrong or missing password. */
const char *engine_port_failure(const struct engine *engine, int device, bool *was_denied);

/* Time for a write under way to be confirmed. With the broker's part, a stop stays under two seconds. */
enum { WIND_DOWN_MS = 1300 };

/* A reload or a stop has two halves. First wind down whatever `next` changes (everything, if it is NULL): waiting
 * commands are cancelled, and a write under way is finished. Once that has settled, switch, or free the engine. */
void engine_wind_down(struct engine *engine, const struct settings *next, time_us now);
bool engine_is_settled(const struct engine *engine, time_us now);
/* Ends every command now, without waiting for anything. */
void engine_cut_off(struct engine *engine);
void engine_switch(struct engine *engine, const struct settings *next, time_us now);

#endif
