/* A serial server or a device on the network: raw, with Telnet, or with RFC 2217. */
#include "av2mqtt/base/log.h"
#include "av2mqtt/base/text.h"
#include "av2mqtt/io/lookup.h"
#include "av2mqtt/io/ports.h"
#include "av2mqtt/io/stream.h"
#include "av2mqtt/io/telnet.h"

#include <errno.h>
#include <linux/sockios.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum {
    /* Bounds a connect, and how long the kernel may go on trying to deliver a command. */
    GIVE_UP_MS = 3000,
    KEEP_ALIVE_S = 5,
    TELNET_BACKLOG_MAX = 4096,
    COM_PORT_WAIT_MS = 1500,
};

struct network {
    struct stream stream;
    struct addresses addresses;
    int next_address;
    enum port_kind kind;
    struct telnet telnet;
    /* While RFC 2217 is being agreed. */
    char *name;
    struct line_format format;
    struct watch *timer;
    struct buffer early_data;
};

static struct network *network_of(struct port *port)
{
    return CONTAINER(port, struct network, stream.port);
}

static ssize_t read_telnet(struct stream *stream, uint8_t *bytes, size_t size)
{
    ssize_t length = stream_read_plain(stream, bytes, size);
    if (length <= 0)
        return length;
    size_t kept = telnet_decode(&network_of(&stream->port)->telnet, bytes, (size_t)length, &stream->unsent);
    if (stream->unsent.length)
        watch_change(stream->watch, WATCH_READ | WATCH_WRITE);
    errno = stream->unsent.length > TELNET_BACKLOG_MAX ? ENOBUFS : EAGAIN;
    return kept && errno == EAGAIN ? (ssize_t)kept : -1;
}

static time_us write_frame(struct port *port, const uint8_t *bytes, size_t length, time_us now)
{
    struct network *network = network_of(port);
    (void)now;
    if (network->kind != PORT_TCP)
        telnet_encode(bytes, length, &network->stream.unsent);
    else
        buffer_add(&network->stream.unsent, bytes, length);
    return stream_send_frame(&network->stream);
}

static bool is_backed_up(struct port *port)
{
    int unacknowledged = 0;
    return ioctl(network_of(port)->stream.descriptor, SIOCOUTQ, &unacknowledged) == 0 && unacknowledged > 0;
}

static void drop_descriptor(struct stream *stream)
{
    stream_end(stream);
    if (stream->descriptor >= 0)
        close(stream->descriptor);
    stream->descriptor = -1;
}

static void close_port(struct port *port)
{
    struct network *network = network_of(port);
    /* A reset, or the kernel would go on trying to deliver commands that were reported as failed. */
    if (is_backed_up(port))
        setsockopt(network->stream.descriptor, SOL_SOCKET, SO_LINGER, &(struct linger){.l_onoff = 1},
                   sizeof(struct linger));
    drop_descriptor(&network->stream);
    watch_close(network->timer);
    buffer_free(&network->early_data);
    free(network->name);
    free(network);
}

static void tune(int descriptor)
{
    static const struct {
        int level, name, value;
    } options[] = {
        {IPPROTO_TCP, TCP_NODELAY, 1},   {IPPROTO_TCP, TCP_USER_TIMEOUT, GIVE_UP_MS},
        {SOL_SOCKET, SO_KEEPALIVE, 1},   {IPPROTO_TCP, TCP_KEEPIDLE, KEEP_ALIVE_S},
        {IPPROTO_TCP, TCP_KEEPINTVL, 1},
    };
    for (int i = 0; i < COUNT(options); i++)
        setsockopt(descriptor, options[i].level, options[i].name, &options[i].value, sizeof(int));
}

/* A port is made anew for each connect, so what has been said about a server is kept here. */
static bool is_news(const char *name, enum com_port outcome)
{
    static struct {
        uint64_t name_hash;
        enum com_port outcome;
    } said[DEVICES_MAX];
    uint64_t name_hash = hash_text(HASH_START, name);
    int i = 0;
    while (i < COUNT(said) - 1 && said[i].name_hash && said[i].name_hash != name_hash)
        i++;
    bool differs = said[i].name_hash != name_hash || said[i].outcome != outcome;
    said[i].name_hash = name_hash;
    said[i].outcome = outcome;
    return differs;
}

/* A server without COM-PORT may well have the right line format of its own, so the port opens either way. */
static void end_negotiation(void *context, int unused)
{
    struct network *network = context;
    struct stream *stream = &network->stream;
    enum com_port outcome = telnet_com_port(&network->telnet);
    (void)unused;
    watch_close(network->timer);
    network->timer = NULL;
    if (!stream->watch)
        return;
    if (is_news(network->name, outcome) && outcome != COM_PORT_SET)
        log_warning("%s: the server %s RFC 2217, so the baud rate is not set; set it on the server, and use %s",
                    network->name, outcome == COM_PORT_REFUSED ? "refuses" : "does not answer to",
                    outcome == COM_PORT_REFUSED ? "telnet://" : "tcp://");
    stream_end(stream);
    stream_start(stream);
    if (stream->watch && network->early_data.length)
        stream->listener.received(stream->listener.context, (const uint8_t *)network->early_data.data,
                                  network->early_data.length, loop_now());
}

