/* Keeps one port open: opening it, bridging a connection that closes and comes straight back, and backing off. */
#ifndef AV2MQTT_ENGINE_PORT_LIFE_H
#define AV2MQTT_ENGINE_PORT_LIFE_H

#include "av2mqtt/engine/condition.h"
#include "av2mqtt/model/port.h"

struct port_life_listener {
    void *context;
    void (*wake)(void *context); /* port_life_run has something to do */
    void (*received)(void *context, const uint8_t *bytes, size_t length, time_us now);
    void (*drained)(void *context, time_us now);
};

struct port_demand {
    const struct device_settings *settings; /* of any device on it */
    bool is_wanted;
    bool has_feedback; /* otherwise only time can show that the server has accepted us */
};

enum port_news {
    PORT_NO_NEWS,
    PORT_CONNECTED, /* log in now, if the profile asks for that */
    PORT_READY,
    PORT_CLOSED,
    PORT_FAILED_ANEW, /* it is down, for a reason that the log has not had yet */
};

enum port_fault {
    FAULT_PLAIN,
    FAULT_DENIED,  /* devices lock their logins, so the next try is much later */
    FAULT_RENEWAL, /* none: a new connection is wanted, and nobody need know */
    FAULT_PARKED,  /* likewise, but not before port_life_resume */
};

struct port_life *port_life_new(struct port_opener opener, struct port_life_listener listener);
void port_life_free(struct port_life *life);

/* Call until there is no news. */
enum port_news port_life_run(struct port_life *life, struct port_demand demand, time_us now, time_us *wake_at);
/* The port is closed at the next run, never from within one of its own calls. */
void port_life_close(struct port_life *life, enum port_fault fault, const char *reason);
void port_life_resume(struct port_life *life);
void port_life_note_login(struct port_life *life);
void port_life_note_answer(struct port_life *life);
/* For the reason, should the server close the connection after these words. */
void port_life_note_words(struct port_life *life, const char *bytes, size_t length);

/* NULL unless it can be written to. */
struct port *port_life_port(const struct port_life *life);
/* What the devices are told. A parked port is up. */
enum port_status port_life_status(const struct port_life *life);
bool port_life_is_ready(const struct port_life *life);
bool port_life_is_parked(const struct port_life *life);
bool port_life_was_denied(const struct port_life *life);
bool port_life_has_had_answer(const struct port_life *life);
time_us port_life_opened_at(const struct port_life *life);
/* Why it is down. */
const char *port_life_reason(const struct port_life *life);

#endif
