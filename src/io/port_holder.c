/* Whether another program on this machine has a port, found out without a byte to the device. */
#include "av2mqtt/io/lookup.h"
#include "av2mqtt/io/ports.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

static bool is_locked(const char *path)
{
    int descriptor = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (descriptor < 0)
        return errno == EBUSY;
    bool locked = flock(descriptor, LOCK_SH | LOCK_NB) != 0 && errno == EWOULDBLOCK;
    close(descriptor);
    return locked;
}

/* Many servers take a second connection, or drop the first for it, so trying is no way to find out. In the kernel's
 * table a peer is its address as words in this machine's byte order, its port, and 01 for "established". */
static bool is_connected_to(const struct sockaddr_storage *peer, int port)
{
    bool is_v6 = peer->ss_family == AF_INET6, found = false;
    uint32_t words[4];
    struct buffer wanted = {0};
    if (is_v6)
        memcpy(words, &((const struct sockaddr_in6 *)peer)->sin6_addr, sizeof words);
    else
        words[0] = ((const struct sockaddr_in *)peer)->sin_addr.s_addr;
    buffer_add_byte(&wanted, ' ');
    for (int i = 0; i < (is_v6 ? 4 : 1); i++)
        buffer_printf(&wanted, "%08X", words[i]);
    buffer_printf(&wanted, ":%04X 01 ", (unsigned)port);
    FILE *table = fopen(is_v6 ? "/proc/net/tcp6" : "/proc/net/tcp", "re");
    char line[256];
    while (table && !found && fgets(line, sizeof line, table))
        found = strstr(line, buffer_text(&wanted));
    if (table)
        fclose(table);
    buffer_free(&wanted);
    return found;
}

bool port_is_held(const struct port_settings *settings)
{
    struct addresses addresses;
    if (!port_is_network(settings))
        return settings->kind == PORT_SERIAL && is_locked(settings->name);
    lookup_now(settings->host, settings->number, false, &addresses);
    for (int i = 0; i < addresses.count; i++)
        if (is_connected_to(&addresses.items[i], settings->number))
            return true;
    return false;
}
