/* A connection carries one request, because libwebsockets 4.1 takes the head of a pipelined POST for its body. */
#include "av2mqtt/io/http_wire.h"

#include "av2mqtt/base/memory.h"
#include "av2mqtt/base/text.h"
#include "av2mqtt/model/settings.h"

#include <errno.h>
#include <fcntl.h>
#include <libwebsockets.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <stdlib.h>
#include <string.h>

/* Longer than any limit of ours, so that those decide. */
enum { LIBRARY_PATIENCE_S = 60 };

struct wires {
    struct loop *loop;
    void *uv_loops[1];
    struct lws_context *context;
    struct lws_vhost *vhost;
    struct tls_identity *const *identity;
};

struct wire {
    struct lws *socket;
    struct wire_listener listener;
    struct arena texts;
    struct http_request request;
    struct buffer body;
    size_t announced; /* the body's length */
    bool has_read;
};

static const char *copy_header(struct wire *wire, enum lws_token_indexes token)
{
    int length = lws_hdr_total_length(wire->socket, token);
    if (length <= 0)
        return NULL;
    /* The library wants room for a separator after the last of repeated headers too. */
    char *text = arena_new(&wire->texts, (size_t)length + 3);
    lws_hdr_copy(wire->socket, text, length + 2, token);
    return text_trim(text);
}

static const char *copy_unknown_header(struct wire *wire, const char *name)
{
    int length = lws_hdr_custom_length(wire->socket, name, (int)strlen(name));
    if (length <= 0)
        return NULL;
    char *text = arena_new(&wire->texts, (size_t)length + 2);
    lws_hdr_custom_copy(wire->socket, text, length + 2, name, (int)strlen(name));
    return text_trim(text);
}

static void copy_head(struct wire *wire, const char *path)
{
    struct http_request *request = &wire->request;
    request->path = arena_text(&wire->texts, path);
    request->method = lws_hdr_total_length(wire->socket, WSI_TOKEN_GET_URI)    ? "GET"
                      : lws_hdr_total_length(wire->socket, WSI_TOKEN_POST_URI) ? "POST"
                      : lws_hdr_total_length(wire->socket, WSI_TOKEN_HEAD_URI) ? "HEAD"
                                                                               : "other";
    request->headers[HEADER_HOST] = copy_header(wire, WSI_TOKEN_HOST);
    request->headers[HEADER_ORIGIN] = copy_header(wire, WSI_TOKEN_ORIGIN);
    request->headers[HEADER_AUTHORIZATION] = copy_header(wire, WSI_TOKEN_HTTP_AUTHORIZATION);
    request->headers[HEADER_COOKIE] = copy_header(wire, WSI_TOKEN_HTTP_COOKIE);
    request->headers[HEADER_IF_NONE_MATCH] = copy_header(wire, WSI_TOKEN_HTTP_IF_NONE_MATCH);
    request->headers[HEADER_FETCH_SITE] = copy_unknown_header(wire, "sec-fetch-site:");
    request->headers[HEADER_FORWARDED_HOST] = copy_unknown_header(wire, "x-forwarded-host:");
}

static void forget_request(struct wire *wire)
{
    arena_free(&wire->texts);
    buffer_free(&wire->body);
    wire->texts = (struct arena){0};
}

/* Version 4.1 would spin on a socket that its client closes during the answer. While it does not read it does not
 * write either, so wire_write goes past it. */
static void stop_reading(struct wire *wire)
{
    wire->has_read = true;
    lws_rx_flow_control(wire->socket, LWS_RXFLOW_REASON_APPLIES_DISABLE | LWS_RXFLOW_REASON_USER_BOOL |
                                          LWS_RXFLOW_REASON_FLAG_PROCESS_NOW);
}

static void deliver(struct wire *wire)
{
    stop_reading(wire);
    wire->request.body = buffer_text(&wire->body);
    wire->request.length = wire->body.length;
    wire->listener.request(wire->listener.context, &wire->request);
    forget_request(wire);
}

