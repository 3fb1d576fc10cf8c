/* A request passes four checks in turn: where it comes from, its route, its visitor's role, and its device. */
#include "av2mqtt/web/web.h"

#include "av2mqtt/base/text.h"
#include "av2mqtt/web/errands.h"
#include "av2mqtt/web/listing.h"
#include "av2mqtt/web/metrics.h"
#include "av2mqtt/web/provenance.h"
#include "av2mqtt/web/route.h"
#include "av2mqtt/web/taps.h"

#include <stdlib.h>

/* Streams leave a quarter of the connections to commands. */
enum { STREAMS_MAX = 96, REBUFF_AFTER_MS = 500, REBUFFS_MAX = 16 };

struct web {
    struct hub *hub;
    struct web_host host;
    struct front_end front_end;
    struct logins *logins;
    struct errands *errands;
    struct feeds *feeds;
    struct taps *taps;
    struct link rebuffs;
    int rebuff_count, response_count;
};

/* The answer to a wrong password, which takes its time. */
struct rebuff {
    struct link link;
    struct web *web;
    struct response *response;
    time_us at;
};

struct inquiry {
    struct web *web;
    const struct http_request *request;
    struct response *response;
    struct route route;
    struct visitor visitor;
    time_us now;
};

static void end_rebuff(void *context)
{
    struct rebuff *rebuff = context;
    rebuff->web->rebuff_count--;
    list_remove(&rebuff->link);
    free(rebuff);
}

static void rebuff_later(struct web *web, struct response *response, time_us now)
{
    struct rebuff *rebuff = memory_new(sizeof *rebuff);
    *rebuff = (struct rebuff){.web = web, .response = response, .at = now + from_ms(REBUFF_AFTER_MS)};
    list_append(&web->rebuffs, &rebuff->link);
    web->rebuff_count++;
    response_attach(response, (struct source){.context = rebuff, .end = end_rebuff});
}

static time_us run_rebuffs(struct web *web, time_us now)
{
    LIST_EACH (at, &web->rebuffs) {
        struct rebuff *rebuff = CONTAINER(at, struct rebuff, link);
        if (rebuff->at > now)
            return rebuff->at;
        list_remove(at);
        response_refuse(rebuff->response, 401, "wrong password");
    }
    return NEVER;
}

/* False, having answered, if the visitor's role is too low. */
static bool admit(const struct inquiry *inquiry, enum role needed)
{
    struct visitor visitor = inquiry->visitor;
    struct response *response = inquiry->response;
    if (visitor.role >= needed)
        return true;
    if (visitor.is_wrong && inquiry->web->rebuff_count < REBUFFS_MAX) {
        rebuff_later(inquiry->web, response, inquiry->now);
    } else if (visitor.is_wrong || visitor.wait_s) {
        int wait_s = visitor.wait_s ? visitor.wait_s : 1;
        char *error = text_format("too many wrong passwords; try again in %d s", wait_s);
        response_add_header(response, "Retry-After: %d", wait_s);
        response_refuse(response, 429, error);
        free(error);
    } else if (visitor.role == ROLE_NONE) {
        response_refuse(response, 401, "log in, or send the header Authorization: Bearer PASSWORD");
    } else {
        response_refuse(response, 403, role_too_low(&hub_settings(inquiry->web->hub)->web));
    }
    return false;
}

static bool has_room_for_stream(const struct inquiry *inquiry)
{
    bool has_room = feeds_count(inquiry->web->feeds) + taps_count(inquiry->web->taps) < STREAMS_MAX;
    if (!has_room)
        response_refuse(inquiry->response, 503, "the limit of 96 open pages and streams is reached");
    return has_room;
}

static void command(const struct inquiry *inquiry, enum verb verb, int device)
{
    struct call call = {.verb = verb,
                        .device = device,
                        .property = inquiry->route.property,
                        .payload = inquiry->request->body,
                        .length = inquiry->request->length};
    /* Over MQTT an empty set is ignored, so here it must not act either. A reload has no value to leave out. */
    if (verb == VERB_SET && !call.length && device != NO_INDEX)
        response_refuse(inquiry->response, 400, "the body is empty; it must hold the value");
    else
        errands_call(inquiry->web->errands, call, inquiry->visitor.role, inquiry->response, inquiry->now);
}

static void serve_device(const struct inquiry *inquiry)
{
    struct web *web = inquiry->web;
    const struct settings *settings = hub_settings(web->hub);
    enum route_kind kind = inquiry->route.kind;
    struct buffer error = {0};
    bool is_gateway = text_same(inquiry->route.device, settings->gateway);
    int device = is_gateway ? NO_INDEX : settings_find_device(settings, inquiry->route.device, &error);
    if (error.length)
        response_refuse(inquiry->response, 404, error.data);
    else if (kind == ROUTE_SET || kind == ROUTE_GET)
        command(inquiry, kind == ROUTE_SET ? VERB_SET : VERB_GET, device);
    else if (is_gateway)
        response_refuse(inquiry->response, 400, "the gateway has only set and get");
    else if (kind == ROUTE_RAW)
        command(inquiry, VERB_RAW, device);
    else if (kind == ROUTE_BACKUP)
        errands_back_up(web->errands, device, inquiry->response);
    else if (kind == ROUTE_RESTORE)
        errands_restore(web->errands, device, inquiry->request->body, inquiry->request->length, inquiry->response);
    else if (has_room_for_stream(inquiry))
        taps_add(web->taps, device, inquiry->response);
    buffer_free(&error);
}

