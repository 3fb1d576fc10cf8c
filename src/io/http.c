/* The listening socket is ours and not the library's, which could not say why it failed, or count connections. */
#include "av2mqtt/io/http.h"

#include "av2mqtt/base/log.h"
#include "av2mqtt/base/memory.h"
#include "av2mqtt/base/text.h"
#include "av2mqtt/io/http_connections.h"
#include "av2mqtt/io/lookup.h"

#include <arpa/inet.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { RETRY_MS = 1000, BACKLOG = 512, SEND_BUFFER_BYTES = 32 * 1024, UNACKNOWLEDGED_MS = 30 * 1000 };

struct http {
    struct loop *loop;
    struct connections *connections;
    char *address; /* NULL while nothing is to listen */
    int port, descriptor;
    bool secure;
    int logged_error;
    struct watch *accepting, *retry;
};

static void set_option(int descriptor, int level, int name, int value)
{
    setsockopt(descriptor, level, name, &value, sizeof value);
}

/* A socket that does not listen yet, or -1 with the cause in errno. */
static int bind_to(const char *address, int port)
{
    struct addresses found;
    lookup_now(address, port, true, &found);
    errno = EAFNOSUPPORT;
    int descriptor = found.count ? socket(found.items[0].ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0) : -1;
    if (descriptor < 0)
        return -1;
    set_option(descriptor, SOL_SOCKET, SO_REUSEADDR, 1);
    if (found.items[0].ss_family == AF_INET6)
        set_option(descriptor, IPPROTO_IPV6, IPV6_V6ONLY, 0);
    if (bind(descriptor, (struct sockaddr *)&found.items[0], found.lengths[0]) == 0)
        return descriptor;
    int error = errno;
    close(descriptor);
    errno = error;
    return -1;
}

static char *spell_place(const char *address, int port)
{
    return strchr(address, ':') ? text_format("[%s]:%d", address, port) : text_format("%s:%d", address, port);
}

static const char *explain(int error)
{
    return error == EACCES          ? "a port below 1024 needs privileges"
           : error == EADDRINUSE    ? "another program uses that port"
           : error == EADDRNOTAVAIL ? "this machine has no such address"
                                    : strerror(error);
}

static void spell_peer(const struct sockaddr_in6 *peer, char text[INET6_ADDRSTRLEN])
{
    const struct in6_addr *six = &peer->sin6_addr;
    if (peer->sin6_family == AF_INET)
        inet_ntop(AF_INET, &((const struct sockaddr_in *)peer)->sin_addr, text, INET6_ADDRSTRLEN);
    else if (IN6_IS_ADDR_V4MAPPED(six))
        inet_ntop(AF_INET, &six->s6_addr[12], text, INET6_ADDRSTRLEN);
    else
        inet_ntop(AF_INET6, six, text, INET6_ADDRSTRLEN);
}

/* One for each turn of the loop, so that a crowd cannot hold up a frame. */
static void on_visitor(void *context, int what)
{
    (void)what;
    struct http *http = context;
    struct sockaddr_in6 peer = {0}; /* has room for either kind */
    int descriptor =
        accept4(http->descriptor, (struct sockaddr *)&peer, &(socklen_t){sizeof peer}, SOCK_NONBLOCK | SOCK_CLOEXEC);
    if (descriptor < 0 && (errno == EMFILE || errno == ENFILE || errno == ENOBUFS || errno == ENOMEM)) {
        watch_change(http->accepting, 0);
        watch_set_timer(http->retry, loop_now() + from_ms(RETRY_MS));
    }
    if (descriptor < 0)
        return;
    char text[INET6_ADDRSTRLEN] = "";
    spell_peer(&peer, text);
    set_option(descriptor, IPPROTO_TCP, TCP_NODELAY, 1);
    /* A phone that has left the building, and a browser that has stopped reading. */
    set_option(descriptor, IPPROTO_TCP, TCP_USER_TIMEOUT, UNACKNOWLEDGED_MS);
    set_option(descriptor, SOL_SOCKET, SO_SNDBUF, SEND_BUFFER_BYTES);
    connections_add(http->connections, descriptor, text);
}

