/* What logins need from the system. */
#ifndef AV2MQTT_IO_SECRETS_H
#define AV2MQTT_IO_SECRETS_H

#include <stddef.h>

void secrets_sha256(const void *bytes, size_t length, unsigned char digest[32]);
/* At most 256 bytes that nobody can guess. */
void secrets_random(void *bytes, size_t length);

#endif
