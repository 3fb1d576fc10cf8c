#include "av2mqtt/model/device.h"

#include "av2mqtt/base/text.h"

bool port_is_shared(const struct port_settings *a, const struct port_settings *b)
{
    if (port_is_network(a) && port_is_network(b))
        return a->number == b->number && text_same_letters(a->host, b->host);
    return a->kind != PORT_SIMULATOR && text_same(a->name, b->name);
}

bool port_is_network(const struct port_settings *port)
{
    return port->kind == PORT_TCP || port->kind == PORT_RFC2217 || port->kind == PORT_TELNET;
}

bool device_has_state(const struct device_settings *device, int property)
{
    return device->feedback && device->profile->properties[property].readable;
}

const char *device_choice_name(const struct device_settings *device, int property, int choice)
{
    const char **labels = device->properties[property].labels;
    return labels && labels[choice] ? labels[choice] : device->profile->properties[property].choices[choice].name;
}

bool device_allows_choice(const struct device_settings *device, int property, int choice)
{
    const bool *allowed = device->properties[property].allowed;
    return !allowed || allowed[choice];
}