static void stop_listening(struct http *http)
{
    watch_close(http->accepting);
    http->accepting = NULL;
    if (http->descriptor >= 0)
        close(http->descriptor);
    http->descriptor = -1;
}

static void try_listening(void *context, int what)
{
    (void)what;
    struct http *http = context;
    if (http->accepting)
        watch_change(http->accepting, WATCH_READ);
    if (http->accepting || !http->address)
        return;
    char *place = spell_place(http->address, http->port);
    http->descriptor = bind_to(http->address, http->port);
    if (http->descriptor >= 0 && listen(http->descriptor, BACKLOG) == 0) {
        http->accepting = loop_watch(http->loop, http->descriptor, WATCH_READ, on_visitor, http);
        log_info("the panel is at %s://%s/", http->secure ? "https" : "http", place);
    } else {
        int error = errno;
        if (error != http->logged_error)
            log_error("web: cannot listen on %s: %s; trying on", place, explain(error));
        http->logged_error = error;
        stop_listening(http);
        watch_set_timer(http->retry, loop_now() + from_ms(RETRY_MS));
    }
    free(place);
}

struct http *http_new(struct loop *loop, struct http_handler handler)
{
    struct http *http = memory_new(sizeof *http);
    *http = (struct http){.loop = loop,
                          .connections = connections_new(loop, handler),
                          .descriptor = -1,
                          .retry = loop_watch_timer(loop, try_listening, http)};
    return http;
}

void http_free(struct http *http)
{
    stop_listening(http);
    watch_close(http->retry);
    connections_free(http->connections);
    free(http->address);
    free(http);
}

void http_check_certificate(const struct web_settings *settings, struct problems *problems)
{
    struct buffer reason = {0};
    if (settings->cert_file)
        identity_free(identity_load(settings->cert_file, settings->key_file, &reason));
    if (reason.length)
        problem_add(problems, settings->cert_origin, "%s", reason.data);
    buffer_free(&reason);
}

static bool is_same_place(const struct http *http, const struct web_settings *settings)
{
    return text_same(http->address, settings->address) && http->port == settings->port;
}

void http_check_address(const struct http *http, const struct web_settings *settings, struct problems *problems)
{
    if (!settings->address || is_same_place(http, settings))
        return;
    int descriptor = bind_to(settings->address, settings->port), error = errno;
    if (descriptor >= 0) {
        close(descriptor);
    } else if (error != EADDRINUSE || !http->accepting || http->port != settings->port) {
        char *place = spell_place(settings->address, settings->port);
        problem_add(problems, settings->listen_origin, "cannot listen on %s: %s", place, explain(error));
        free(place);
    }
}

static bool prepare(struct http *http, const struct web_settings *settings)
{
    struct buffer reason = {0};
    struct tls_identity *identity =
        settings->cert_file ? identity_load(settings->cert_file, settings->key_file, &reason) : NULL;
    if (!reason.length && !connections_prepare(http->connections, identity))
        buffer_add_text(&reason, "libwebsockets cannot start; on Debian, install libwebsockets-evlib-uv");
    bool ready = !reason.length;
    if (!ready)
        log_error("web: there is no panel: %s", reason.data);
    buffer_free(&reason);
    return ready;
}

void http_apply(struct http *http, const struct web_settings *settings)
{
    bool listens = settings->address && prepare(http, settings), secure = settings->cert_file;
    if (listens && is_same_place(http, settings) && secure == http->secure)
        return;
    stop_listening(http);
    free(http->address);
    http->address = listens ? memory_text(settings->address) : NULL;
    http->port = settings->port;
    http->secure = secure;
    http->logged_error = 0;
    try_listening(http, 0);
}
