#include "av2mqtt/web/response.h"

#include "av2mqtt/base/text.h"
#include "av2mqtt/hub/json.h"

#include <stdlib.h>
#include <string.h>

struct response {
    void *owner;
    struct http_waker waker;
    struct source source;
    struct buffer headers, ready;
    bool head_only, has_head, is_whole;
};

struct response *response_new(void *owner, struct http_waker waker, bool head_only)
{
    struct response *response = memory_new(sizeof *response);
    *response = (struct response){.owner = owner, .waker = waker, .head_only = head_only};
    return response;
}

void *response_owner(const struct response *response)
{
    return response->owner;
}

enum http_flow response_take(struct response *response, struct buffer *out, time_us now)
{
    if (!response->has_head)
        return HTTP_WAIT;
    buffer_add(out, response->ready.data, response->ready.length);
    buffer_free(&response->ready);
    return response->is_whole ? HTTP_DONE : response->source.take(response->source.context, out, now);
}

void response_free(struct response *response)
{
    if (response->source.end)
        response->source.end(response->source.context);
    buffer_free(&response->headers);
    buffer_free(&response->ready);
    free(response);
}

void response_add_header(struct response *response, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&response->headers, format, arguments);
    va_end(arguments);
    buffer_add_text(&response->headers, "\r\n");
}

void response_attach(struct response *response, struct source source)
{
    response->source = source;
}

void response_wake(struct response *response)
{
    response->waker.wake(response->waker.context);
}

void response_send(struct response *response, struct http_head head, const void *body)
{
    head.extra = buffer_text(&response->headers);
    http_add_head(&response->ready, head);
    buffer_free(&response->headers);
    if (body && !response->head_only)
        buffer_add(&response->ready, body, (size_t)head.length);
    response->has_head = true;
    response->is_whole = response->head_only || head.length != HTTP_UNTIL_CLOSE;
    response_wake(response);
}

void response_send_json(struct response *response, int status, json_t *json)
{
    char *text = json_finish(json), *line = text_format("%s\n", text);
    response_send(response, (struct http_head){.status = status, .type = HTTP_JSON, .length = (long)strlen(line)},
                  line);
    free(line);
    free(text);
}

void response_refuse(struct response *response, int status, const char *error)
{
    if (status == 401)
        response_add_header(response, "WWW-Authenticate: Bearer realm=\"av2mqtt\"");
    response_send_json(response, status, json_pack("{ss ss}", "status", http_refusal_word(status), "error", error));
}

int response_status_for(const char *word)
{
    static const int statuses[] = {
        [STATUS_OK] = 200,      [STATUS_SENT] = 200,      [STATUS_SUPERSEDED] = 200, [STATUS_INVALID] = 400,
        [STATUS_REFUSED] = 409, [STATUS_MISMATCH] = 502,  [STATUS_TIMEOUT] = 504,    [STATUS_OFFLINE] = 503,
        [STATUS_BUSY] = 429,    [STATUS_CANCELLED] = 503,
    };
    for (int status = STATUS_OK; status < COUNT(statuses); status++)
        if (text_same(word, status_name((enum status)status)))
            return statuses[status];
    return 502;
}
