/* The server's certificate, chain and key. Only io/ includes this. */
#ifndef AV2MQTT_IO_HTTP_IDENTITY_H
#define AV2MQTT_IO_HTTP_IDENTITY_H

#include "av2mqtt/base/buffer.h"

#include <openssl/types.h>

/* NULL with the reason if the files cannot be used. */
struct tls_identity *identity_load(const char *cert_file, const char *key_file, struct buffer *reason);
/* Takes NULL. */
void identity_free(struct tls_identity *identity);
bool identity_present(const struct tls_identity *identity, SSL *connection);

#endif
