#include "av2mqtt/hub/views.h"

#include "av2mqtt/base/version.h"

#include <math.h>

enum { LINE_USE_WINDOW_MS = 5000 };

json_t *view_state(const struct hub *hub, int index)
{
    const struct settings *settings = hub_settings(hub);
    if (index == NO_INDEX)
        return json_pack("{ss?}", "scene",
                         hub_current_scene(hub) == NO_INDEX ? NULL : settings->scenes[hub_current_scene(hub)].name);
    const struct device_settings *device = &settings->devices[index];
    json_t *values = json_object();
    for (int i = 0; i < device->profile->property_count; i++)
        if (device_has_state(device, i))
            json_object_set_new(values, device->profile->properties[i].name,
                                json_of_value(device, i, hub_value(hub, index, i)));
    return values;
}

json_t *view_health(const struct hub *hub, int device, struct line_meter *meter, time_us now)
{
    if (device == NO_INDEX)
        return json_pack("{ss? ss*}", "last_error", hub_reload_error(hub), "broker_error", hub_broker_problem(hub));
    const struct health *health = hub_health(hub, device);
    if (!meter->has_begun || now - meter->measured_at >= from_ms(LINE_USE_WINDOW_MS))
        *meter = (struct line_meter){true, now, health->line_time,
                                     meter->has_begun ? fmin(1, (double)(health->line_time - meter->line_time) /
                                                                    (double)(now - meter->measured_at))
                                                      : 0};
    return json_pack("{sI sI sI so so ss?}", "commands", (json_int_t)health->commands, "timeouts",
                     (json_int_t)health->timeouts, "reconnects", (json_int_t)health->reconnects, "round_trip_ms",
                     health->round_trip ? json_of_number(round((double)health->round_trip / 100) / 10) : json_null(),
                     "line_use", json_of_number(round(meter->use * 100) / 100), "last_error", health->last_error);
}

json_t *view_meta(const struct hub *hub, int device)
{
    const struct settings *settings = hub_settings(hub);
    if (device != NO_INDEX)
        return json_of_device(&settings->devices[device]);
    json_t *devices = json_array(), *scenes = json_array(), *labels = json_object();
    for (int i = 0; i < settings->device_count; i++)
        json_array_append_new(devices, json_string(settings->devices[i].name));
    for (int i = 0; i < settings->scene_count; i++) {
        json_array_append_new(scenes, json_string(settings->scenes[i].name));
        json_object_set_new(labels, settings->scenes[i].name, json_string(settings->scenes[i].label));
    }
    return json_pack("{ss ss ss so so s{s{ss ss so} s{ss ss}}}", "name", settings->gateway, "label",
                     settings->gateway_label, "version", AV2MQTT_VERSION, "devices", devices, "scene_labels", labels,
                     "properties", "scene", "kind", "select", "access", "read-write", "options", scenes, "reload",
                     "kind", "action", "access", "write");
}

const char *view_availability(const struct hub *hub, int device)
{
    static const char *const names[] = {[AVAILABILITY_ONLINE] = "online", [AVAILABILITY_OFFLINE] = "offline"};
    return names[hub_availability(hub, device)];
}

json_t *view_frame(const struct news *news)
{
    json_t *frame = json_pack("{ss sf}", "direction", news->kind == NEWS_SENT ? "sent" : "received", "at_ms",
                              (double)news->at / 1000);
    json_object_update_new(frame, json_of_bytes(news->bytes, news->length));
    return frame;
}
