#include "av2mqtt/engine/advice.h"

#include "av2mqtt/base/buffer.h"

char *advice_for_silence(const struct device_settings *device)
{
    const struct profile *profile = device->profile;
    struct buffer advice = {0};
    bool is_own_port = device->port.kind == PORT_TELNET || profile->shape.lan;
    buffer_add_text(&advice, "no valid answer; check ");
    if (is_own_port)
        buffer_add_text(&advice, "that the device is on, and that network control is enabled in its menu");
    else if (device->port.kind != PORT_TCP)
        buffer_add_text(&advice, "the power, the cable and the baud rate");
    else if (profile->lan_port && profile->lan_port != device->port.number)
        buffer_printf(&advice,
                      "the port number: the device's own is %d. If this is a serial server, check its cable, and set "
                      "it to %d baud",
                      profile->lan_port, device->port.format.baud);
    else
        buffer_printf(
            &advice,
            "the port number and the power. If this is a serial server, check its cable, and set it to %d baud",
            device->port.format.baud);
    if (profile->addressed && !profile->fixed_address)
        buffer_printf(&advice, ". It is asked as address = %d, which must be the ID in its menu",
                      profile->shape.address);
    if (profile->power != NO_INDEX)
        buffer_add_text(&advice, ". If it is silent in standby, set silent_standby = true");
    return buffer_take(&advice);
}
