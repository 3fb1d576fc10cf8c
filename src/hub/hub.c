#include "av2mqtt/hub/hub.h"

#include "av2mqtt/base/text.h"
#include "av2mqtt/hub/calls.h"
#include "av2mqtt/hub/matching.h"
#include "av2mqtt/hub/recollection.h"

#include <stdlib.h>

struct hub {
    struct recipients to;
    struct hub_host host;
    struct settings *settings, *next_settings; /* the next take over once what they change has wound down */
    struct recollection *recollection;
    char *broker_problem;
    bool has_broker;
    bool is_stopping, has_stopped;
};

static void tell(const struct hub *hub, enum news_kind kind, int device)
{
    audience_tell(&hub->to.audience, (struct news){.kind = kind, .device = device}, NULL);
}

static void on_engine_event(void *context, const struct engine_event *event)
{
    static const enum news_kind kinds[] = {[ENGINE_VALUE] = NEWS_VALUE,
                                           [ENGINE_AVAILABILITY] = NEWS_AVAILABILITY,
                                           [ENGINE_HEALTH] = NEWS_HEALTH,
                                           [ENGINE_SENT] = NEWS_SENT,
                                           [ENGINE_RECEIVED] = NEWS_RECEIVED};
    struct hub *hub = context;
    if (hub->to.automation)
        automation_take(hub->to.automation, event);
    if (event->kind != ENGINE_READING)
        audience_tell(&hub->to.audience,
                      (struct news){kinds[event->kind], event->device, event->property, event->at,
                                    (const char *)event->bytes, event->length, .token = NULL},
                      NULL);
}

static void on_scene_ended(void *context, const struct scene_report *report, time_us now)
{
    results_of_scene(((struct hub *)context)->to.results, report, now);
}

static void on_current_scene_changed(void *context)
{
    tell(context, NEWS_VALUE, NO_INDEX);
}

static void on_running_changed(void *context)
{
    audience_tell(&((struct hub *)context)->to.audience,
                  (struct news){.kind = NEWS_VALUE, .device = NO_INDEX, .property = GATEWAY_RUNNING}, NULL);
}

struct hub *hub_new(struct settings *settings, struct hub_host host, time_us now)
{
    struct hub *hub = memory_new(sizeof *hub);
    struct recipients *to = &hub->to;
    hub->host = host;
    to->settings = hub->settings = settings;
    list_init(&to->audience.front_ends);
    to->results = results_new(settings, &to->audience);
    to->reloads = reloads_new();
    to->engine = engine_new(settings, host.opener, (struct engine_listener){hub, on_engine_event}, now);
    to->automation =
        automation_new(settings, to->engine, host.clock,
                       (struct automation_listener){hub, on_scene_ended, on_current_scene_changed, on_running_changed});
    hub->recollection = recollection_new(settings, to->engine);
    return hub;
}

void hub_free(struct hub *hub)
{
    hub_stop(hub, 0);
    engine_cut_off(hub->to.engine);
    automation_run(hub->to.automation, 0);
    automation_free(hub->to.automation);
    hub->to.automation = NULL;
    engine_free(hub->to.engine);
    recollection_free(hub->recollection);
    reloads_free(hub->to.reloads);
    results_free(hub->to.results);
    settings_free(hub->settings);
    free(hub->broker_problem);
    free(hub);
}

void hub_want_frames(struct hub *hub, struct front_end *front_end, bool wanted)
{
    front_end->wants_frames = wanted;
    LIST_EACH (at, &hub->to.audience.front_ends)
        wanted |= CONTAINER(at, struct front_end, link)->wants_frames;
    engine_show_frames(hub->to.engine, wanted);
}

void hub_join(struct hub *hub, struct front_end *front_end)
{
    list_append(&hub->to.audience.front_ends, &front_end->link);
}

void hub_leave(struct hub *hub, struct front_end *front_end)
{
    hub_want_frames(hub, front_end, false);
    list_remove(&front_end->link);
}

void hub_call(struct hub *hub, const struct call *call, time_us now)
{
    calls_take(&hub->to, call, now);
}

void hub_take_message(struct hub *hub, const int *triggers, int count, const char *payload, size_t length, time_us now)
{
    struct trigger_match *matches = memory_new((size_t)count * sizeof *matches);
    automation_take_message(hub->to.automation, matches,
                            matching_judge(hub->settings, triggers, count, payload, length, matches), now);
    free(matches);
}

void hub_reload(struct hub *hub, time_us now)
{
    reloads_request(hub->to.reloads, caller_new(hub->to.results, NULL, now), now);
}

static void wind_down(struct hub *hub, struct settings *next, time_us now)
{
    automation_wind_down(hub->to.automation, next, now);
    engine_wind_down(hub->to.engine, next, now);
    settings_free(hub->next_settings);
    hub->next_settings = next;
}