static void refuse(struct wire *wire, int status, const char *error)
{
    stop_reading(wire);
    wire->listener.refusal(wire->listener.context, status, error);
}

static void on_head(struct wire *wire, const char *path)
{
    static const char go_on[] = "HTTP/1.1 100 Continue\r\n\r\n";
    const char *length = copy_header(wire, WSI_TOKEN_HTTP_CONTENT_LENGTH);
    unsigned long long announced = length ? strtoull(length, NULL, 10) : 0;
    copy_head(wire, path);
    wire->announced = (size_t)announced;
    if (copy_header(wire, WSI_TOKEN_HTTP_TRANSFER_ENCODING))
        refuse(wire, 411, "send the body with a Content-Length, not in chunks");
    else if (length && (length[strspn(length, "0123456789")] || strlen(length) > 20))
        refuse(wire, 400, "Content-Length is not a number");
    else if (announced > PAYLOAD_MAX)
        refuse(wire, 413, "the limit on a body is 65536 bytes (64 KiB)");
    /* Without a length, the library would wait for 100 MB. */
    else if (!announced)
        deliver(wire);
    else if (copy_header(wire, WSI_TOKEN_HTTP_EXPECT))
        wire_write(wire, go_on, strlen(go_on));
}

/* Counted here, since version 4.3 takes whatever follows a body for a part of it. */
static void on_body(struct wire *wire, const void *bytes, size_t length)
{
    size_t missing = wire->announced - wire->body.length;
    buffer_add(&wire->body, bytes, length < missing ? length : missing);
    if (length >= missing)
        deliver(wire);
}

static void on_destroyed(struct wire *wire)
{
    lws_set_opaque_user_data(wire->socket, NULL);
    wire->listener.closed(wire->listener.context);
    forget_request(wire);
    free(wire);
}

static int present_identity(SSL *connection, void *context)
{
    const struct wires *wires = context;
    return *wires->identity && identity_present(*wires->identity, connection);
}

