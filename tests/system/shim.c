/* Preloaded into the real binary, so that libserialport takes a pseudo-terminal for a serial port and the tests run
 * the code that users run. Its other parts stand in for faults that loopback cannot have.
 *
 *   SHIM_ROOT          a folder that replaces /sys/class/tty and /dev/serial
 *   SHIM_SHORT_WRITES  libserialport takes three bytes at a time, with EAGAIN between
 *   SHIM_SHOW_FORMAT   prints a line format that is set without libserialport, of which a pseudo-terminal keeps little
 *   two.addresses.test a name for 127.0.0.2, where no test listens, and 127.0.0.1
 *   *.slow.test        a name whose look-up takes as many seconds as it starts with, and then is 127.0.0.1 */
#include <asm/termbits.h>
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <glob.h>
#include <libserialport.h>
#include <limits.h>
#include <netdb.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#define NEXT(name) ((__typeof__(name) *)dlsym(RTLD_NEXT, #name))

static const char *redirect(const char *path, char moved[PATH_MAX])
{
    const char *root = getenv("SHIM_ROOT");
    if (!root || (strncmp(path, "/sys/class/tty", 14) != 0 && strncmp(path, "/dev/serial", 11) != 0))
        return path;
    snprintf(moved, PATH_MAX, "%s%s", root, path);
    return moved;
}

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)
 */
int lstat(const char *path, struct stat *status)
{
    return NEXT(lstat)(redirect(path, (char[PATH_MAX]){0}), status);
}

int lstat64(const char *path, struct stat64 *status)
{
    return NEXT(lstat64)(redirect(path, (char[PATH_MAX]){0}), status);
}

int __lxstat(int version, const char *path, struct stat *status);
int __lxstat(int version, const char *path, struct stat *status)
{
    (void)version;
    return lstat(path, status);
}

ssize_t readlink(const char *path, char *target, size_t size)
{
    return NEXT(readlink)(redirect(path, (char[PATH_MAX]){0}), target, size);
}

DIR *opendir(const char *path)
{
    return NEXT(opendir)(redirect(path, (char[PATH_MAX]){0}));
}

FILE *fopen(const char *path, const char *mode)
{
    return NEXT(fopen)(redirect(path, (char[PATH_MAX]){0}), mode);
}

FILE *fopen64(const char *path, const char *mode)
{
    return NEXT(fopen64)(redirect(path, (char[PATH_MAX]){0}), mode);
}

/* libserialport 0.1.2 reads the USB details this way, and 0.1.1 with fopen. */
int open64(const char *path, int flags, ...)
{
    va_list arguments;
    va_start(arguments, flags);
    mode_t mode = flags & O_CREAT ? va_arg(arguments, mode_t) : 0;
    va_end(arguments);
    return NEXT(open64)(redirect(path, (char[PATH_MAX]){0}), flags, mode);
}

int open(const char *path, int flags, ...) __attribute__((alias("open64")));

int glob64(const char *pattern, int flags, int (*on_error)(const char *, int), glob64_t *found)
{
    return NEXT(glob64)(redirect(pattern, (char[PATH_MAX]){0}), flags, on_error, found);
}

int ioctl(int descriptor, unsigned long request, ...)
{
    va_list arguments;
    va_start(arguments, request);
    void *argument = va_arg(arguments, void *);
    va_end(arguments);
    if (request == TCSETS2 && getenv("SHIM_SHOW_FORMAT")) {
        const struct termios2 *format = argument;
        tcflag_t flags = format->c_cflag;
        fprintf(stderr, "shim: %u %c%c%c%s\n", format->c_ospeed, (flags & CSIZE) == CS7 ? '7' : '8',
                flags & PARENB ? flags & PARODD ? 'O' : 'E' : 'N', flags & CSTOPB ? '2' : '1',
                flags & CRTSCTS || format->c_iflag & (IXON | IXOFF) ? " with flow control" : "");
    }
    if (request == TIOCMGET)
        *(int *)argument = 0;
    if (request == TIOCMGET || request == TIOCMBIS || request == TIOCMBIC)
        return 0;
    return NEXT(ioctl)(descriptor, request, argument);
}

int getaddrinfo(const char *host, const char *service, const struct addrinfo *hints, struct addrinfo **found)
{
    if (host && strstr(host, ".slow.test") && !(hints->ai_flags & AI_NUMERICHOST)) {
        sleep((unsigned)strtoul(host, NULL, 10));
        host = "127.0.0.1";
    }
    if (host && strcmp(host, "two.addresses.test") == 0 && NEXT(getaddrinfo)("127.0.0.2", service, hints, found) == 0)
        return NEXT(getaddrinfo)("127.0.0.1", service, hints, &(*found)->ai_next);
    return NEXT(getaddrinfo)(host, service, hints, found);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp)
 */

enum sp_return sp_nonblocking_write(struct sp_port *port, const void *buf, size_t count)
{
    static unsigned calls;
    if (!calls++)
        fputs("shim: writing through libserialport\n", stderr);
    bool is_short = getenv("SHIM_SHORT_WRITES");
    if (is_short && calls % 2) {
        errno = EAGAIN;
        return SP_ERR_FAIL;
    }
    return NEXT(sp_nonblocking_write)(port, buf, is_short && count > 3 ? 3 : count);
}
