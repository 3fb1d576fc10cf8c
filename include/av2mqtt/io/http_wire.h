/* libwebsockets, cut down to TLS and the reading of one request. Only io/ includes this. */
#ifndef AV2MQTT_IO_HTTP_WIRE_H
#define AV2MQTT_IO_HTTP_WIRE_H

#include "av2mqtt/io/http_identity.h"
#include "av2mqtt/io/loop.h"
#include "av2mqtt/model/http.h"

enum { HTTP_HEAD_MAX = 8192 };

struct wire_listener {
    void *context;
    /* One of these two comes at most once. The library reads nothing from the socket after that. */
    void (*request)(void *context, struct http_request *request);
    void (*refusal)(void *context, int status, const char *error);
    /* The wire is gone: the client has left, or sent what the library cannot read. */
    void (*closed)(void *context);
};

/* With `identity`, it speaks TLS, and presents whichever one is there at each handshake. NULL if it cannot start. */
struct wires *wires_new(struct loop *loop, int capacity, struct tls_identity *const *identity);
/* Takes NULL. Every wire must be closed, and the loop not running. */
void wires_free(struct wires *wires);

/* Works on a duplicate of the descriptor. NULL if that fails; the listener then hears nothing. */
struct wire *wire_open(struct wires *wires, int descriptor, struct wire_listener listener);
/* Not from within the wire's listener, which hears nothing more. */
void wire_close(struct wire *wire);
/* Once the request has come, and not from within the listener: frees its head, and ends the library's timeouts. */
void wire_settle(struct wire *wire);
/* How many bytes the socket had room for, or -1. After 0, offer the same ones again. */
long wire_write(struct wire *wire, const char *bytes, size_t length);

#endif
