/* The `web` group of the configuration. */
#ifndef AV2MQTT_MODEL_WEB_SETTINGS_H
#define AV2MQTT_MODEL_WEB_SETTINGS_H

#include "av2mqtt/base/problems.h"

struct web_settings {
    const char *address; /* an IP address to listen on; NULL if nothing listens */
    int port;
    const char *password, *admin_password; /* either may be NULL */
    const char *cert_file, *key_file;      /* both, or neither */
    const char **hosts;                    /* more names under which the gateway is reached */
    int host_count;
    const char *ingress; /* NULL, or the IP address of a proxy that has logged its visitors in */
    bool ingress_only;
    struct origin listen_origin, cert_origin;
};

#endif
