/* Paho has no option for TCP_NODELAY, and brokers seldom set it. Each side then holds a small packet back until the
 * other's delayed acknowledgement, which costs a command 40 ms. */
#include "av2mqtt/io/sockets.h"

#include "av2mqtt/model/settings.h"

#include <errno.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <string.h>
#include <sys/time.h>
#include <unistd.h>

enum { DESCRIPTORS_MAX = 2 * DEVICES_MAX + 1024, DIAL_S = 4 };

static void set_patience(int descriptor, int seconds)
{
    struct timeval patience = {.tv_sec = seconds};
    setsockopt(descriptor, SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    setsockopt(descriptor, SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
}

int socket_dial(const struct sockaddr_storage *address, int patience_s)
{
    int descriptor = socket(address->ss_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (descriptor < 0)
        return -1;
    socket_send_at_once(descriptor);
    set_patience(descriptor, DIAL_S);
    if (connect(descriptor, (const struct sockaddr *)address, sizeof *address) == 0) {
        set_patience(descriptor, patience_s);
        return descriptor;
    }
    int error = errno == EINPROGRESS ? ETIMEDOUT : errno;
    close(descriptor);
    errno = error;
    return -1;
}

void socket_send_at_once(int descriptor)
{
    setsockopt(descriptor, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
}

/* The kernel clears this option again by itself, so it is set after every packet. */
void socket_acknowledge_now(int descriptor)
{
    if (descriptor >= 0)
        setsockopt(descriptor, IPPROTO_TCP, TCP_QUICKACK, &(int){1}, sizeof(int));
}

int socket_port(const struct sockaddr_storage *address)
{
    if (address->ss_family == AF_INET)
        return ntohs(((const struct sockaddr_in *)address)->sin_port);
    return address->ss_family == AF_INET6 ? ntohs(((const struct sockaddr_in6 *)address)->sin6_port) : 0;
}

/* All zero where there is none. */
static struct sockaddr_storage end_of(int descriptor, bool peer)
{
    struct sockaddr_storage address = {0};
    socklen_t length = sizeof address;
    if (peer)
        getpeername(descriptor, (struct sockaddr *)&address, &length);
    else
        getsockname(descriptor, (struct sockaddr *)&address, &length);
    return address;
}

/* Our own sockets have the option from the start. */
static bool is_untuned_socket_to(int descriptor, int port)
{
    struct sockaddr_storage peer = end_of(descriptor, true);
    int no_delay = 1;
    if (socket_port(&peer) == port)
        getsockopt(descriptor, IPPROTO_TCP, TCP_NODELAY, &no_delay, &(socklen_t){sizeof no_delay});
    return !no_delay;
}

int socket_find_pahos(int port)
{
    for (int descriptor = 0; descriptor < DESCRIPTORS_MAX; descriptor++) {
        int copy = is_untuned_socket_to(descriptor, port) ? fcntl(descriptor, F_DUPFD_CLOEXEC, 0) : -1;
        if (copy < 0)
            continue;
        /* Paho may have closed it just now, and the number may be another's. */
        if (is_untuned_socket_to(copy, port)) {
            socket_send_at_once(copy);
            return copy;
        }
        close(copy);
    }
    return -1;
}

static bool is_same(struct sockaddr_storage a, struct sockaddr_storage b)
{
    return a.ss_family == AF_INET && memcmp(&a, &b, sizeof(struct sockaddr_in)) == 0;
}

bool socket_peer_is_ours(int descriptor)
{
    struct sockaddr_storage here = end_of(descriptor, false), there = end_of(descriptor, true);
    for (int other = 0; other < DESCRIPTORS_MAX; other++)
        if (is_same(end_of(other, false), there) && is_same(end_of(other, true), here))
            return true;
    return false;
}
