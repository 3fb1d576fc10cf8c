/* One configured device: its profile, its port, and what the user has said about it. */
#ifndef AV2MQTT_MODEL_DEVICE_H
#define AV2MQTT_MODEL_DEVICE_H

#include "av2mqtt/model/value.h"

enum port_kind { PORT_SERIAL, PORT_TCP, PORT_RFC2217, PORT_TELNET, PORT_SIMULATOR };

struct port_settings {
    enum port_kind kind;
    const char *name; /* a path or a URL */
    const char *host;
    int number;
    struct line_format format;
};

struct property_settings {
    const char **labels;      /* NULL, or one for each choice, itself NULL where there is none */
    bool *allowed;            /* NULL, or one for each choice */
    const char *label;        /* the user's, else the profile's */
    int32_t minimum, maximum; /* of what may be set, in steps; the profile's unless the user narrowed them */
    bool hidden, has_own_poll;
    int poll_ms; /* 0: only when something may have changed it */
};

struct device_settings {
    const char *name, *label;
    const struct profile *profile;
    struct port_settings port;
    int gap_ms, timeout_ms, margin_ms, poll_ms, slow_poll_ms, command_ttl_ms;
    bool feedback; /* it is read, and has state */
    bool listens;  /* its replies are awaited; true with feedback, and where only the profile lacks a get */
    bool silent_standby, allow_factory_reset, allow_raw;
    bool is_examined; /* by verify or probe: it is not polled, and a get goes out whatever its condition */
    bool reads_only;  /* so its greeting leaves out what is no read */
    const char *username, *password; /* or NULL */
    const struct entry *entries;     /* the driver's own keys */
    struct property_settings *properties;
    uint64_t fingerprint; /* of what a reload cannot change under a running device */
};

bool port_is_shared(const struct port_settings *a, const struct port_settings *b);
bool port_is_network(const struct port_settings *port);
bool device_has_state(const struct device_settings *device, int property);
/* A choice's label if it has one, else its name. */
const char *device_choice_name(const struct device_settings *device, int property, int choice);
bool device_allows_choice(const struct device_settings *device, int property, int choice);

#endif
