#include "av2mqtt/bridge/bridge.h"

#include "av2mqtt/base/text.h"
#include "av2mqtt/bridge/filters.h"
#include "av2mqtt/bridge/notices.h"
#include "av2mqtt/bridge/routing.h"
#include "av2mqtt/bridge/tree.h"
#include "av2mqtt/bridge/watchers.h"
#include "av2mqtt/model/topic.h"

#include <stdlib.h>
#include <string.h>

struct bridge {
    struct front_end front_end;
    struct hub *hub;
    struct tree *tree;
    struct notices *notices;
    struct watchers *watchers;
    bool has_connected, hub_must_run;
};

const struct settings *bridge_settings(const struct bridge *bridge)
{
    return hub_settings(bridge->hub);
}

static void take_news(void *context, const struct news *news)
{
    struct bridge *bridge = context;
    const struct settings *settings = bridge_settings(bridge);
    if (news->kind == NEWS_VALUE)
        tree_mark_value(bridge->tree, news->device, news->property);
    else if (news->kind == NEWS_AVAILABILITY)
        tree_mark_availability(bridge->tree, news->device);
    else if (news->kind == NEWS_HEALTH)
        tree_mark_health(bridge->tree, news->device);
    else if (news->kind == NEWS_RESULT)
        notices_add_result(bridge->notices, settings, news);
    else if (news->kind == NEWS_RELOADED)
        tree_rebuild(bridge->tree);
    else if (watchers_want(bridge->watchers, settings->devices[news->device].name, news->at))
        notices_add_frame(bridge->notices, settings, news);
}

struct bridge *bridge_new(struct hub *hub)
{
    struct bridge *bridge = memory_new(sizeof *bridge);
    *bridge = (struct bridge){{.context = bridge, .take = take_news},
                              hub,
                              tree_new(hub),
                              notices_new(),
                              watchers_new(),
                              .has_connected = false};
    hub_join(hub, &bridge->front_end);
    return bridge;
}

void bridge_free(struct bridge *bridge)
{
    tree_free(bridge->tree);
    notices_free(bridge->notices);
    watchers_free(bridge->watchers);
    free(bridge);
}

char **bridge_filters(const struct bridge *bridge)
{
    return filters_make(bridge_settings(bridge), !bridge->has_connected);
}

void bridge_connected(struct bridge *bridge)
{
    if (bridge->has_connected)
        tree_repeat_recalled(bridge->tree);
    bridge->has_connected = true;
    hub_note_broker(bridge->hub, true);
    if (!hub_is_stopping(bridge->hub))
        tree_sweep(bridge->tree);
}

void bridge_disconnected(struct bridge *bridge)
{
    bridge->hub_must_run |= hub_note_broker(bridge->hub, false);
}

void bridge_note_broker_problem(struct bridge *bridge, const char *problem)
{
    hub_note_broker_problem(bridge->hub, problem);
}

static void take_own_availability(struct bridge *bridge, int device, const struct message *message, time_us now)
{
    bool says_online = text_same(message->payload, "online");
    /* The will of an earlier connection can come after this one's `online`. */
    if (device == NO_INDEX && !says_online && bridge->has_connected)
        tree_repeat_online(bridge->tree);
    /* The device has moved here from another gateway, which has just cleared its topics. */
    if (device != NO_INDEX && !message->length)
        tree_sweep_device(bridge->tree, device);
    if (device != NO_INDEX && says_online && message->retained && !bridge->has_connected)
        tree_doubt_online(bridge->tree, device, now);
}

static void take_own_output(struct bridge *bridge, const struct own_topic *own, const struct message *message,
                            time_us now)
{
    if (text_same(own->rest, "availability")) {
        take_own_availability(bridge, own->device, message, now);
    } else if (message->retained && text_same(own->rest, "state") && !bridge->has_connected) {
        hub_recall(bridge->hub, own->device, message->payload);
    } else if (message->retained && text_same(own->rest, "meta") && own->device == NO_INDEX) {
        json_t *meta = json_loads(message->payload, 0, NULL);
        tree_clear_leftovers(bridge->tree, json_object_get(meta, "retained"));
        json_decref(meta);
    }
}

static bool is_birth(const struct settings *settings, const struct message *message)
{
    return settings->discovery && text_same(topic_after(message->topic, settings->discovery_prefix), "status") &&
           text_same(message->payload, "online");
}

static bool is_own_discovery(const struct settings *settings, const char *topic)
{
    return topic_after(topic, settings->discovery_prefix) && strstr(topic, "/av2mqtt_");
}

void bridge_receive(struct bridge *bridge, const struct message *message, time_us now)
{
    const struct settings *settings = bridge_settings(bridge);
    struct own_topic own;
    bool is_own = topic_split(settings, message->topic, &own);
    /* A wide filter brings our own messages back. They must never feed a mapping or a trigger. */
    if (is_own && (topic_is_own_output(settings, message->topic) ||
                   (text_same(own.rest, "frames") && watchers_until(bridge->watchers)))) {
        if (!hub_is_stopping(bridge->hub))
            take_own_output(bridge, &own, message, now);
        return;
    }
    /* The broker sets this flag only on what it kept from before we subscribed. */
    if (message->retained || is_own_discovery(settings, message->topic))
        return;
    if (is_own && text_same(own.rest, "watch") && message->length) {
        watchers_renew(bridge->watchers, own.device == NO_INDEX ? NULL : settings->devices[own.device].name, now);
        hub_want_frames(bridge->hub, &bridge->front_end, true);
    }
    if (is_birth(settings, message) && !hub_is_stopping(bridge->hub))
        tree_sweep(bridge->tree);
    routing_take(bridge->hub, &bridge->front_end, message, now);
}

void bridge_run(struct bridge *bridge, time_us now)
{
    bridge->hub_must_run = false;
    if (bridge->front_end.wants_frames && now >= watchers_until(bridge->watchers))
        hub_want_frames(bridge->hub, &bridge->front_end, false);
    tree_run(bridge->tree, now);
}

time_us bridge_deadline(const struct bridge *bridge)
{
    return bridge->hub_must_run ? 0 : tree_deadline(bridge->tree);
}

struct message *bridge_next_message(struct bridge *bridge, time_us now)
{
    const struct publication *publication = hub_take_publication(bridge->hub);
    bridge->hub_must_run |= publication != NULL;
    if (publication)
        return message_new(memory_text(publication->topic), memory_text(publication->payload), publication->retain);
    /* State goes before results, so that whoever waited for a result finds the state already there. */
    struct message *message = tree_take_changed(bridge->tree, now);
    if (!message)
        message = notices_take(bridge->notices);
    return message || hub_is_stopping(bridge->hub) ? message : tree_take_swept(bridge->tree, now);
}
