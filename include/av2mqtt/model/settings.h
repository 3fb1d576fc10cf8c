/* A whole, checked configuration. Devices, properties and scenes refer to each other by index. */
#ifndef AV2MQTT_MODEL_SETTINGS_H
#define AV2MQTT_MODEL_SETTINGS_H

#include "av2mqtt/base/memory.h"
#include "av2mqtt/model/device.h"

enum { DEVICES_MAX = 500, NESTING_MAX = 16, PAYLOAD_MAX = 64 * 1024, FILE_MAX = 1024 * 1024 };

struct broker_settings {
    const char *url;            /* with its port; the scheme is mqtt, mqtts, ws or wss */
    const char *shown_url;      /* without its query, which may hold a token */
    const char *websocket_path; /* NULL unless it is one */
    const char *host, *client_id, *username, *password, *ca_file, *cert_file, *key_file;
    int port;
    int version; /* 5, which falls back to 3.1.1; or 3 for 3.1.1 alone */
    bool tls, verify_host;
};

struct translation {
    const char *payload;
    struct change change;
};

struct mapping {
    const char *topic, *state_topic; /* either may be NULL */
    int device, property;
    struct translation *values;
    int value_count;
};

/* What one step asks of one device. */
struct scene_part {
    int step, device;
    struct change *changes;
    int change_count;
};

struct scene {
    const char *name, *label;
    int *waits_ms; /* one for each step, counted from its devices' end */
    int step_count;
    struct scene_part *parts;
    int part_count;
    uint64_t fingerprint;
};

struct trigger {
    const char *topic, *field; /* a message trigger has a topic */
    const char *payload;       /* what the message, or a property of kind text, must equal */
    int device;                /* a state trigger has a device, else NO_INDEX */
    struct change state;
    int for_ms;
    int *during;
    int during_count;
    int scene;
    uint64_t fingerprint;
};

struct settings {
    struct arena arena;
    struct broker_settings broker;
    const char *base_topic, *gateway, *gateway_label, *discovery_prefix;
    bool discovery;
    struct device_settings *devices;
    struct mapping *mappings;
    struct scene *scenes;
    struct trigger *triggers;
    int device_count, mapping_count, scene_count, trigger_count;
};

void settings_free(struct settings *settings);
/* Each gives an index, or NO_INDEX and, where `error` is not NULL, a reason. */
int settings_find_device(const struct settings *settings, const char *name, struct buffer *error);
int settings_find_scene(const struct settings *settings, const char *name, struct buffer *error);
bool broker_settings_equal(const struct broker_settings *a, const struct broker_settings *b);

#endif
