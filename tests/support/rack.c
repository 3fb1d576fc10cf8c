#include "support/rack.h"

#include "av2mqtt/base/log.h"
#include "av2mqtt/model/spelling.h"

struct rack rack;

static struct {
    struct port port;
    struct port_listener listener;
    bool is_open, has_right_baud;
    time_us wake_at;
} cable;

static void ignore_log(enum log_level level, const char *line)
{
    (void)level;
    (void)line;
}

void rack_start(const char *device)
{
    bool is_lan = strstr(device, "lan = true") || strstr(device, "password");
    char *text =
        text_format("mqtt = { url = \"mqtt://broker.test\"; }; devices = ({ name = \"device\"; port = \"%s\"; %s });",
                    is_lan ? "tcp://device.test:1" : "/dev/device", device);
    rack_stop(NULL);
    log_redirect(ignore_log);
    rack.settings = load_text(text);
    free(text);
    if (!rack.settings)
        fail_msg("%s", last_problems());
    rack.now = from_ms(1000);
    rack.device = rack.settings->devices;
    rack.simulator = simulator_new((struct sim_observer){0});
    simulator_add(rack.simulator, rack.device);
}

int rack_stop(void **state)
{
    (void)state;
    if (rack.simulator)
        simulator_free(rack.simulator);
    settings_free(rack.settings);
    buffer_free(&rack.frames);
    memset(&rack, 0, sizeof rack);
    memset(&cable, 0, sizeof cable);
    return 0;
}

static time_us write_frame(struct port *port, const uint8_t *bytes, size_t length, time_us now)
{
    (void)port;
    buffer_add_frame(&rack.frames, bytes, length, rack.device->profile->is_binary);
    buffer_add_byte(&rack.frames, ' ');
    if (cable.has_right_baud)
        simulator_receive(rack.simulator, bytes, length, now);
    cable.wake_at = now;
    return now;
}

static void close_port(struct port *port)
{
    (void)port;
    cable.is_open = false;
    simulator_cut(rack.simulator);
}

static struct port *open_port(void *context, const struct device_settings *device, struct port_listener listener,
                              time_us now)
{
    (void)context;
    assert_false(cable.is_open);
    rack.opens++;
    cable.port = (struct port){.write = write_frame, .close = close_port};
    cable.listener = listener;
    cable.is_open = !rack.is_unplugged && rack.opens != rack.failing_open;
    cable.has_right_baud = device->port.format.baud == rack.device->port.format.baud;
    cable.wake_at = now;
    simulator_connect(rack.simulator, now);
    if (cable.is_open)
        listener.opened(listener.context, now);
    else
        listener.failed(listener.context, "no such port");
    return &cable.port;
}

struct port_opener rack_opener(void)
{
    return (struct port_opener){NULL, open_port};
}

void rack_advance(time_us limit)
{
    struct buffer out = {0};
    rack.now = later(rack.now, earlier(limit, cable.wake_at));
    assert_true(rack.now < from_ms((int64_t)3600 * 1000));
    cable.wake_at = simulator_run(rack.simulator, rack.now, &out);
    if (out.length && cable.is_open)
        cable.listener.received(cable.listener.context, (const uint8_t *)out.data, out.length, rack.now);
    buffer_free(&out);
}

void rack_unplug(void)
{
    rack.is_unplugged = true;
    if (cable.is_open)
        cable.listener.failed(cable.listener.context, "the port is gone");
    cable.is_open = false;
}

void rack_panel(const char *control)
{
    struct buffer error = {0};
    if (!simulator_control(rack.simulator, control, rack.now, &error))
        fail_msg("%s: %s", control, buffer_text(&error));
    cable.wake_at = rack.now;
}

char *rack_state(void)
{
    const struct profile *profile = rack.device->profile;
    struct buffer text = {0};
    for (int i = 0; i < profile->property_count; i++) {
        if (profile->properties[i].kind == KIND_ACTION || profile->properties[i].derived)
            continue;
        struct value value = simulator_value(rack.simulator, 0, i, rack.now);
        buffer_printf(&text, "%s=", profile->properties[i].name);
        spelling_format(rack.device, i, &value, &text);
        buffer_add_byte(&text, ' ');
    }
    return buffer_take(&text);
}
