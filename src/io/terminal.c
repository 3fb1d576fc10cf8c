#include "av2mqtt/io/terminal.h"

#include "av2mqtt/base/memory.h"

/* The kernel's own interface, since the C library's knows only the standard rates. The two cannot be mixed. */
#include <asm/termbits.h>
#include <sys/ioctl.h>
#include <sys/sysmacros.h>

enum { FIRST_PTY_MAJOR = 136, LAST_PTY_MAJOR = 143 };

bool terminal_is_pseudo(const struct stat *status)
{
    return S_ISCHR(status->st_mode) && major(status->st_rdev) >= FIRST_PTY_MAJOR &&
           major(status->st_rdev) <= LAST_PTY_MAJOR;
}

/* A standard rate goes by its code, which is all that a program at a pseudo-terminal's other end may understand. */
static tcflag_t code_of(int baud)
{
    static const struct {
        int baud;
        tcflag_t code;
    } rates[] = {{50, B50},         {75, B75},         {110, B110},       {150, B150},      {200, B200},
                 {300, B300},       {600, B600},       {1200, B1200},     {1800, B1800},    {2400, B2400},
                 {4800, B4800},     {9600, B9600},     {19200, B19200},   {38400, B38400},  {57600, B57600},
                 {115200, B115200}, {230400, B230400}, {460800, B460800}, {921600, B921600}};
    for (int i = 0; i < COUNT(rates); i++)
        if (rates[i].baud == baud)
            return rates[i].code;
    return BOTHER;
}

bool terminal_set_up(int descriptor, const struct line_format *format)
{
    static const tcflag_t sizes[] = {[5] = CS5, [6] = CS6, [7] = CS7, [8] = CS8};
    static const tcflag_t parities[] = {[PARITY_NONE] = 0, [PARITY_EVEN] = PARENB, [PARITY_ODD] = PARENB | PARODD};
    struct termios2 settings = {.c_iflag = format->parity == PARITY_NONE ? IGNPAR : 0,
                                .c_cflag = CLOCAL | CREAD | code_of(format->baud) | sizes[format->data_bits] |
                                           parities[format->parity] | (format->stop_bits == 2 ? CSTOPB : 0),
                                .c_cc[VMIN] = 1,
                                .c_ispeed = (speed_t)format->baud,
                                .c_ospeed = (speed_t)format->baud};
    return ioctl(descriptor, TCSETS2, &settings) == 0;
}
