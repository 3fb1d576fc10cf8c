/* The real ports. */
#ifndef AV2MQTT_IO_PORTS_H
#define AV2MQTT_IO_PORTS_H

#include "av2mqtt/io/loop.h"
#include "av2mqtt/model/port.h"

/* A serial port through libserialport, or without it where it refuses. */
struct port *serial_open(struct loop *loop, const struct port_settings *settings, struct port_listener listener);
/* tcp://, telnet:// or rfc2217://. */
struct port *network_open(struct loop *loop, const struct port_settings *settings, struct port_listener listener);

static inline struct port *port_open(struct loop *loop, const struct port_settings *settings,
                                     struct port_listener listener)
{
    return (port_is_network(settings) ? network_open : serial_open)(loop, settings, listener);
}

/* Whether the gateway or another program on this machine has it open. A host's look-up blocks. */
bool port_is_held(const struct port_settings *settings);

/* Any text may be NULL but the path. */
struct serial_details {
    const char *path, *stable_path, *description, *manufacturer, *product, *serial_number;
    bool is_usb;
    int vendor_id, product_id;
};

/* False if the ports cannot be listed. */
bool serial_list(void (*found)(void *context, const struct serial_details *port), void *context);
/* The link to a port that survives a reboot, which a number such as ttyUSB0 may not; or NULL. The caller frees it. */
char *serial_stable_path(const char *path);

#endif
