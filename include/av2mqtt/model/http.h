/* The contract between the HTTP server in io/ and whoever answers its requests. A connection carries one request. */
#ifndef AV2MQTT_MODEL_HTTP_H
#define AV2MQTT_MODEL_HTTP_H

#include "av2mqtt/base/buffer.h"
#include "av2mqtt/base/time.h"

enum http_header {
    HEADER_HOST,
    HEADER_ORIGIN,
    HEADER_AUTHORIZATION,
    HEADER_COOKIE,
    HEADER_IF_NONE_MATCH,
    HEADER_FETCH_SITE,
    HEADER_FORWARDED_HOST,
    HEADER_COUNT,
};

struct http_request {
    const char *method;
    const char *path;                  /* decoded, and without its query */
    const char *headers[HEADER_COUNT]; /* NULL where absent */
    const char *body;                  /* followed by a NUL */
    size_t length;
    const char *peer; /* its IP address */
    bool secure;
};

enum http_flow {
    HTTP_MORE, /* ask again once this has been sent */
    HTTP_WAIT, /* ask again after a wake */
    HTTP_DONE,
};

/* Only notes that there is something to take, so it can be called at any time until the response's end. */
struct http_waker {
    void *context;
    void (*wake)(void *context);
};

/* An answer is taken piece by piece, and only as fast as the client reads: a stalled one holds a single piece. */
struct http_handler {
    void *context;
    /* The request is valid only until this returns. */
    struct response *(*begin)(void *context, const struct http_request *request, struct http_waker waker, time_us now);
    enum http_flow (*take)(struct response *response, struct buffer *out, time_us now);
    /* Once for each response, taken in full or not. */
    void (*end)(struct response *response);
};

struct http_head {
    int status;
    const char *type;  /* NULL if there is no body */
    long length;       /* or HTTP_UNTIL_CLOSE */
    const char *extra; /* NULL, or whole header lines */
    bool cacheable;
};

enum { HTTP_UNTIL_CLOSE = -1 };

#define HTTP_JSON "application/json"

/* Adds the status line and the headers, among them those that confine the page. */
void http_add_head(struct buffer *out, struct http_head head);
/* Adds a whole answer in the shape of a result. The error must need no escaping in JSON. */
void http_add_refusal(struct buffer *out, int status, const char *error);
/* What a result's `status` says of a request that was turned away with this HTTP status. */
const char *http_refusal_word(int status);

#endif
