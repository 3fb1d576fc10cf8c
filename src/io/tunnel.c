#include "av2mqtt/io/tunnel.h"

#include "av2mqtt/base/text.h"
#include "av2mqtt/io/sockets.h"
#include "av2mqtt/io/tls.h"
#include "av2mqtt/io/websocket.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <openssl/evp.h>
#include <poll.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>

enum { CHUNK = 16 * 1024, HTTP_HEAD_MAX = 16 * 1024, LAST_WORDS_MS = 300, SWITCHING_PROTOCOLS = 101 };

/* One of the two connections. */
struct side {
    int descriptor;
    struct tls *tls;
    struct buffer unsent;
    bool ended, has_spoken;
};

struct tunnel {
    struct side paho, broker;
    int listener, port;
    bool is_websocket;
    struct websocket websocket;
    pthread_t thread;
};

static ssize_t read_side(struct side *side, void *bytes, size_t size)
{
    ssize_t length = side->tls ? tls_read(side->tls, bytes, size) : read(side->descriptor, bytes, size);
    side->has_spoken |= length > 0;
    side->ended |= length == 0 || (length < 0 && errno != EAGAIN);
    return length;
}

static void write_side(struct side *side)
{
    struct buffer *unsent = &side->unsent;
    if (!unsent->length)
        return;
    ssize_t written = side->tls ? tls_write(side->tls, unsent->data, unsent->length)
                                : send(side->descriptor, unsent->data, unsent->length, MSG_NOSIGNAL);
    /* A failure ends nothing yet: what the peer said before it left is still to be read. */
    if (written < 0)
        written = errno == EAGAIN ? 0 : (ssize_t)unsent->length;
    unsent->length -= (size_t)written;
    memmove(unsent->data, unsent->data + written, unsent->length);
}

/* Neither use needs a secret, so nothing waits for entropy at boot. */
static void fill_randomly(void *bytes, size_t size)
{
    if (getrandom(bytes, size, GRND_NONBLOCK) != (ssize_t)size)
        memset(bytes, 0x5A, size);
}

static void carry(struct tunnel *tunnel, struct side *from, struct side *to)
{
    uint8_t bytes[CHUNK];
    uint32_t mask;
    ssize_t length = read_side(from, bytes, sizeof bytes);
    if (length <= 0)
        return;
    socket_acknowledge_now(from->descriptor);
    if (!tunnel->is_websocket) {
        buffer_add(&to->unsent, bytes, (size_t)length);
        return;
    }
    fill_randomly(&mask, sizeof mask);
    if (from == &tunnel->paho)
        websocket_encode(bytes, (size_t)length, mask, &to->unsent);
    else if (!websocket_decode(&tunnel->websocket, bytes, (size_t)length, mask, &to->unsent, &from->unsent))
        from->ended = true;
}

/* A side is not read while a chunk waits to be written, so that TCP slows the sender down. Its end is always seen. */
static struct pollfd interest_in(const struct side *side, const struct side *other)
{
    bool has_room = other->unsent.length < CHUNK && side->unsent.length < 4 * CHUNK;
    return (struct pollfd){side->descriptor,
                           (short)(POLLRDHUP | (has_room ? POLLIN : 0) | (side->unsent.length ? POLLOUT : 0)), 0};
}

static void pump(struct tunnel *tunnel)
{
    struct side *paho = &tunnel->paho, *broker = &tunnel->broker;
    while (!paho->ended && !broker->ended) {
        struct pollfd sides[] = {interest_in(paho, broker), interest_in(broker, paho)};
        bool has_unread = sides[1].events & POLLIN && broker->tls && tls_has_unread(broker->tls);
        poll(sides, COUNT(sides), has_unread ? 0 : -1);
        if (sides[0].revents & ~POLLOUT)
            carry(tunnel, paho, broker);
        if (sides[1].revents & ~POLLOUT || has_unread)
            carry(tunnel, broker, paho);
        write_side(paho);
        write_side(broker);
    }
    struct side *left = paho->ended ? broker : paho;
    while (left->unsent.length && poll(&(struct pollfd){left->descriptor, POLLOUT, 0}, 1, LAST_WORDS_MS) > 0)
        write_side(left);
    shutdown(paho->descriptor, SHUT_WR);
    shutdown(broker->descriptor, SHUT_WR);
}

static void *run(void *argument)
{
    struct tunnel *tunnel = argument;
    int descriptor;
    /* Another program must not get a line that our certificate or token has opened. */
    while ((descriptor = accept4(tunnel->listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC)) >= 0 &&
           !socket_peer_is_ours(descriptor))
        close(descriptor);
    shutdown(tunnel->listener, SHUT_RDWR);
    tunnel->paho.descriptor = descriptor;
    if (descriptor < 0)
        return NULL;
    socket_send_at_once(descriptor);
    fcntl(tunnel->broker.descriptor, F_SETFL, O_NONBLOCK);
    pump(tunnel);
    return NULL;
}

