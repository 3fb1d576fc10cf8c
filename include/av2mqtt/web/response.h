/* The answer to one request: whole at once, whole later, or piece by piece. */
#ifndef AV2MQTT_WEB_RESPONSE_H
#define AV2MQTT_WEB_RESPONSE_H

#include "av2mqtt/model/http.h"

#include <jansson.h>

/* Whoever is still working on a response. Once it has heard `end`, the response is gone. */
struct source {
    void *context;
    enum http_flow (*take)(void *context, struct buffer *out, time_us now); /* of a body in pieces, else NULL */
    void (*end)(void *context);
};

/* `owner` is only kept for response_owner. */
struct response *response_new(void *owner, struct http_waker waker, bool head_only);
void *response_owner(const struct response *response);
enum http_flow response_take(struct response *response, struct buffer *out, time_us now);
void response_free(struct response *response);

/* Before the answer. The line has no line end. */
void response_add_header(struct response *response, const char *format, ...) PRINTF_LIKE(2, 3);
void response_attach(struct response *response, struct source source);
void response_wake(struct response *response);

/* One of these answers. `extra` is filled in here, and without a body the attached source gives it. */
void response_send(struct response *response, struct http_head head, const void *body);
/* Takes over the JSON. */
void response_send_json(struct response *response, int status, json_t *json);
/* In the shape of a result. */
void response_refuse(struct response *response, int status, const char *error);
/* The HTTP status for a result's `status`. */
int response_status_for(const char *word);

#endif
