/* The gateway without its I/O: MQTT messages in, MQTT messages out, and the engine between them. */
#ifndef AV2MQTT_BRIDGE_BRIDGE_H
#define AV2MQTT_BRIDGE_BRIDGE_H

#include "av2mqtt/engine/engine.h"
#include "av2mqtt/model/message.h"

/* Gives new settings, or NULL with the reasons in `problems`. */
typedef struct settings *settings_loader(void *context, struct problems *problems);

struct bridge_host {
    void *context;
    settings_loader *load;
    /* A reload has taken effect: the broker settings and the filters may differ. */
    void (*reloaded)(void *context);
};

/* Takes over the settings. */
struct bridge *bridge_new(struct settings *settings, struct port_opener opener, struct bridge_host host, time_us now);
void bridge_free(struct bridge *bridge);
struct engine *bridge_engine(struct bridge *bridge);
const struct settings *bridge_settings(const struct bridge *bridge);

/* The filters to subscribe to, no two of which overlap. The caller frees each and the array, which ends with NULL. */
char **bridge_filters(const struct bridge *bridge);
/* Call once subscribed, after every connect. */
void bridge_connected(struct bridge *bridge);
/* What the broker keeps the gateway from doing, for its health; NULL once all is well. */
void bridge_note_broker_problem(struct bridge *bridge, const char *problem);
void bridge_receive(struct bridge *bridge, const struct message *message, time_us now);
/* Call after every input, and at the time that it gives. */
time_us bridge_run(struct bridge *bridge, time_us now);
/* The next message to publish, or NULL; the caller frees it. Payloads are made on demand, so a slow or absent broker
 * costs no memory and gets only the latest values. Sending may move the next deadline: see bridge_deadline. */
struct message *bridge_next_message(struct bridge *bridge, time_us now);
/* When a message that is being held back becomes ready. */
time_us bridge_deadline(const struct bridge *bridge);

void bridge_reload(struct bridge *bridge, time_us now);
void bridge_stop(struct bridge *bridge, time_us now);
/* Whether a stop has got so far that only the remaining messages are left to publish. */
bool bridge_has_stopped(const struct bridge *bridge);

#endif
