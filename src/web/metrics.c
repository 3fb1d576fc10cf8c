#include "av2mqtt/web/metrics.h"

#include "av2mqtt/base/version.h"

#include <stdlib.h>

enum metric { ONLINE, COMMANDS, TIMEOUTS, RECONNECTS, ROUND_TRIP, LINE_BUSY, POWER_STATE, VALUE, METRIC_COUNT };

static const struct {
    const char *name, *type, *help;
} metrics[METRIC_COUNT] = {
    [ONLINE] = {"device_online", "gauge", "Whether the device answers."},
    [COMMANDS] = {"device_commands_total", "counter", "Commands that the device was given."},
    [TIMEOUTS] = {"device_timeouts_total", "counter", "Requests that got no reply in time."},
    [RECONNECTS] = {"device_reconnects_total", "counter", "Times that its port was opened again."},
    [ROUND_TRIP] = {"device_round_trip_seconds", "gauge", "From a request to its reply, as a moving average."},
    [LINE_BUSY] = {"device_line_busy_seconds_total", "counter", "Time on the line, gaps included."},
    [POWER_STATE] = {"device_power_state", "gauge", "1 for the state that the device's power is in."},
    [VALUE] = {"property_value", "gauge", "Each known number, and each switch as 0 or 1."},
};

struct scrape {
    const struct hub *hub;
    int metric, device;
};

static void add_gateway(const struct hub *hub, struct buffer *out)
{
    buffer_printf(out,
                  "# HELP av2mqtt_info The gateway's name and version.\n# TYPE av2mqtt_info gauge\n"
                  "av2mqtt_info{gateway=\"%s\",version=\"%s\"} 1\n"
                  "# HELP av2mqtt_reload_failed Whether the last reload was refused.\n"
                  "# TYPE av2mqtt_reload_failed gauge\nav2mqtt_reload_failed %d\n"
                  "# HELP av2mqtt_broker_connected Whether the gateway is connected to its broker.\n"
                  "# TYPE av2mqtt_broker_connected gauge\nav2mqtt_broker_connected %d\n",
                  hub_settings(hub)->gateway, AV2MQTT_VERSION, hub_reload_error(hub) != NULL, hub_has_broker(hub));
}

/* Names of devices, properties and power states need no escaping, and no user's label is among them. */
static void add_sample(const struct scrape *scrape, const char *label, const char *text, double number,
                       struct buffer *out)
{
    buffer_printf(out, "av2mqtt_%s{device=\"%s\"", metrics[scrape->metric].name,
                  hub_settings(scrape->hub)->devices[scrape->device].name);
    if (label)
        buffer_printf(out, ",%s=\"%s\"", label, text);
    buffer_printf(out, "} %.15g\n", number);
}

static void add_values(const struct scrape *scrape, struct buffer *out)
{
    const struct device_settings *device = &hub_settings(scrape->hub)->devices[scrape->device];
    for (int i = 0; i < device->profile->property_count; i++) {
        const struct property *property = &device->profile->properties[i];
        const struct value *value = device_has_state(device, i) ? hub_value(scrape->hub, scrape->device, i) : NULL;
        if (!value || !value->known)
            continue;
        if (scrape->metric == POWER_STATE && i == device->profile->power_state)
            for (int choice = 0; choice < property->choice_count; choice++)
                add_sample(scrape, "state", property->choices[choice].name, value->fields[0] == choice, out);
        else if (scrape->metric == VALUE && property->kind == KIND_NUMBER)
            add_sample(scrape, "property", property->name, value_scaled(property, value->fields[0]), out);
        else if (scrape->metric == VALUE && property->kind == KIND_SWITCH)
            add_sample(scrape, "property", property->name, value->fields[0], out);
    }
}

static void add_device(const struct scrape *scrape, struct buffer *out)
{
    const struct health *health = hub_health(scrape->hub, scrape->device);
    const double numbers[] = {
        [ONLINE] = hub_availability(scrape->hub, scrape->device) == AVAILABILITY_ONLINE,
        [COMMANDS] = (double)health->commands,
        [TIMEOUTS] = (double)health->timeouts,
        [RECONNECTS] = (double)health->reconnects,
        [ROUND_TRIP] = (double)health->round_trip / 1e6,
        [LINE_BUSY] = (double)health->line_time / 1e6,
    };
    if (scrape->metric >= COUNT(numbers))
        add_values(scrape, out);
    else if (scrape->metric != ROUND_TRIP || health->round_trip)
        add_sample(scrape, NULL, NULL, numbers[scrape->metric], out);
}

static enum http_flow take(void *context, struct buffer *out, time_us now)
{
    (void)now;
    struct scrape *scrape = context;
    if (scrape->metric == METRIC_COUNT) {
        add_gateway(scrape->hub, out);
        return HTTP_DONE;
    }
    const char *name = metrics[scrape->metric].name;
    if (!scrape->device)
        buffer_printf(out, "# HELP av2mqtt_%s %s\n# TYPE av2mqtt_%s %s\n", name, metrics[scrape->metric].help, name,
                      metrics[scrape->metric].type);
    int device_count = hub_settings(scrape->hub)->device_count;
    if (scrape->device < device_count)
        add_device(scrape, out);
    if (++scrape->device >= device_count) {
        scrape->device = 0;
        scrape->metric++;
    }
    return HTTP_MORE;
}

void metrics_send(const struct hub *hub, struct response *response)
{
    struct scrape *scrape = memory_new(sizeof *scrape);
    scrape->hub = hub;
    response_attach(response, (struct source){scrape, take, free});
    response_send(response,
                  (struct http_head){
                      .status = 200, .type = "text/plain; version=0.0.4; charset=utf-8", .length = HTTP_UNTIL_CLOSE},
                  NULL);
}
