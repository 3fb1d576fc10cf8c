#include "av2mqtt/io/http_connections.h"

#include "av2mqtt/base/list.h"
#include "av2mqtt/base/memory.h"
#include "av2mqtt/io/http_wire.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <unistd.h>

enum {
    CONNECTIONS_MAX = 128,
    REQUEST_WITHIN_MS = 10 * 1000,
    STALL_MS = 30 * 1000,
    LINGER_MS = 2000,
    PIECE_BYTES = 4096, /* a response is asked for more until there is this much */
};

enum http_stage {
    STAGE_READING,
    STAGE_ANSWERING,
    STAGE_LINGERING, /* closing a socket with unread bytes resets it, and the client would lose the answer */
};

struct connections {
    struct loop *loop;
    struct http_handler handler;
    struct wires *plain, *secure; /* each is made when first needed */
    struct tls_identity *identity;
    struct link all; /* the oldest first */
    int count;
};

struct visit {
    struct link link;
    struct connections *owner;
    int descriptor;
    char *peer;
    bool secure;
    enum http_stage stage;
    struct wire *wire;
    struct watch *timer, *socket; /* the socket is the wire's to watch until the request has come */
    struct response *response;
    enum http_flow flow;
    struct buffer out;
    size_t sent; /* of `out` */
    bool answer_began, client_finished;
    bool writing; /* it waits for room in the socket, and the timer runs */
};

static void end_response(struct visit *visit)
{
    if (visit->response)
        visit->owner->handler.end(visit->response);
    visit->response = NULL;
    buffer_free(&visit->out);
}

static void drop(struct visit *visit)
{
    end_response(visit);
    if (visit->wire)
        wire_close(visit->wire);
    watch_close(visit->timer);
    watch_close(visit->socket);
    close(visit->descriptor);
    list_remove(&visit->link);
    visit->owner->count--;
    free(visit->peer);
    free(visit);
}

/* Past the library, which has no request to answer. A fresh socket has room for it. */
static void send_refusal(int descriptor, int status, const char *error)
{
    struct buffer answer = {0};
    http_add_refusal(&answer, status, error);
    send(descriptor, answer.data, answer.length, MSG_NOSIGNAL);
    buffer_free(&answer);
}

/* Whether more may come. */
static bool discard_input(int descriptor)
{
    char bytes[HTTP_HEAD_MAX];
    ssize_t length = recv(descriptor, bytes, sizeof bytes, 0);
    return length > 0 || (length < 0 && (errno == EAGAIN || errno == EINTR));
}

static void on_socket(void *context, int what);

static void watch_socket(struct visit *visit)
{
    int events = (visit->client_finished ? 0 : WATCH_READ) | (visit->writing ? WATCH_WRITE : 0);
    if (visit->socket)
        watch_change(visit->socket, events);
    else
        visit->socket = loop_watch(visit->owner->loop, visit->descriptor, events, on_socket, visit);
}

static void linger(struct visit *visit)
{
    end_response(visit);
    if (visit->wire)
        wire_close(visit->wire);
    visit->wire = NULL;
    visit->stage = STAGE_LINGERING;
    visit->writing = visit->client_finished = false;
    shutdown(visit->descriptor, SHUT_WR);
    watch_socket(visit);
    watch_set_timer(visit->timer, loop_now() + from_ms(LINGER_MS));
}

static void want_write(void *context)
{
    struct visit *visit = context;
    if (visit->writing)
        return;
    visit->writing = true;
    watch_set_timer(visit->timer, loop_now() + from_ms(STALL_MS));
    watch_socket(visit);
}

/* False when nothing more is to be written. */
static bool write_some(struct visit *visit)
{
    wire_settle(visit->wire);
    if (!visit->out.length)
        do
            visit->flow = visit->owner->handler.take(visit->response, &visit->out, loop_now());
        while (visit->flow == HTTP_MORE && visit->out.length < PIECE_BYTES);
    if (!visit->out.length) {
        visit->writing = false;
        buffer_free(&visit->out);
        return visit->flow != HTTP_DONE;
    }
    long sent = wire_write(visit->wire, visit->out.data + visit->sent, visit->out.length - visit->sent);
    if (sent <= 0)
        return !sent;
    visit->answer_began = true;
    watch_set_timer(visit->timer, loop_now() + from_ms(STALL_MS));
    if ((visit->sent += (size_t)sent) < visit->out.length)
        return true;
    visit->sent = 0;
    buffer_free(&visit->out);
    return visit->flow != HTTP_DONE;
}

