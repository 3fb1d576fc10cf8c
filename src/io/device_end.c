#include "av2mqtt/io/device_end.h"

#include "av2mqtt/base/memory.h"
#include "av2mqtt/io/lookup.h"

#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <pty.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>

struct device_end {
    struct loop *loop;
    struct device_end_listener listener;
    int data, held; /* held: the listening socket, or the terminal's other end, which keeps it from hanging up */
    struct watch *data_watch, *held_watch;
    char *link;
};

static void drop_data(struct device_end *end)
{
    watch_close(end->data_watch);
    if (end->data >= 0)
        close(end->data);
    end->data_watch = NULL;
    end->data = -1;
}

static void on_data(void *context, int events)
{
    struct device_end *end = context;
    uint8_t bytes[256];
    ssize_t length = read(end->data, bytes, sizeof bytes);
    if (length > 0)
        end->listener.received(end->listener.context, bytes, (size_t)length, loop_now());
    if (length == 0 || (length < 0 && errno != EAGAIN) || events & WATCH_ERROR)
        drop_data(end);
}

static struct device_end *new_end(struct loop *loop, struct device_end_listener listener)
{
    struct device_end *end = memory_new(sizeof *end);
    *end = (struct device_end){.loop = loop, .listener = listener, .data = -1, .held = -1};
    return end;
}

static struct device_end *give_up(struct device_end *end, const char *what, const char *why, struct buffer *error)
{
    buffer_printf(error, "%s: %s", what, why);
    device_end_close(end);
    return NULL;
}

struct device_end *device_end_pty(struct loop *loop, const char *link, struct device_end_listener listener,
                                  struct buffer *error)
{
    struct device_end *end = new_end(loop, listener);
    struct termios settings;
    struct stat status;
    char name[64];
    if (openpty(&end->data, &end->held, NULL, NULL, NULL) != 0 || ttyname_r(end->held, name, sizeof name) != 0 ||
        tcgetattr(end->held, &settings) != 0)
        return give_up(end, "cannot make a pseudo-terminal", strerror(errno), error);
    cfmakeraw(&settings);
    tcsetattr(end->held, TCSANOW, &settings);
    if (lstat(link, &status) == 0 && S_ISLNK(status.st_mode))
        unlink(link);
    if (symlink(name, link) != 0)
        return give_up(end, link, strerror(errno), error);
    end->link = memory_text(link);
    end->data_watch = loop_watch(loop, end->data, WATCH_READ, on_data, end);
    return end;
}

static void on_client(void *context, int events)
{
    struct device_end *end = context;
    int client = accept4(end->held, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
    (void)events;
    if (client < 0)
        return;
    drop_data(end);
    setsockopt(client, IPPROTO_TCP, TCP_NODELAY, &(int){1}, sizeof(int));
    end->data = client;
    end->data_watch = loop_watch(end->loop, client, WATCH_READ, on_data, end);
    end->listener.connected(end->listener.context, loop_now());
}

struct device_end *device_end_listen(struct loop *loop, const char *host, int port, struct device_end_listener listener,
                                     struct buffer *error)
{
    struct device_end *end = new_end(loop, listener);
    struct addresses addresses;
    lookup_now(host, port, false, &addresses);
    if (addresses.error)
        return give_up(end, host, gai_strerror(addresses.error), error);
    end->held = socket(addresses.items[0].ss_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (end->held < 0 || setsockopt(end->held, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) != 0 ||
        bind(end->held, (const struct sockaddr *)&addresses.items[0], addresses.lengths[0]) != 0 ||
        listen(end->held, 4) != 0)
        return give_up(end, "cannot listen", strerror(errno), error);
    end->held_watch = loop_watch(loop, end->held, WATCH_READ, on_client, end);
    return end;
}

void device_end_send(struct device_end *end, const void *bytes, size_t length)
{
    if (end->data >= 0 && write(end->data, bytes, length) < 0 && errno != EAGAIN)
        drop_data(end);
}

void device_end_hang_up(struct device_end *end)
{
    if (!end->link)
        drop_data(end);
}

bool device_end_has_baud(const struct device_end *end, int baud)
{
    struct termios actual, wanted = {0};
    return !end->link || (tcgetattr(end->held, &actual) == 0 && cfsetspeed(&wanted, (speed_t)baud) == 0 &&
                          cfgetospeed(&actual) == cfgetospeed(&wanted));
}

void device_end_close(struct device_end *end)
{
    if (end->link)
        unlink(end->link);
    drop_data(end);
    watch_close(end->held_watch);
    if (end->held >= 0)
        close(end->held);
    free(end->link);
    free(end);
}
