/* The connections of the HTTP server, each from its accept to its close. Only io/ includes this. */
#ifndef AV2MQTT_IO_HTTP_CONNECTIONS_H
#define AV2MQTT_IO_HTTP_CONNECTIONS_H

#include "av2mqtt/io/http_identity.h"
#include "av2mqtt/io/loop.h"
#include "av2mqtt/model/http.h"

struct connections *connections_new(struct loop *loop, struct http_handler handler);
void connections_free(struct connections *connections);
/* New connections use TLS with this identity, which is taken over; or none, with NULL. False if libwebsockets cannot
 * start. */
bool connections_prepare(struct connections *connections, struct tls_identity *identity);
/* Takes over the descriptor. */
void connections_add(struct connections *connections, int descriptor, const char *peer);

#endif
