#include "av2mqtt/web/taps.h"

#include "av2mqtt/hub/views.h"
#include "av2mqtt/web/event.h"

#include <stdlib.h>

enum { BACKLOG_MAX = 16 * 1024 };

struct taps {
    struct hub *hub;
    struct front_end front_end;
    struct link all;
    int count;
    time_us beat_at;
};

struct tap {
    struct link link;
    struct taps *taps;
    struct response *response;
    int device;
    struct buffer backlog;
    json_int_t skipped;
    bool has_ended;
};

static enum http_flow take(void *context, struct buffer *out, time_us now)
{
    (void)now;
    struct tap *tap = context;
    buffer_add(out, tap->backlog.data, tap->backlog.length);
    buffer_free(&tap->backlog);
    if (tap->skipped)
        event_add(out, "skipped", json_pack("{sI}", "frames", tap->skipped));
    tap->skipped = 0;
    return tap->has_ended ? HTTP_DONE : HTTP_WAIT;
}

static void end(void *context)
{
    struct tap *tap = context;
    struct taps *taps = tap->taps;
    list_remove(&tap->link);
    hub_want_frames(taps->hub, &taps->front_end, --taps->count);
    buffer_free(&tap->backlog);
    free(tap);
}

void taps_add(struct taps *taps, int device, struct response *response)
{
    struct tap *tap = memory_new(sizeof *tap);
    *tap = (struct tap){.taps = taps, .response = response, .device = device};
    list_append(&taps->all, &tap->link);
    taps->count++;
    hub_want_frames(taps->hub, &taps->front_end, true);
    event_start_stream(response, (struct source){tap, take, end});
}

void taps_end_all(struct taps *taps)
{
    LIST_EACH (at, &taps->all) {
        struct tap *tap = CONTAINER(at, struct tap, link);
        if (!tap->has_ended)
            response_wake(tap->response);
        tap->has_ended = true;
    }
}

int taps_count(const struct taps *taps)
{
    return taps->count;
}

static void pass_on(struct taps *taps, const struct news *news)
{
    struct buffer event = {0};
    LIST_EACH (at, &taps->all) {
        struct tap *tap = CONTAINER(at, struct tap, link);
        if (tap->device != news->device || tap->has_ended)
            continue;
        if (!event.length)
            event_add(&event, "frame", view_frame(news));
        if (tap->backlog.length < BACKLOG_MAX)
            buffer_add(&tap->backlog, event.data, event.length);
        else
            tap->skipped++;
        response_wake(tap->response);
    }
    buffer_free(&event);
}

static void take_news(void *context, const struct news *news)
{
    /* After a reload, a device's index may be another's. */
    if (news->kind == NEWS_RELOADED)
        taps_end_all(context);
    else if (news->kind == NEWS_SENT || news->kind == NEWS_RECEIVED)
        pass_on(context, news);
}

time_us taps_run(struct taps *taps, time_us now)
{
    if (!taps->count || now < taps->beat_at)
        return taps->count ? taps->beat_at : NEVER;
    LIST_EACH (at, &taps->all) {
        struct tap *tap = CONTAINER(at, struct tap, link);
        if (!tap->backlog.length)
            event_add(&tap->backlog, "beat", json_object());
        response_wake(tap->response);
    }
    return taps->beat_at = now + from_ms(EVENT_BEAT_MS);
}

struct taps *taps_new(struct hub *hub)
{
    struct taps *taps = memory_new(sizeof *taps);
    *taps = (struct taps){.hub = hub, .front_end = {.context = taps, .take = take_news}};
    list_init(&taps->all);
    hub_join(hub, &taps->front_end);
    return taps;
}

void taps_free(struct taps *taps)
{
    free(taps);
}
