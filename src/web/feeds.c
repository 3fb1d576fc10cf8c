#include "av2mqtt/web/feeds.h"

#include "av2mqtt/base/version.h"
#include "av2mqtt/web/event.h"
#include "av2mqtt/web/everyday.h"
#include "av2mqtt/web/page.h"

#include <stdlib.h>

enum { STATE_SPACING_MS = 50, HEALTH_PERIOD_MS = 2000, METER_PERIOD_MS = 30 * 1000 };

/* One for each device, after the gateway's own. */
struct subject_news {
    bool changed;
    unsigned version;
    struct buffer state_event; /* made once for all feeds; empty when outdated */
    struct line_meter meter;
};

struct feeds {
    struct hub *hub;
    struct front_end front_end;
    struct link all;
    int count;
    struct subject_news *subjects;
    int subject_count;
    bool any_changed;
    time_us state_at, health_at, beat_at, meter_at;
};

/* Its cursors count subjects. */
struct feed {
    struct link link;
    struct feeds *feeds;
    struct response *response;
    struct visitor visitor;
    unsigned *versions; /* as last sent */
    int described, next_state, next_health;
    bool is_ready, owes_beat, has_ended;
};

static const char *name_of(const struct feeds *feeds, int subject)
{
    const struct settings *settings = hub_settings(feeds->hub);
    return subject ? settings->devices[subject - 1].name : settings->gateway;
}

static json_t *describe_room(const struct feed *feed)
{
    const struct settings *settings = hub_settings(feed->feeds->hub);
    json_t *scenes = json_array();
    for (int i = 0; i < settings->scene_count; i++)
        json_array_append_new(
            scenes, json_pack("{ss ss}", "name", settings->scenes[i].name, "label", settings->scenes[i].label));
    return json_pack("{ss ss ss ss ss sb sb so}", "name", settings->gateway, "label", settings->gateway_label,
                     "version", AV2MQTT_VERSION, "page", page_checksum, "role", role_name(feed->visitor.role),
                     "has_technician", settings->web.admin_password != NULL, "logged_in", feed->visitor.by_cookie,
                     "scenes", scenes);
}

static void add_state(struct feed *feed, int index, struct buffer *out)
{
    const struct hub *hub = feed->feeds->hub;
    struct subject_news *subject = &feed->feeds->subjects[index];
    if (!subject->state_event.length)
        event_add(&subject->state_event, "state",
                  json_pack("{ss ss? so?}", "name", name_of(feed->feeds, index), "availability",
                            view_availability(hub, index - 1), "state", view_state(hub, index - 1)));
    buffer_add(out, subject->state_event.data, subject->state_event.length);
    feed->versions[index] = subject->version;
}

static void describe_next(struct feed *feed, struct buffer *out)
{
    const struct hub *hub = feed->feeds->hub;
    int index = feed->described++;
    if (index)
        event_add(out, "device",
                  json_pack("{ss so so}", "name", name_of(feed->feeds, index), "meta", view_meta(hub, index - 1),
                            "layout", everyday_layout(&hub_settings(hub)->devices[index - 1])));
    else
        event_add(out, "room", describe_room(feed));
    add_state(feed, index, out);
}

/* In turn, so that one restless device cannot keep the others from a slow reader. */
static bool add_changed_state(struct feed *feed, struct buffer *out)
{
    const struct feeds *feeds = feed->feeds;
    for (int i = 0; i < feeds->subject_count; i++) {
        int index = (feed->next_state + i) % feeds->subject_count;
        if (feed->versions[index] != feeds->subjects[index].version) {
            add_state(feed, index, out);
            feed->next_state = index + 1;
            return true;
        }
    }
    return false;
}

json_t *feeds_health(struct feeds *feeds, int device, time_us now)
{
    return view_health(feeds->hub, device, &feeds->subjects[device + 1].meter, now);
}

static enum http_flow take(void *context, struct buffer *out, time_us now)
{
    struct feed *feed = context;
    struct feeds *feeds = feed->feeds;
    if (feed->has_ended)
        return HTTP_DONE;
    if (feed->described < feeds->subject_count) {
        describe_next(feed, out);
    } else if (!feed->is_ready || feed->owes_beat) {
        event_add(out, feed->is_ready ? "beat" : "ready", json_object());
        feed->is_ready = true;
        feed->owes_beat = false;
    } else if (!add_changed_state(feed, out)) {
        if (feed->visitor.role != ROLE_TECHNICIAN || feed->next_health == feeds->subject_count)
            return HTTP_WAIT;
        int index = feed->next_health++;
        event_add(out, "health",
                  json_pack("{ss so}", "name", name_of(feeds, index), "health", feeds_health(feeds, index - 1, now)));
    }
    return HTTP_MORE;
}

