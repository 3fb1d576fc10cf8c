/* The client side of WebSocket framing (RFC 6455), as a stream of bytes. It touches no descriptor. */
#ifndef AV2MQTT_IO_WEBSOCKET_H
#define AV2MQTT_IO_WEBSOCKET_H

#include "av2mqtt/base/buffer.h"

#include <stdbool.h>
#include <stdint.h>

enum { WEBSOCKET_CONTROL_MAX = 125 };

/* A zeroed one stands before its first frame. */
struct websocket {
    uint8_t header[10], control[WEBSOCKET_CONTROL_MAX];
    size_t header_length, control_length;
    uint64_t payload_left;
};

/* Adds one binary frame to `out`. The mask is to be random. */
void websocket_encode(const uint8_t *bytes, size_t length, uint32_t mask, struct buffer *out);
/* Adds the frames' data to `data`, and the answers to pings to `out`. False at a closing or a malformed frame. */
bool websocket_decode(struct websocket *websocket, const uint8_t *bytes, size_t length, uint32_t mask,
                      struct buffer *data, struct buffer *out);

#endif
