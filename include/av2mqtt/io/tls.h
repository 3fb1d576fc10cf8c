/* TLS to the broker, with each failure put in words. Only io/ includes this. */
#ifndef AV2MQTT_IO_TLS_H
#define AV2MQTT_IO_TLS_H

#include "av2mqtt/model/settings.h"

#include <sys/types.h>

/* Shakes hands on a blocking socket, which stays the caller's. NULL with the reason if that fails. */
struct tls *tls_start(const struct broker_settings *settings, int descriptor, struct buffer *reason);
void tls_free(struct tls *tls);
/* Like read(2) and write(2). */
ssize_t tls_read(struct tls *tls, void *bytes, size_t size);
ssize_t tls_write(struct tls *tls, const void *bytes, size_t length);
/* Whether there is more to read than the socket shows. */
bool tls_has_unread(const struct tls *tls);
bool tls_asked_for_certificate(const struct tls *tls);

#endif