/* Under TLS 1.3 the verdict on our certificate comes after the handshake, and a reset may swallow it. */
static bool explain_silence(const struct side *broker, struct buffer *reason)
{
    bool refused = broker->ended && !broker->has_spoken && broker->tls && tls_asked_for_certificate(broker->tls);
    if (refused)
        buffer_add_text(reason,
                        "the broker asked for a client certificate, and then hung up; check cert_file and key_file");
    return refused;
}

static void ask_for_websocket(struct side *broker, const struct broker_settings *settings)
{
    unsigned char nonce[16], key[25];
    fill_randomly(nonce, sizeof nonce);
    EVP_EncodeBlock(key, nonce, sizeof nonce);
    char *host = text_format(strchr(settings->host, ':') ? "[%s]:%d" : "%s:%d", settings->host, settings->port);
    buffer_printf(&broker->unsent,
                  "GET %s HTTP/1.1\r\nHost: %s\r\nOrigin: %s://%s\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
                  "Sec-WebSocket-Key: %s\r\nSec-WebSocket-Version: 13\r\nSec-WebSocket-Protocol: mqtt\r\n\r\n",
                  settings->websocket_path, host, settings->tls ? "https" : "http", host, (const char *)key);
    write_side(broker);
    free(host);
}

/* Gives the HTTP status, or 0. It reads byte by byte, so as to take nothing of the first frame. */
static int read_status(struct side *broker)
{
    struct buffer head = {0};
    int status = 0;
    char byte;
    while (head.length < HTTP_HEAD_MAX && !text_ends(buffer_text(&head), "\r\n\r\n") && read_side(broker, &byte, 1) > 0)
        buffer_add_byte(&head, byte);
    if (text_starts(buffer_text(&head), "HTTP/1.") && head.length >= strlen("HTTP/1.1 101")) {
        head.data[strlen("HTTP/1.1 101")] = '\0';
        text_to_int(head.data + strlen("HTTP/1.1 "), 100, 599, &status);
    }
    buffer_free(&head);
    return status;
}

static bool upgrade(struct side *broker, const struct broker_settings *settings, struct buffer *reason)
{
    ask_for_websocket(broker, settings);
    int status = read_status(broker);
    if (!status && !explain_silence(broker, reason))
        buffer_add_text(reason, "no WebSocket server answers; does the url's scheme fit the port?");
    else if (status && status != SWITCHING_PROTOCOLS)
        buffer_printf(reason, "the WebSocket server answers with HTTP status %d; check %s", status,
                      status == 401 || status == 403 ? "the token in the url, and who may connect"
                                                     : "the url's path, and the broker behind it");
    return status == SWITCHING_PROTOCOLS;
}

static bool listen_for_paho(struct tunnel *tunnel, struct buffer *reason)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    tunnel->listener = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (tunnel->listener < 0 || bind(tunnel->listener, (struct sockaddr *)&address, sizeof address) != 0 ||
        listen(tunnel->listener, SOMAXCONN) != 0 ||
        getsockname(tunnel->listener, (struct sockaddr *)&address, &(socklen_t){sizeof address}) != 0 ||
        (errno = pthread_create(&tunnel->thread, NULL, run, tunnel))) {
        buffer_printf(reason, "TLS and WebSocket need a port on 127.0.0.1, which cannot be had: %s", strerror(errno));
        return false;
    }
    tunnel->port = ntohs(address.sin_port);
    return true;
}

static void free_side(struct side *side)
{
    tls_free(side->tls);
    buffer_free(&side->unsent);
    if (side->descriptor >= 0)
        close(side->descriptor);
}

static void free_tunnel(struct tunnel *tunnel)
{
    free_side(&tunnel->paho);
    free_side(&tunnel->broker);
    if (tunnel->listener >= 0)
        close(tunnel->listener);
    free(tunnel);
}

struct tunnel *tunnel_open(const struct broker_settings *settings, int descriptor, struct buffer *reason)
{
    struct tunnel *tunnel = memory_new(sizeof *tunnel);
    tunnel->paho.descriptor = tunnel->listener = -1;
    tunnel->broker.descriptor = descriptor;
    tunnel->is_websocket = settings->websocket_path;
    if ((!settings->tls || (tunnel->broker.tls = tls_start(settings, descriptor, reason))) &&
        (!tunnel->is_websocket || upgrade(&tunnel->broker, settings, reason)) && listen_for_paho(tunnel, reason))
        return tunnel;
    free_tunnel(tunnel);
    return NULL;
}

int tunnel_port(const struct tunnel *tunnel)
{
    return tunnel->port;
}

void tunnel_close(struct tunnel *tunnel, struct buffer *reason)
{
    if (!tunnel)
        return;
    shutdown(tunnel->listener, SHUT_RDWR);
    pthread_join(tunnel->thread, NULL);
    explain_silence(&tunnel->broker, reason);
    free_tunnel(tunnel);
}
