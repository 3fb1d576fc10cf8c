#include "av2mqtt/web/event.h"

#include "av2mqtt/hub/json.h"

#include <stdlib.h>

void event_add(struct buffer *out, const char *name, json_t *data)
{
    char *text = json_finish(data);
    buffer_printf(out, "event: %s\ndata: %s\n\n", name, text);
    free(text);
}

void event_start_stream(struct response *response, struct source source)
{
    /* nginx would hold the events back. */
    response_add_header(response, "X-Accel-Buffering: no");
    response_attach(response, source);
    response_send(response, (struct http_head){.status = 200, .type = "text/event-stream", .length = HTTP_UNTIL_CLOSE},
                  NULL);
}
