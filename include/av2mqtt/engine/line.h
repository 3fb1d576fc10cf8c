/* One port and the devices that share it. It gives them turns and passes bytes both ways, and knows no property. */
#ifndef AV2MQTT_ENGINE_LINE_H
#define AV2MQTT_ENGINE_LINE_H

#include "av2mqtt/engine/device.h"

/* `shows_frames` is read at each frame. */
struct line *line_new(struct port_opener opener, const bool *shows_frames);
/* Leaves the devices to the caller. */
void line_free(struct line *line);

void line_add(struct line *line, struct device *device, time_us now);
void line_remove(struct line *line, struct device *device);
/* Of any device on it; NULL if there is none. */
const struct device_settings *line_settings(const struct line *line);

/* See engine_port_failure. */
const char *line_port_failure(const struct line *line, bool *was_denied);

/* Something has changed for one of its devices. */
void line_wake(struct line *line);
/* Does what is due, and says when to call again. */
time_us line_run(struct line *line, time_us now);

/* Whether frames of the device are still to go out, which nothing may stop. */
bool line_is_sending_for(const struct line *line, const struct device *device);
/* Whether the device's last exchange, with the silence after it, is over. */
bool line_is_clear_of(const struct line *line, const struct device *device, time_us now);
/* Ends the device's exchange at once, if it has one. */
void line_cut_off(struct line *line, const struct device *device, time_us now);

#endif
