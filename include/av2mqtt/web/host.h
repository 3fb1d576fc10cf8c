/* What web/ needs from the system. */
#ifndef AV2MQTT_WEB_HOST_H
#define AV2MQTT_WEB_HOST_H

#include <stddef.h>

enum { DIGEST_SIZE = 32 };

struct web_host {
    const char *machine_name;
    void (*sha256)(const void *bytes, size_t length, unsigned char digest[DIGEST_SIZE]);
    void (*random)(void *bytes, size_t length);
    /* The time of day as in a backup, which the caller frees. */
    char *(*timestamp)(void);
};

#endif
