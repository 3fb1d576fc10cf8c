#include "av2mqtt/sim/ports.h"

#include "av2mqtt/sim/simulator.h"

#include <stdlib.h>

struct sim_port {
    struct port port;
    struct link link;
    struct port_listener listener;
    struct simulator *simulator;
    uint64_t fingerprint;
    time_us wake_at;
    bool is_open;
};

static time_us write_bytes(struct port *port, const uint8_t *bytes, size_t length, time_us now)
{
    struct sim_port *self = CONTAINER(port, struct sim_port, port);
    simulator_receive(self->simulator, bytes, length, now);
    self->wake_at = now;
    return now;
}

/* The device outlives a connection, as some profiles open one for each request. */
static void close_port(struct port *port)
{
    struct sim_port *self = CONTAINER(port, struct sim_port, port);
    self->is_open = false;
    self->wake_at = NEVER;
    simulator_cut(self->simulator);
}

static void discard(struct sim_port *self)
{
    list_remove(&self->link);
    simulator_free(self->simulator);
    free(self);
}

static struct sim_port *find_or_add(struct link *ports, const struct device_settings *device)
{
    LIST_EACH (at, ports) {
        struct sim_port *self = CONTAINER(at, struct sim_port, link);
        if (!self->is_open && self->fingerprint == device->fingerprint) {
            simulator_rebind(self->simulator, device);
            return self;
        }
    }
    struct sim_port *self = memory_new(sizeof *self);
    *self = (struct sim_port){.port = {.write = write_bytes, .close = close_port},
                              .simulator = simulator_new((struct sim_observer){0}),
                              .fingerprint = device->fingerprint};
    simulator_add(self->simulator, device);
    list_append(ports, &self->link);
    return self;
}

struct port *sim_port_open(struct link *ports, const struct device_settings *device, struct port_listener listener,
                           time_us now)
{
    struct sim_port *self = find_or_add(ports, device);
    self->listener = listener;
    self->is_open = true;
    self->wake_at = now;
    simulator_connect(self->simulator, now);
    listener.opened(listener.context, now);
    return &self->port;
}

void sim_ports_run(struct link *ports, time_us now)
{
    LIST_EACH (at, ports) {
        struct sim_port *self = CONTAINER(at, struct sim_port, link);
        struct buffer out = {0};
        if (self->wake_at <= now)
            self->wake_at = simulator_run(self->simulator, now, &out);
        if (out.length)
            self->listener.received(self->listener.context, (const uint8_t *)out.data, out.length, now);
        buffer_free(&out);
    }
}

time_us sim_ports_deadline(struct link *ports)
{
    time_us wake_at = NEVER;
    LIST_EACH (at, ports)
        wake_at = earlier(wake_at, CONTAINER(at, struct sim_port, link)->wake_at);
    return wake_at;
}

void sim_ports_rebind(struct link *ports, const struct settings *settings)
{
    LIST_EACH (at, ports) {
        struct sim_port *self = CONTAINER(at, struct sim_port, link);
        int index = 0;
        while (index < settings->device_count && settings->devices[index].fingerprint != self->fingerprint)
            index++;
        if (index < settings->device_count)
            simulator_rebind(self->simulator, &settings->devices[index]);
        else if (!self->is_open)
            discard(self);
    }
}

void sim_ports_free(struct link *ports)
{
    LIST_EACH (at, ports)
        discard(CONTAINER(at, struct sim_port, link));
}