static void on_socket(void *context, int what)
{
    struct visit *visit = context;
    if ((what & WATCH_READ) && !discard_input(visit->descriptor))
        visit->client_finished = true;
    if ((what & WATCH_ERROR) || (visit->client_finished && visit->stage == STAGE_LINGERING)) {
        drop(visit);
        return;
    }
    bool goes_on = !(what & WATCH_WRITE) || !visit->writing || write_some(visit);
    /* A client such as nc closes its side and still waits for a result. One that does so in a stream has left. */
    if (!goes_on || (visit->client_finished && visit->answer_began && !visit->writing))
        linger(visit);
    else
        watch_socket(visit);
}

static void on_request(void *context, struct http_request *request)
{
    struct visit *visit = context;
    const struct http_handler *handler = &visit->owner->handler;
    visit->stage = STAGE_ANSWERING;
    want_write(visit);
    request->peer = visit->peer;
    visit->response = handler->begin(handler->context, request, (struct http_waker){visit, want_write}, loop_now());
}

static void on_refusal(void *context, int status, const char *error)
{
    struct visit *visit = context;
    visit->stage = STAGE_ANSWERING;
    visit->flow = HTTP_DONE;
    want_write(visit);
    http_add_refusal(&visit->out, status, error);
}

static void on_closed(void *context)
{
    struct visit *visit = context;
    visit->wire = NULL;
    linger(visit);
}

static void on_time_up(void *context, int what)
{
    (void)what;
    struct visit *visit = context;
    if (visit->stage == STAGE_READING && !visit->secure)
        send_refusal(visit->descriptor, 408, "a request must be complete within 10 s");
    if (visit->stage != STAGE_ANSWERING || visit->writing)
        drop(visit);
}

/* Connections that say nothing must not keep out those that would. */
static bool make_room(struct connections *connections)
{
    static const enum http_stage expendable[] = {STAGE_LINGERING, STAGE_READING};
    for (int i = 0; i < COUNT(expendable); i++) {
        LIST_EACH (at, &connections->all) {
            struct visit *visit = CONTAINER(at, struct visit, link);
            if (visit->stage != expendable[i])
                continue;
            if (visit->stage == STAGE_READING && !visit->secure)
                send_refusal(visit->descriptor, 503, "the limit of 128 connections is reached");
            drop(visit);
            return true;
        }
    }
    return false;
}

void connections_add(struct connections *connections, int descriptor, const char *peer)
{
    bool secure = connections->identity;
    if (connections->count >= CONNECTIONS_MAX && !make_room(connections)) {
        if (!secure)
            send_refusal(descriptor, 503, "the limit of 128 connections is reached");
        discard_input(descriptor);
        close(descriptor);
        return;
    }
    struct visit *visit = memory_new(sizeof *visit);
    *visit = (struct visit){.owner = connections,
                            .descriptor = descriptor,
                            .peer = memory_text(peer),
                            .secure = secure,
                            .timer = loop_watch_timer(connections->loop, on_time_up, visit)};
    list_append(&connections->all, &visit->link);
    connections->count++;
    watch_set_timer(visit->timer, loop_now() + from_ms(REQUEST_WITHIN_MS));
    visit->wire = wire_open(secure ? connections->secure : connections->plain, descriptor,
                            (struct wire_listener){visit, on_request, on_refusal, on_closed});
    if (!visit->wire)
        drop(visit);
}

bool connections_prepare(struct connections *connections, struct tls_identity *identity)
{
    struct wires **wires = identity ? &connections->secure : &connections->plain;
    identity_free(connections->identity);
    connections->identity = identity;
    if (!*wires)
        *wires = wires_new(connections->loop, CONNECTIONS_MAX, identity ? &connections->identity : NULL);
    return *wires;
}

struct connections *connections_new(struct loop *loop, struct http_handler handler)
{
    struct connections *connections = memory_new(sizeof *connections);
    *connections = (struct connections){.loop = loop, .handler = handler};
    list_init(&connections->all);
    return connections;
}

void connections_free(struct connections *connections)
{
    LIST_EACH (at, &connections->all)
        drop(CONTAINER(at, struct visit, link));
    wires_free(connections->plain);
    wires_free(connections->secure);
    identity_free(connections->identity);
    free(connections);
}