static void serve(struct inquiry *inquiry)
{
    struct web *web = inquiry->web;
    struct response *response = inquiry->response;
    switch (inquiry->route.kind) {
    case ROUTE_PAGE:
        page_send(inquiry->route.file, inquiry->request, response);
        break;
    case ROUTE_LOGIN:
        inquiry->visitor = logins_enter(web->logins, inquiry->request, response, inquiry->now);
        if (admit(inquiry, ROLE_OPERATOR))
            response_send_json(response, 200,
                               json_pack("{ss ss}", "status", "ok", "role", role_name(inquiry->visitor.role)));
        break;
    case ROUTE_LOGOUT:
        logins_leave(web->logins, inquiry->request, response);
        response_send_json(response, 200, json_pack("{ss}", "status", "ok"));
        break;
    case ROUTE_DEVICES:
        listing_send(web->hub, web->feeds, response);
        break;
    case ROUTE_METRICS:
        metrics_send(web->hub, response);
        break;
    case ROUTE_EVENTS:
        logins_prolong(web->logins, inquiry->request, response);
        if (has_room_for_stream(inquiry))
            feeds_add(web->feeds, inquiry->visitor, response);
        break;
    default:
        serve_device(inquiry);
    }
}

static struct response *begin(void *context, const struct http_request *request, struct http_waker waker, time_us now)
{
    struct web *web = context;
    const struct web_settings *settings = &hub_settings(web->hub)->web;
    bool head_only = text_same(request->method, "HEAD");
    struct response *response = response_new(web, waker, head_only);
    struct inquiry inquiry = {web, request, response, route_find(request->path), .now = now};
    const char *objection =
        provenance_objection(settings, web->host.machine_name, request, inquiry.route.kind == ROUTE_PAGE);
    web->response_count++;
    /* A connection can be older than the reload that switched the panel off. */
    if (!settings->address) {
        response_refuse(response, 503, "the panel is switched off");
    } else if (objection) {
        response_refuse(response, 403, objection);
    } else if (inquiry.route.kind == ROUTE_NONE) {
        response_refuse(response, 404, "no such route; try /api/devices, or /api/DEVICE/set/PROPERTY");
    } else if (!text_same(head_only ? "GET" : request->method, inquiry.route.is_post ? "POST" : "GET")) {
        response_add_header(response, "Allow: %s", inquiry.route.is_post ? "POST" : "GET, HEAD");
        response_refuse(response, 405, inquiry.route.is_post ? "this route takes POST" : "this route takes GET");
    } else {
        if (inquiry.route.needs != ROLE_NONE)
            inquiry.visitor = logins_identify(web->logins, request, response, now);
        if (admit(&inquiry, inquiry.route.needs))
            serve(&inquiry);
    }
    return response;
}

static void end(struct response *response)
{
    ((struct web *)response_owner(response))->response_count--;
    response_free(response);
}

struct http_handler web_handler(struct web *web)
{
    return (struct http_handler){web, begin, response_take, end};
}

static void take_news(void *context, const struct news *news)
{
    struct web *web = context;
    if (news->kind != NEWS_RELOADED)
        return;
    const struct web_settings *settings = &hub_settings(web->hub)->web;
    if (logins_configure(web->logins, settings) || !settings->address)
        feeds_end_all(web->feeds);
}

struct web *web_new(struct hub *hub, struct web_host host)
{
    struct web *web = memory_new(sizeof *web);
    *web = (struct web){.hub = hub,
                        .host = host,
                        .front_end = {.context = web, .take = take_news},
                        .logins = logins_new(host),
                        .errands = errands_new(hub, host),
                        .feeds = feeds_new(hub),
                        .taps = taps_new(hub)};
    list_init(&web->rebuffs);
    logins_configure(web->logins, &hub_settings(hub)->web);
    hub_join(hub, &web->front_end);
    return web;
}

void web_free(struct web *web)
{
    taps_free(web->taps);
    feeds_free(web->feeds);
    errands_free(web->errands);
    logins_free(web->logins);
    free(web);
}

time_us web_run(struct web *web, time_us now)
{
    if (hub_has_stopped(web->hub)) {
        feeds_end_all(web->feeds);
        taps_end_all(web->taps);
    }
    time_us wake_at = errands_run(web->errands, now) ? now : NEVER;
    wake_at = earlier(wake_at, run_rebuffs(web, now));
    return earlier(wake_at, earlier(feeds_run(web->feeds, now), taps_run(web->taps, now)));
}

bool web_is_quiet(const struct web *web)
{
    return !web->response_count;
}