/* The library reads a certificate only once, and a renewed one must take over on a reload. */
static void take_over_certificates(SSL_CTX *tls, struct wires *wires)
{
    SSL_CTX_set_min_proto_version(tls, TLS1_2_VERSION);
    SSL_CTX_set_session_cache_mode(tls, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_mode(tls, SSL_MODE_RELEASE_BUFFERS | SSL_MODE_ENABLE_PARTIAL_WRITE);
    SSL_CTX_set_tlsext_servername_callback(tls, NULL);
    SSL_CTX_set_cert_cb(tls, present_identity, wires);
}

static int on_event(struct lws *socket, enum lws_callback_reasons reason, void *user, void *in, size_t length)
{
    if (reason == LWS_CALLBACK_OPENSSL_LOAD_EXTRA_SERVER_VERIFY_CERTS) {
        take_over_certificates(user, lws_context_user(lws_get_context(socket)));
        return 0;
    }
    switch (reason) {
    case LWS_CALLBACK_HTTP_CONFIRM_UPGRADE:
        /* Java and `curl --http2` offer HTTP/2 with each request. The library can only accept or hang up, unless it
         * finds a protocol that it does not know. */
        *(char *)in = '-';
        return 0;
    case LWS_CALLBACK_RAW_ADOPT: /* CONNECT */
    case LWS_CALLBACK_RAW_RX:
        return -1;
    case LWS_CALLBACK_HTTP:
    case LWS_CALLBACK_HTTP_BODY:
    case LWS_CALLBACK_WSI_DESTROY:
        break;
    default:
        return 0;
    }
    struct wire *wire = lws_get_opaque_user_data(socket);
    if (!wire)
        return -1;
    if (reason == LWS_CALLBACK_WSI_DESTROY)
        on_destroyed(wire);
    else if (wire->has_read)
        return 0;
    else if (reason == LWS_CALLBACK_HTTP)
        on_head(wire, in);
    else
        on_body(wire, in, length);
    return 0;
}

struct wires *wires_new(struct loop *loop, int capacity, struct tls_identity *const *identity)
{
    static const struct lws_protocols protocols[] = {{.name = "http", .callback = on_event}, {0}};
    struct wires *wires = memory_new(sizeof *wires);
    *wires = (struct wires){.loop = loop, .uv_loops = {loop_native(loop)}, .identity = identity};
    /* Starting OpenSSL takes megabytes, so only a server with a certificate does. */
    uint64_t tls = identity ? LWS_SERVER_OPTION_DO_SSL_GLOBAL_INIT | LWS_SERVER_OPTION_CREATE_VHOST_SSL_CTX |
                                  LWS_SERVER_OPTION_DISABLE_OS_CA_CERTS
                            : 0;
    struct lws_context_creation_info info = {
        .options = LWS_SERVER_OPTION_LIBUV | LWS_SERVER_OPTION_EXPLICIT_VHOSTS | tls,
        .foreign_loops = wires->uv_loops,
        .port = CONTEXT_PORT_NO_LISTEN_SERVER,
        .protocols = protocols,
        .alpn = "http/1.1",
        /* Its tables are otherwise sized by the limit on open files, which is a billion in some containers. */
        .fd_limit_per_thread = 2 * (unsigned)capacity,
        .max_http_header_data = HTTP_HEAD_MAX,
        /* On libuv it does not come back for the rest of a TLS record, so one read must take a whole one. */
        .pt_serv_buf_size = SSL3_RT_MAX_PLAIN_LENGTH + 2 * LWS_PRE,
        .timeout_secs = LIBRARY_PATIENCE_S,
        .timeout_secs_ah_idle = LIBRARY_PATIENCE_S,
        .user = wires,
        .pcontext = &wires->context,
    };
    lws_set_log_level(0, NULL);
    wires->context = lws_create_context(&info);
    wires->vhost = wires->context ? lws_create_vhost(wires->context, &info) : NULL;
    if (wires->vhost)
        return wires;
    /* A context cannot be freed while the loop runs. Only a broken installation gets here. */
    if (!wires->context)
        free(wires);
    return NULL;
}

void wires_free(struct wires *wires)
{
    if (!wires)
        return;
    /* On a loop that is not its own, the library ends in two steps, with its handles closing in between. */
    lws_context_destroy(wires->context);
    loop_finish_closing(wires->loop);
    if (wires->context)
        lws_context_destroy(wires->context);
    free(wires);
}

struct wire *wire_open(struct wires *wires, int descriptor, struct wire_listener listener)
{
    int duplicate = fcntl(descriptor, F_DUPFD_CLOEXEC, 0);
    struct lws *socket = duplicate < 0 ? NULL : lws_adopt_socket_vhost(wires->vhost, duplicate);
    if (!socket)
        return NULL;
    struct wire *wire = memory_new(sizeof *wire);
    *wire = (struct wire){.socket = socket, .listener = listener, .request.secure = wires->identity != NULL};
    lws_set_opaque_user_data(socket, wire);
    return wire;
}

void wire_close(struct wire *wire)
{
    lws_set_opaque_user_data(wire->socket, NULL);
    lws_set_timeout(wire->socket, PENDING_TIMEOUT_USER_OK, LWS_TO_KILL_SYNC);
    forget_request(wire);
    free(wire);
}

void wire_settle(struct wire *wire)
{
    lws_http_mark_sse(wire->socket);
    lws_set_timeout(wire->socket, NO_PENDING_TIMEOUT, 0);
}

long wire_write(struct wire *wire, const char *bytes, size_t length)
{
    SSL *tls = lws_get_ssl(wire->socket);
    if (!tls) {
        ssize_t sent = send(lws_get_socket_fd(wire->socket), bytes, length, MSG_NOSIGNAL);
        return sent < 0 && (errno == EAGAIN || errno == EINTR) ? 0 : sent;
    }
    ERR_clear_error();
    int sent = SSL_write(tls, bytes, (int)length);
    return sent > 0 ? sent : SSL_get_error(tls, sent) == SSL_ERROR_WANT_WRITE ? 0 : -1;
}