static void drop_state_events(struct feeds *feeds)
{
    for (int i = 0; i < feeds->subject_count; i++)
        buffer_free(&feeds->subjects[i].state_event);
}

static void end(void *context)
{
    struct feed *feed = context;
    list_remove(&feed->link);
    if (!--feed->feeds->count)
        drop_state_events(feed->feeds);
    free(feed->versions);
    free(feed);
}

static void start_over(struct feed *feed)
{
    free(feed->versions);
    feed->versions = memory_new((size_t)feed->feeds->subject_count * sizeof *feed->versions);
    feed->described = feed->next_health = 0;
    feed->is_ready = false;
    response_wake(feed->response);
}

void feeds_add(struct feeds *feeds, struct visitor visitor, struct response *response)
{
    struct feed *feed = memory_new(sizeof *feed);
    *feed = (struct feed){.feeds = feeds, .response = response, .visitor = visitor};
    list_append(&feeds->all, &feed->link);
    feeds->count++;
    start_over(feed);
    event_start_stream(response, (struct source){feed, take, end});
}

void feeds_end_all(struct feeds *feeds)
{
    LIST_EACH (at, &feeds->all) {
        struct feed *feed = CONTAINER(at, struct feed, link);
        if (!feed->has_ended)
            response_wake(feed->response);
        feed->has_ended = true;
    }
}

int feeds_count(const struct feeds *feeds)
{
    return feeds->count;
}

static void fit_to_settings(struct feeds *feeds)
{
    drop_state_events(feeds);
    free(feeds->subjects);
    feeds->meter_at = 0;
    feeds->subject_count = hub_settings(feeds->hub)->device_count + 1;
    feeds->subjects = memory_new((size_t)feeds->subject_count * sizeof *feeds->subjects);
    LIST_EACH (at, &feeds->all)
        start_over(CONTAINER(at, struct feed, link));
}

static void take_news(void *context, const struct news *news)
{
    struct feeds *feeds = context;
    if (news->kind == NEWS_RELOADED) {
        fit_to_settings(feeds);
    } else if (feeds->count && (news->kind == NEWS_VALUE || news->kind == NEWS_AVAILABILITY) &&
               news->device + 1 < feeds->subject_count) {
        feeds->any_changed = feeds->subjects[news->device + 1].changed = true;
        buffer_clear(&feeds->subjects[news->device + 1].state_event);
    }
}

/* Line use is measured from one look to the next, so the first to ask must not be the first to look. */
static void keep_meters_running(struct feeds *feeds, time_us now)
{
    if (now < feeds->meter_at || !hub_settings(feeds->hub)->web.address)
        return;
    feeds->meter_at = now + from_ms(METER_PERIOD_MS);
    for (int device = 0; device < feeds->subject_count - 1; device++)
        json_decref(feeds_health(feeds, device, now));
}

time_us feeds_run(struct feeds *feeds, time_us now)
{
    keep_meters_running(feeds, now);
    if (!feeds->count)
        return NEVER;
    bool state_due = feeds->any_changed && now >= feeds->state_at, health_due = now >= feeds->health_at,
         beat_due = now >= feeds->beat_at;
    for (int i = 0; state_due && i < feeds->subject_count; i++) {
        feeds->subjects[i].version += feeds->subjects[i].changed;
        feeds->subjects[i].changed = false;
    }
    feeds->any_changed &= !state_due;
    feeds->state_at = state_due ? now + from_ms(STATE_SPACING_MS) : feeds->state_at;
    feeds->health_at = health_due ? now + from_ms(HEALTH_PERIOD_MS) : feeds->health_at;
    feeds->beat_at = beat_due ? now + from_ms(EVENT_BEAT_MS) : feeds->beat_at;
    LIST_EACH (at, &feeds->all) {
        struct feed *feed = CONTAINER(at, struct feed, link);
        bool gets_health = health_due && feed->visitor.role == ROLE_TECHNICIAN;
        if (gets_health && feed->next_health == feeds->subject_count)
            feed->next_health = 0;
        feed->owes_beat |= beat_due;
        if (state_due || gets_health || beat_due)
            response_wake(feed->response);
    }
    return earlier(feeds->any_changed ? feeds->state_at : NEVER, earlier(feeds->health_at, feeds->beat_at));
}

struct feeds *feeds_new(struct hub *hub)
{
    struct feeds *feeds = memory_new(sizeof *feeds);
    *feeds = (struct feeds){.hub = hub, .front_end = {.context = feeds, .take = take_news}};
    list_init(&feeds->all);
    fit_to_settings(feeds);
    hub_join(hub, &feeds->front_end);
    return feeds;
}

void feeds_free(struct feeds *feeds)
{
    free(feeds->subjects);
    free(feeds);
}
