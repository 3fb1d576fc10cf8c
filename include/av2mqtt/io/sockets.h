/* Blocking connects, and the tuning of sockets, for the link to the broker. Only io/ includes this. */
#ifndef AV2MQTT_IO_SOCKETS_H
#define AV2MQTT_IO_SOCKETS_H

#include <stdbool.h>
#include <sys/socket.h>

/* Gives a blocking socket whose reads and writes wait for at most `patience_s`, or -1 with the cause in errno. */
int socket_dial(const struct sockaddr_storage *address, int patience_s);
void socket_send_at_once(int descriptor);
void socket_acknowledge_now(int descriptor);
/* Finds and tunes the socket that Paho has to this port. Gives a descriptor of the caller's own for it, or -1. */
int socket_find_pahos(int port);
/* Whether the other end of an accepted loopback connection belongs to this process. */
bool socket_peer_is_ours(int descriptor);
int socket_port(const struct sockaddr_storage *address);

#endif
