/* The bridge as a whole: it listens to the engine, and hands out messages in order of urgency. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/bridge/internal.h"

#include <stdlib.h>

static void on_value(void *context, int device, int property)
{
    tree_mark_value(context, device, property);
}

static void on_availability(void *context, int device)
{
    tree_mark(context, branch_of(context, device)->all_state);
    tree_mark_availability(context, device);
}

static void on_health(void *context, int device)
{
    struct bridge *bridge = context;
    struct slot *health = branch_of(bridge, device)->health;
    if (!list_linked(&health->link))
        list_append(&bridge->sweep, &health->link);
}

static void on_command_done(void *context, int device, const struct command *command, time_us now)
{
    result_of_command(context, device, command, now);
}

static void on_scene_done(void *context, int scene, struct command *const *parts, enum status cut_short, void *caller,
                          time_us elapsed)
{
    result_of_scene(context, scene, parts, cut_short, caller, elapsed);
}

static void on_current_scene(void *context)
{
    tree_mark_value(context, NO_INDEX, 0);
}

struct bridge *bridge_new(struct settings *settings, struct port_opener opener, struct bridge_host host, time_us now)
{
    struct bridge *bridge = memory_new(sizeof *bridge);
    bridge->settings = settings;
    bridge->host = host;
    list_init(&bridge->results);
    list_init(&bridge->clearings);
    list_init(&bridge->reload_waiting);
    list_init(&bridge->reload_running);
    tree_build(bridge);
    struct engine_listener listener = {bridge,          on_value,      on_availability, on_health,
                                       on_command_done, on_scene_done, on_current_scene};
    bridge->engine = engine_new(settings, opener, listener, now);
    return bridge;
}

void bridge_free(struct bridge *bridge)
{
    reload_cancel(bridge, 0);
    engine_free(bridge->engine);
    tree_free(bridge);
    message_free_all(&bridge->results);
    message_free_all(&bridge->clearings);
    settings_free(bridge->settings);
    free(bridge->last_error);
    free(bridge->broker_problem);
    free(bridge);
}

struct engine *bridge_engine(struct bridge *bridge)
{
    return bridge->engine;
}

const struct settings *bridge_settings(const struct bridge *bridge)
{
    return bridge->settings;
}

void bridge_connected(struct bridge *bridge)
{
    if (!bridge->stopping)
        tree_sweep(bridge);
}

void bridge_note_broker_problem(struct bridge *bridge, const char *problem)
{
    if (text_same(problem, bridge->broker_problem))
        return;
    free(bridge->broker_problem);
    bridge->broker_problem = problem ? memory_text(problem) : NULL;
    tree_mark(bridge, bridge->gateway.health);
}

void bridge_reload(struct bridge *bridge, time_us now)
{
    reload_request(bridge, caller_new(NULL, now), now);
}

void bridge_stop(struct bridge *bridge, time_us now)
{
    bridge->stopping = true;
    reload_cancel(bridge, now);
    engine_wind_down(bridge->engine, NULL, now);
}

bool bridge_has_stopped(const struct bridge *bridge)
{
    return bridge->stopped;
}

time_us bridge_deadline(const struct bridge *bridge)
{
    return earlier(bridge->delayed_until, bridge->health_at);
}

time_us bridge_run(struct bridge *bridge, time_us now)
{
    time_us wake_at;
    do
        wake_at = engine_run(bridge->engine, now);
    while (reload_run(bridge, now));
    if (bridge->stopping && !bridge->stopped && engine_is_settled(bridge->engine, now)) {
        bridge->stopped = true;
        for (int i = 0; i < bridge->settings->device_count; i++)
            tree_mark_availability(bridge, i);
    }
    tree_run(bridge, now);
    return earlier(wake_at, bridge_deadline(bridge));
}

struct message *bridge_next_message(struct bridge *bridge, time_us now)
{
    /* State goes before results, so that whoever waited for a result finds the state already there. */
    struct message *message = tree_take(bridge, &bridge->changed, now);
    if (!message)
        message = result_take(bridge);
    if (message || bridge->stopping)
        return message;
    struct link *clearing = list_take(&bridge->clearings);
    return clearing ? CONTAINER(clearing, struct message, link) : tree_take(bridge, &bridge->sweep, now);
}
