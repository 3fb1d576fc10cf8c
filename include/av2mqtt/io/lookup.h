/* Name look-up that cannot delay anything else. libuv's runs at most two at a time, so two dead names would hold up a
 * third line, and it makes the process wait for them at exit. */
#ifndef AV2MQTT_IO_LOOKUP_H
#define AV2MQTT_IO_LOOKUP_H

#include "av2mqtt/io/loop.h"

#include <sys/socket.h>

enum { ADDRESSES_MAX = 8 };

struct addresses {
    int error; /* for gai_strerror */
    int count;
    struct sockaddr_storage items[ADDRESSES_MAX];
    socklen_t lengths[ADDRESSES_MAX];
};

/* Blocks, unless `numeric_only`. */
void lookup_now(const char *host, int port, bool numeric_only, struct addresses *addresses);
/* Gives a descriptor from which one struct addresses can later be read, or -1. Closing it abandons the look-up. */
int lookup_start(const char *host, int port);

#endif
