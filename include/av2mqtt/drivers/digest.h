/* The digests that logins ask for. */
#ifndef AV2MQTT_DRIVERS_DIGEST_H
#define AV2MQTT_DRIVERS_DIGEST_H

#include "av2mqtt/base/buffer.h"

/* Adds it in lower-case hexadecimal. False if the system's cryptography lacks it, as it lacks MD5 in FIPS mode. */
bool digest_add(const char *name, const void *bytes, size_t length, struct buffer *out);

#endif
