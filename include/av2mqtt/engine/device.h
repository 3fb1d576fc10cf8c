/* One device: its parts, its conversation with its driver, and its availability. Its line gives it turns and bytes. */
#ifndef AV2MQTT_ENGINE_DEVICE_H
#define AV2MQTT_ENGINE_DEVICE_H

#include "av2mqtt/engine/exchange.h"
#include "av2mqtt/engine/parts.h"
#include "av2mqtt/engine/scheduler.h"

/* What a device needs to know of its line. */
struct line_facts {
    enum port_status port;
    const char *reason; /* why the port is not up */
    bool was_denied;    /* the reason is a password */
    bool is_shared;
    bool is_exchanging; /* with this device */
};

struct device *device_new(const struct device_settings *settings, int index, struct engine_listener listener,
                          time_us now);
void device_free(struct device *device);
/* Takes on equal settings from a new configuration. */
void device_adopt(struct device *device, const struct device_settings *settings, int index, time_us now);
const struct parts *device_parts(const struct device *device);

void device_submit(struct device *device, struct command *command, time_us now);
void device_run(struct device *device, const struct line_facts *line, time_us now, time_us *wake_at);
/* `is_renewal` if the device never knew that the port was closed. */
void device_take_port_opened(struct device *device, bool is_renewal, time_us now);

/* Cancels what waits, and gives the write under way until then. */
void device_wind_down(struct device *device, time_us stop_by, const char *why, time_us now);
time_us device_stop_by(const struct device *device);
void device_abandon_write(struct device *device, const char *why, time_us now);

struct bid device_bid(const struct device *device, time_us now, time_us *wake_at);
/* Whether a power-on waits, which is worth cutting short the wait for a probe that nobody expects an answer to. */
bool device_wants_waking(const struct device *device);
/* False if it has no use for the turn after all. */
bool device_begin(struct device *device, enum turn turn, struct plan *plan, struct pacing *pacing, time_us now);
void device_begin_login(struct device *device, bool afresh, struct plan *plan, struct pacing *pacing, time_us now);

/* Drops the start of a message whose end was lost, so that the next one cannot complete it. */
void device_take_silence(struct device *device, time_us silence);
/* Each deals with what is unasked, and gives the rest. */
struct answer device_feed(struct device *device, uint8_t byte, bool is_awaited, time_us now);
struct answer device_pause(struct device *device, time_us now);
/* With NULL, the exchange was cut short. */
void device_end(struct device *device, const struct answer *answer, const struct exchange_record *record, time_us now);

#endif
