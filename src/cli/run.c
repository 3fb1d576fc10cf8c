/* av2mqtt run: wires the hub to the broker, the panel, the ports, the signals and the service manager. */
#include "av2mqtt/base/log.h"
#include "av2mqtt/base/version.h"
#include "av2mqtt/bridge/bridge.h"
#include "av2mqtt/cli/broker_link.h"
#include "av2mqtt/cli/cli.h"
#include "av2mqtt/cli/panel_link.h"
#include "av2mqtt/hub/trace.h"
#include "av2mqtt/io/ports.h"
#include "av2mqtt/io/system.h"
#include "av2mqtt/sim/ports.h"

#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

/* Of the two seconds that a stop may take. */
enum { PUBLISH_BY_MS = 1450, EXIT_BY_MS = 1800 };

struct gateway {
    const char *file;
    struct loop *loop;
    struct hub *hub;
    struct bridge *bridge;
    struct front_end reload_follower;
    struct trace trace;
    struct broker_link *broker;
    struct panel_link *panel;
    struct link simulators;
    time_us watchdog_interval, watchdog_at, stop_asked_at;
    bool leaving_broker;
};

static struct port *open_port(void *context, const struct device_settings *device, struct port_listener listener,
                              time_us now)
{
    struct gateway *gateway = context;
    if (device->port.kind == PORT_SIMULATOR)
        return sim_port_open(&gateway->simulators, device, listener, now);
    return port_open(gateway->loop, &device->port, listener);
}

static struct settings *load_settings(void *context, struct problems *problems)
{
    struct gateway *gateway = context;
    struct settings *settings = config_load(gateway->file, system_read_file, problems);
    if (settings)
        panel_link_check(gateway->panel, settings, problems);
    if (!problems->count)
        return settings;
    settings_free(settings);
    return NULL;
}

static void follow_reload(void *context, const struct news *news)
{
    struct gateway *gateway = context;
    if (news->kind != NEWS_RELOADED)
        return;
    sim_ports_rebind(&gateway->simulators, hub_settings(gateway->hub));
    broker_link_update(gateway->broker);
}

static void on_signal(void *context, int number)
{
    struct gateway *gateway = context;
    if (number == SIGHUP) {
        hub_reload(gateway->hub, loop_now());
    } else if (gateway->stop_asked_at == NEVER) {
        log_info("stopping");
        system_notify("STOPPING=1");
        gateway->stop_asked_at = loop_now();
        hub_stop(gateway->hub, gateway->stop_asked_at);
    }
}

static time_us continue_stopping(struct gateway *gateway, bool all_published, time_us now)
{
    time_us publish_by = gateway->stop_asked_at + from_ms(PUBLISH_BY_MS),
            exit_by = gateway->stop_asked_at + from_ms(EXIT_BY_MS);
    bool stopped = hub_has_stopped(gateway->hub);
    if (!gateway->leaving_broker && (now >= publish_by || (stopped && all_published))) {
        gateway->leaving_broker = true;
        broker_link_stop(gateway->broker);
    }
    if (now >= exit_by || (stopped && broker_link_has_stopped(gateway->broker) && panel_link_is_quiet(gateway->panel)))
        loop_stop(gateway->loop);
    return gateway->leaving_broker ? exit_by : publish_by;
}

static time_us tick(void *context, time_us now)
{
    struct gateway *gateway = context;
    sim_ports_run(&gateway->simulators, now);
    time_us wake_at = hub_run(gateway->hub, now);
    bridge_run(gateway->bridge, now);
    wake_at = earlier(wake_at, panel_link_run(gateway->panel, now));
    wake_at = earlier(wake_at, sim_ports_deadline(&gateway->simulators));
    bool all_published = broker_link_publish(gateway->broker, now);
    wake_at = earlier(wake_at, bridge_deadline(gateway->bridge));
    if (now >= gateway->watchdog_at) {
        system_notify("WATCHDOG=1");
        gateway->watchdog_at = now + gateway->watchdog_interval;
    }
    if (gateway->stop_asked_at != NEVER)
        wake_at = earlier(wake_at, continue_stopping(gateway, all_published, now));
    return earlier(wake_at, gateway->watchdog_at);
}

int command_run(const struct invocation *invocation)
{
    struct settings *settings = cli_load(invocation->file);
    if (!settings)
        return EXIT_USAGE;
    struct gateway gateway = {.file = invocation->file,
                              .loop = loop_new(),
                              .watchdog_interval = system_watchdog_interval(),
                              .stop_asked_at = NEVER};
    static const int signals[] = {SIGHUP, SIGINT, SIGTERM};
    for (int i = 0; i < COUNT(signals); i++)
        loop_watch_signal(gateway.loop, signals[i], on_signal, &gateway);
    gateway.watchdog_at = gateway.watchdog_interval == NEVER ? NEVER : 0;
    list_init(&gateway.simulators);
    log_info("av2mqtt %s, with %d device%s", AV2MQTT_VERSION, settings->device_count,
             settings->device_count == 1 ? "" : "s");
    gateway.hub = hub_new(
        settings, (struct hub_host){&gateway, load_settings, {&gateway, open_port}, {system_utc, system_utc_offset_at}},
        loop_now());
    gateway.bridge = bridge_new(gateway.hub);
    gateway.reload_follower = (struct front_end){.context = &gateway, .take = follow_reload};
    hub_join(gateway.hub, &gateway.reload_follower);
    if (invocation->trace)
        trace_start(&gateway.trace, gateway.hub, loop_now());
    gateway.broker = broker_link_start(gateway.loop, gateway.bridge);
    gateway.panel = panel_link_start(gateway.loop, gateway.hub);
    /* Ready without the broker or the devices: it waits for those by itself. */
    system_notify("READY=1");
    loop_run(gateway.loop, tick, &gateway);
    panel_link_close(gateway.panel);
    hub_free(gateway.hub);
    panel_link_free(gateway.panel);
    bridge_free(gateway.bridge);
    sim_ports_free(&gateway.simulators);
    /* Paho may be stuck in a look-up or a connect. Closing the socket by exiting still publishes the will. */
    if (!broker_link_has_stopped(gateway.broker))
        _exit(EXIT_SUCCESS);
    broker_link_free(gateway.broker);
    loop_free(gateway.loop);
    return EXIT_SUCCESS;
}
