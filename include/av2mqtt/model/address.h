/* HOST:PORT, as it stands in URLs and on the command line. */
#ifndef AV2MQTT_MODEL_ADDRESS_H
#define AV2MQTT_MODEL_ADDRESS_H

#include "av2mqtt/model/settings.h"

struct address {
    char host[256];   /* an IPv6 address loses its brackets */
    int port;         /* 0 if none was given */
    const char *path; /* what follows, in the parsed text: empty, or from a '/' on */
};

bool address_parse(const char *text, struct address *address);
/* A path, HOST:PORT after tcp://, telnet:// or rfc2217://, or "simulator". The text must outlive the settings. */
bool port_parse(const char *text, struct arena *arena, struct port_settings *port);

#endif