void hub_stop(struct hub *hub, time_us now)
{
    hub->is_stopping = true;
    reloads_stop(hub->to.reloads, now);
    wind_down(hub, NULL, now);
}

static void load(struct hub *hub, time_us now)
{
    struct problems problems = {0};
    struct settings *loaded = hub->host.load(hub->host.context, &problems);
    struct settings *next = reloads_admit(hub->to.reloads, hub->settings, loaded, &problems, now);
    if (next)
        wind_down(hub, next, now);
    else
        tell(hub, NEWS_HEALTH, NO_INDEX);
    buffer_free(&problems.lines);
}

static void take_over(struct hub *hub, time_us now)
{
    struct settings *old = hub->settings, *next = hub->next_settings;
    hub->recollection = recollection_carry(hub->recollection, next);
    hub->to.settings = hub->settings = next;
    hub->next_settings = NULL;
    results_switch(hub->to.results, next);
    engine_switch(hub->to.engine, next, now);
    automation_switch(hub->to.automation, next);
    tell(hub, NEWS_RELOADED, NO_INDEX);
    settings_free(old);
    reloads_succeed(hub->to.reloads, now);
}

static bool is_settled(const struct hub *hub, time_us now)
{
    return engine_is_settled(hub->to.engine, now) && automation_is_settled(hub->to.automation);
}

time_us hub_run(struct hub *hub, time_us now)
{
    for (;;) {
        time_us wake_at = automation_run(hub->to.automation, now);
        wake_at = earlier(wake_at, engine_run(hub->to.engine, now));
        if (automation_is_restless(hub->to.automation))
            continue;
        if (hub->next_settings && is_settled(hub, now)) {
            take_over(hub, now);
        } else if (!hub->next_settings && reloads_are_wanted(hub->to.reloads)) {
            load(hub, now);
        } else if (hub->is_stopping && !hub->has_stopped && is_settled(hub, now)) {
            hub->has_stopped = true;
            for (int i = 0; i < hub->settings->device_count; i++)
                tell(hub, NEWS_AVAILABILITY, i);
        } else {
            return wake_at;
        }
    }
}

bool hub_is_stopping(const struct hub *hub)
{
    return hub->is_stopping;
}

bool hub_has_stopped(const struct hub *hub)
{
    return hub->has_stopped;
}

const struct settings *hub_settings(const struct hub *hub)
{
    return hub->settings;
}

const struct value *hub_value(const struct hub *hub, int device, int property)
{
    const struct value *recalled = recollection_value(hub->recollection, device, property);
    return recalled ? recalled : engine_value(hub->to.engine, device, property);
}

bool hub_value_is_recalled(const struct hub *hub, int device, int property)
{
    return recollection_value(hub->recollection, device, property);
}

enum availability hub_availability(const struct hub *hub, int device)
{
    if (hub->has_stopped)
        return AVAILABILITY_OFFLINE;
    return device == NO_INDEX ? AVAILABILITY_ONLINE : engine_availability(hub->to.engine, device);
}

const struct health *hub_health(const struct hub *hub, int device)
{
    return engine_health(hub->to.engine, device);
}

int hub_current_scene(const struct hub *hub)
{
    return automation_current_scene(hub->to.automation);
}

bool hub_is_running_scene(const struct hub *hub)
{
    return automation_is_running(hub->to.automation);
}

const char *hub_reload_error(const struct hub *hub)
{
    return reloads_error(hub->to.reloads);
}

const char *hub_broker_problem(const struct hub *hub)
{
    return hub->broker_problem;
}

void hub_recall(struct hub *hub, int device, const char *state)
{
    if (device != NO_INDEX) {
        recollection_take(hub->recollection, device, state);
        return;
    }
    json_t *json = json_loads(state, 0, NULL);
    const char *name = json_string_value(json_object_get(json, "scene"));
    int scene = name ? settings_find_scene(hub->settings, name, NULL) : NO_INDEX;
    if (scene != NO_INDEX)
        automation_recall_scene(hub->to.automation, scene);
    json_decref(json);
}

void hub_note_broker_problem(struct hub *hub, const char *problem)
{
    if (text_same(problem, hub->broker_problem))
        return;
    free(hub->broker_problem);
    hub->broker_problem = problem ? memory_text(problem) : NULL;
    tell(hub, NEWS_HEALTH, NO_INDEX);
}

bool hub_has_broker(const struct hub *hub)
{
    return hub->has_broker;
}

bool hub_note_broker(struct hub *hub, bool is_connected)
{
    hub->has_broker = is_connected;
    return automation_note_broker(hub->to.automation, is_connected);
}

const struct publication *hub_take_publication(struct hub *hub)
{
    return automation_take_publication(hub->to.automation);
}
