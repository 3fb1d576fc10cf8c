#include "av2mqtt/hub/trace.h"

#include "av2mqtt/base/log.h"

static void take(void *context, const struct news *news)
{
    const struct trace *trace = context;
    if (news->kind != NEWS_SENT && news->kind != NEWS_RECEIVED)
        return;
    const struct device_settings *device = &hub_settings(trace->hub)->devices[news->device];
    struct buffer shown = {0};
    buffer_add_frame(&shown, news->bytes, news->length, device->profile->is_binary);
    log_info("%11.6f %s %c %s", (double)(news->at - trace->started_at) / 1e6, device->name,
             news->kind == NEWS_SENT ? '>' : '<', buffer_text(&shown));
    buffer_free(&shown);
}

void trace_start(struct trace *trace, struct hub *hub, time_us now)
{
    *trace = (struct trace){{.context = trace, .take = take}, hub, now};
    hub_join(hub, &trace->front_end);
    hub_want_frames(hub, &trace->front_end, true);
}
