#include "av2mqtt/web/listing.h"

#include <stdlib.h>

struct listing {
    const struct hub *hub;
    struct feeds *feeds;
    int next;
};

static enum http_flow take(void *context, struct buffer *out, time_us now)
{
    struct listing *listing = context;
    const struct hub *hub = listing->hub;
    const struct settings *settings = hub_settings(hub);
    int device = listing->next < settings->device_count ? listing->next : NO_INDEX;
    char *text = json_finish(json_pack("{ss? so? so so}", "availability", view_availability(hub, device), "state",
                                       view_state(hub, device), "meta", view_meta(hub, device), "health",
                                       feeds_health(listing->feeds, device, now)));
    /* Names need no escaping. */
    buffer_printf(out, "%c\"%s\":%s%s", listing->next++ ? ',' : '{',
                  device == NO_INDEX ? settings->gateway : settings->devices[device].name, text,
                  device == NO_INDEX ? "}\n" : "");
    free(text);
    return device == NO_INDEX ? HTTP_DONE : HTTP_MORE;
}

void listing_send(const struct hub *hub, struct feeds *feeds, struct response *response)
{
    struct listing *listing = memory_new(sizeof *listing);
    *listing = (struct listing){.hub = hub, .feeds = feeds};
    response_attach(response, (struct source){listing, take, free});
    response_send(response, (struct http_head){.status = 200, .type = HTTP_JSON, .length = HTTP_UNTIL_CLOSE}, NULL);
}
