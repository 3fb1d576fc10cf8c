/* A whole, checked configuration. Devices, properties and scenes refer to each other by index. */
#ifndef AV2MQTT_MODEL_SETTINGS_H
#define AV2MQTT_MODEL_SETTINGS_H

#include "av2mqtt/base/memory.h"
#include "av2mqtt/model/automation.h"
#include "av2mqtt/model/device.h"
#include "av2mqtt/model/filter_set.h"
#include "av2mqtt/model/web_settings.h"

enum {
    DEVICES_MAX = 500,
    NESTING_MAX = 16,
    PAYLOAD_MAX = 64 * 1024,
    FILE_MAX = 1024 * 1024,
    WAITING_COMMANDS_MAX = 256,
    RAW_MAX = 256
};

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

struct settings {
    struct arena arena;
    struct broker_settings broker;
    struct web_settings web;
    const char *base_topic, *gateway, *gateway_label, *discovery_prefix;
    bool discovery;
    struct device_settings *devices;
    struct mapping *mappings;
    struct scene *scenes;
    struct trigger *triggers;
    int device_count, mapping_count, scene_count, trigger_count;
    struct lookup_table scene_names; /* by hash_name, of names and labels */
    struct filter_set mapping_topics, trigger_topics;
};

void settings_free(struct settings *settings);
/* Each gives an index, or NO_INDEX and, where `error` is not NULL, a reason. */
int settings_find_device(const struct settings *settings, const char *name, struct buffer *error);
int settings_find_scene(const struct settings *settings, const char *name, struct buffer *error);
/* Of a device, or with NO_INDEX of the gateway. */
const char *settings_name_of(const struct settings *settings, int device);
bool broker_settings_equal(const struct broker_settings *a, const struct broker_settings *b);

#endif
