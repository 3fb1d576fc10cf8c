/* port = "simulator": a simulator in the gateway's own process, behind the contract of any other port. */
#ifndef AV2MQTT_SIM_PORTS_H
#define AV2MQTT_SIM_PORTS_H

#include "av2mqtt/base/list.h"
#include "av2mqtt/model/port.h"

/* `ports` is the caller's list of them. */
struct port *sim_port_open(struct link *ports, const struct device_settings *device, struct port_listener listener,
                           time_us now);
/* Delivers what has arrived by now. */
void sim_ports_run(struct link *ports, time_us now);
time_us sim_ports_deadline(struct link *ports);
/* A simulator reads its profile, which a reload replaces with an equal one. */
void sim_ports_rebind(struct link *ports, const struct settings *settings);
/* Once every port is closed. */
void sim_ports_free(struct link *ports);

#endif