/* A new socket has room for these few bytes. */
static bool send_negotiation(struct stream *stream)
{
    size_t length = stream->unsent.length;
    bool sent = !length || stream_write_plain(stream, (const uint8_t *)stream->unsent.data, length) == (ssize_t)length;
    buffer_clear(&stream->unsent);
    return sent;
}

static void fail_negotiation(struct network *network)
{
    char words[128];
    text_from_device(words, sizeof words, buffer_text(&network->early_data), network->early_data.length);
    const char *trimmed = text_trim(words);
    if (*trimmed)
        stream_fail(&network->stream, "%s, saying \"%s\"", network->stream.ended, trimmed);
    else
        stream_fail(&network->stream, "%s", network->stream.ended);
}

static void on_negotiating(void *context, int events)
{
    struct network *network = context;
    struct stream *stream = &network->stream;
    uint8_t bytes[512];
    ssize_t length = stream_read_plain(stream, bytes, sizeof bytes);
    if (length < 0 && errno == EAGAIN && !(events & WATCH_ERROR))
        return;
    size_t kept = length > 0 ? telnet_decode(&network->telnet, bytes, (size_t)length, &stream->unsent) : 0;
    if (network->early_data.length < TELNET_BACKLOG_MAX)
        buffer_add(&network->early_data, bytes, kept);
    if (length <= 0 || events & WATCH_ERROR || !send_negotiation(stream))
        fail_negotiation(network);
    else if (telnet_com_port(&network->telnet) != COM_PORT_ASKED)
        end_negotiation(network, 0);
}

/* A command must not go out at the baud rate that the server had before. */
static void begin_negotiation(struct network *network)
{
    struct stream *stream = &network->stream;
    telnet_start(&network->telnet, &network->format, &stream->unsent);
    /* If this fails, the read that follows does too, after any last words of the server's. */
    send_negotiation(stream);
    stream->watch = loop_watch(stream->loop, stream->descriptor, WATCH_READ, on_negotiating, network);
    network->timer = loop_watch_timer(stream->loop, end_negotiation, network);
    watch_set_timer(network->timer, loop_now() + from_ms(COM_PORT_WAIT_MS));
}

static void on_connected(void *context, int events);

static void connect_next(struct network *network, int error)
{
    struct stream *stream = &network->stream;
    const struct addresses *addresses = &network->addresses;
    while (network->next_address < addresses->count) {
        int i = network->next_address++;
        drop_descriptor(stream);
        stream->descriptor = socket(addresses->items[i].ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
        if (stream->descriptor >= 0) {
            tune(stream->descriptor);
            if (connect(stream->descriptor, (const struct sockaddr *)&addresses->items[i], addresses->lengths[i]) ==
                    0 ||
                errno == EINPROGRESS) {
                stream->watch = loop_watch(stream->loop, stream->descriptor, WATCH_WRITE, on_connected, network);
                return;
            }
        }
        if (!error)
            error = errno;
    }
    if (addresses->error)
        stream_fail(stream, "cannot look up the host: %s", gai_strerror(addresses->error));
    else
        stream_fail(stream, "cannot connect: %s", strerror(error));
}

static void on_connected(void *context, int events)
{
    struct network *network = context;
    struct stream *stream = &network->stream;
    int error = 0;
    getsockopt(stream->descriptor, SOL_SOCKET, SO_ERROR, &error, &(socklen_t){sizeof error});
    if (error || events & WATCH_ERROR) {
        connect_next(network, error ? error : ECONNRESET);
        return;
    }
    stream_end(stream);
    if (network->kind == PORT_RFC2217)
        begin_negotiation(network);
    else
        stream_start(stream);
}

static void on_looked_up(void *context, int events)
{
    struct network *network = context;
    (void)events;
    if (read(network->stream.descriptor, &network->addresses, sizeof network->addresses) != sizeof network->addresses)
        network->addresses = (struct addresses){.error = EAI_FAIL};
    connect_next(network, 0);
}

struct port *network_open(struct loop *loop, const struct port_settings *settings, struct port_listener listener)
{
    struct network *network = memory_new(sizeof *network);
    struct stream *stream = &network->stream;
    network->kind = settings->kind;
    network->name = memory_text(settings->name);
    network->format = settings->format;
    telnet_start(&network->telnet, NULL, NULL);
    *stream = (struct stream){.port = {write_frame, is_backed_up, close_port},
                              .listener = listener,
                              .loop = loop,
                              .descriptor = -1,
                              .read = settings->kind == PORT_TCP ? stream_read_plain : read_telnet,
                              .write = stream_write_plain,
                              .ended = "the serial server closed the connection"};
    lookup_now(settings->host, settings->number, true, &network->addresses);
    if (network->addresses.count)
        connect_next(network, 0);
    else if ((stream->descriptor = lookup_start(settings->host, settings->number)) >= 0)
        stream->watch = loop_watch(loop, stream->descriptor, WATCH_READ, on_looked_up, network);
    else
        stream_fail(stream, "cannot look up the host: %s", strerror(errno));
    return &stream->port;
}
