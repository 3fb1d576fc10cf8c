#include "av2mqtt/io/system.h"

#include "av2mqtt/base/text.h"

#include <errno.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

int system_read_file(const char *path, size_t limit, struct buffer *out)
{
    FILE *file = fopen(path, "rbe");
    if (!file)
        return errno;
    char block[4096];
    size_t length = sizeof block;
    while (length == sizeof block && out->length <= limit) {
        length = fread(block, 1, sizeof block, file);
        buffer_add(out, block, length);
    }
    int error = ferror(file) ? errno : 0;
    fclose(file);
    return error;
}

/* The protocol is one datagram, and systemd documents it as stable; linking libsystemd would bring five libraries. */
void system_notify(const char *state)
{
    const char *path = getenv("NOTIFY_SOCKET");
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    size_t length = path ? strlen(path) : 0;
    if (!length || length >= sizeof address.sun_path)
        return;
    memcpy(address.sun_path, path, length + 1);
    if (*path == '@')
        address.sun_path[0] = '\0';
    int descriptor = socket(AF_UNIX, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (descriptor < 0)
        return;
    sendto(descriptor, state, strlen(state), MSG_NOSIGNAL, (struct sockaddr *)&address,
           (socklen_t)(offsetof(struct sockaddr_un, sun_path) + length));
    close(descriptor);
}

time_us system_watchdog_interval(void)
{
    const char *text = getenv("WATCHDOG_USEC");
    double timeout;
    return text && text_to_number(text, &timeout) && timeout >= 1000 && timeout < 1e15 ? (time_us)(timeout / 3) : NEVER;
}

time_us system_utc(void)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    return (time_us)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

int system_utc_offset_at(time_us utc)
{
    time_t seconds = (time_t)(utc / 1000000);
    struct tm local;
    /* localtime_r alone would not notice a new time zone. */
    tzset();
    return localtime_r(&seconds, &local) ? (int)local.tm_gmtoff : 0;
}

char *system_timestamp(void)
{
    char text[32];
    struct tm now;
    strftime(text, sizeof text, "%Y-%m-%dT%H:%M:%SZ", gmtime_r(&(time_t){time(NULL)}, &now));
    return text_format("%s", text);
}
