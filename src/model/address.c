#include "av2mqtt/model/address.h"

#include "av2mqtt/base/text.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

bool address_parse(const char *text, struct address *address)
{
    int end = 0;
    *address = (struct address){0};
    if (*text == '[')
        sscanf(text, "[%255[0-9a-zA-Z:.%]]%n", address->host, &end);
    else
        sscanf(text, "%255[0-9a-zA-Z._-]%n", address->host, &end);
    if (!end)
        return false;
    text += end;
    if (*text == ':') {
        char digits[6];
        if (sscanf(text, ":%5[0-9]%n", digits, &end) != 1 || !text_to_int(digits, 1, 65535, &address->port))
            return false;
        text += end;
    }
    address->path = text;
    return !*text || *text == '/';
}

bool port_parse(const char *text, struct arena *arena, struct port_settings *port)
{
    const char *rest = strstr(text, "://");
    struct address address;
    *port =
        (struct port_settings){.kind = strcasecmp(text, "simulator") == 0 ? PORT_SIMULATOR : PORT_SERIAL, .name = text};
    /* A bare HOST:PORT has lost its tcp://. */
    if (!rest)
        return *text && text_is_plain(text) && !(address_parse(text, &address) && address.port);
    if (strncasecmp(text, "tcp://", 6) == 0)
        port->kind = PORT_TCP;
    else if (strncasecmp(text, "telnet://", 9) == 0)
        port->kind = PORT_TELNET;
    else if (strncasecmp(text, "rfc2217://", 10) == 0)
        port->kind = PORT_RFC2217;
    else
        return false;
    if (!address_parse(rest + 3, &address) || !address.port || strlen(address.path) > 1)
        return false;
    port->host = arena_text(arena, address.host);
    port->number = address.port;
    return true;
}
