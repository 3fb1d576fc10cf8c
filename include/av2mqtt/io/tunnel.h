/* TLS and WebSocket to the broker, which Paho reaches as plain MQTT on a loopback port. Paho's own would look the host
 * up against its connect timeout, try one address, stall on a frame with two packets, split a URL at its last colon,
 * and give no cause for any failure. Only io/ includes this. */
#ifndef AV2MQTT_IO_TUNNEL_H
#define AV2MQTT_IO_TUNNEL_H

#include "av2mqtt/model/settings.h"

/* Takes over a blocking socket to the broker, and shakes hands on it. NULL with the reason if that fails. */
struct tunnel *tunnel_open(const struct broker_settings *settings, int descriptor, struct buffer *reason);
/* On 127.0.0.1. It takes one connection, and only from this process. */
int tunnel_port(const struct tunnel *tunnel);
/* Takes NULL. Call it once Paho has let go. If the broker's end failed for a known cause, that is added to `reason`. */
void tunnel_close(struct tunnel *tunnel, struct buffer *reason);

#endif
