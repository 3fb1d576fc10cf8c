#include "av2mqtt/base/text.h"
#include "av2mqtt/io/ports.h"
#include "av2mqtt/io/stream.h"
#include "av2mqtt/io/terminal.h"

#include <errno.h>
#include <fcntl.h>
#include <grp.h>
#include <libserialport.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>

struct serial {
    struct stream stream;
    struct sp_port *library; /* NULL for a port that the library cannot open */
};

static struct serial *serial_of(struct stream *stream)
{
    return CONTAINER(stream, struct serial, stream);
}

static ssize_t read_through_library(struct stream *stream, uint8_t *bytes, size_t size)
{
    int length = sp_nonblocking_read(serial_of(stream)->library, bytes, size);
    if (length)
        return length < 0 ? -1 : length;
    /* The library gives 0 both for no data and for a port that is gone. */
    struct pollfd state = {.fd = stream->descriptor};
    bool gone = poll(&state, 1, 0) > 0;
    errno = EAGAIN;
    return gone ? 0 : -1;
}

/* A full buffer comes back as a failure with EAGAIN in errno, which the stream takes as "later". */
static ssize_t write_through_library(struct stream *stream, const uint8_t *bytes, size_t length)
{
    int written = sp_nonblocking_write(serial_of(stream)->library, bytes, length);
    return written < 0 ? -1 : written;
}

static time_us write_frame(struct port *port, const uint8_t *bytes, size_t length, time_us now)
{
    struct stream *stream = CONTAINER(port, struct stream, port);
    (void)now;
    buffer_add(&stream->unsent, bytes, length);
    return stream_send_frame(stream);
}

static void release_descriptor(struct serial *serial)
{
    if (serial->library) {
        if (serial->stream.descriptor >= 0)
            sp_close(serial->library);
        sp_free_port(serial->library);
    } else if (serial->stream.descriptor >= 0) {
        close(serial->stream.descriptor);
    }
    serial->library = NULL;
    serial->stream.descriptor = -1;
}

static void close_port(struct port *port)
{
    struct serial *serial = serial_of(CONTAINER(port, struct stream, port));
    /* Otherwise close() waits for bytes that a stuck adapter will never send. */
    if (serial->stream.watch)
        tcflush(serial->stream.descriptor, TCOFLUSH);
    stream_end(&serial->stream);
    release_descriptor(serial);
    free(serial);
}

static void explain_denial(struct stream *stream, const char *path)
{
    struct stat status;
    struct group entry, *group = NULL;
    char names[4096];
    if (stat(path, &status) == 0 && status.st_gid != 0)
        getgrgid_r(status.st_gid, &entry, names, sizeof names, &group);
    if (!group)
        stream_fail(stream, "permission denied; serial ports usually need the group dialout");
    else if (status.st_mode & S_IRGRP && status.st_mode & S_IWGRP)
        stream_fail(stream, "permission denied; join the group %s (sudo adduser USER %s) and log in again",
                    group->gr_name, group->gr_name);
    else if (terminal_is_pseudo(&status))
        stream_fail(stream, "permission denied; this pseudo-terminal is for its owner alone. With socat, add "
                            "group=dialout,mode=660");
    else if (text_same(group->gr_name, "tty"))
        stream_fail(stream, "permission denied; a login console has this port. Turn the console off: on a Raspberry Pi "
                            "in raspi-config, under Serial Port; elsewhere by masking its serial-getty service");
    else
        stream_fail(stream, "permission denied; the port's mode, %03o, keeps out even its group %s",
                    (unsigned)status.st_mode & 0777, group->gr_name);
}

static void explain_open_failure(struct stream *stream, const char *path)
{
    int error = errno;
    if (error == EACCES)
        explain_denial(stream, path);
    else if (error == EPERM)
        stream_fail(stream, "the system does not let this process have the port; a container needs --device for it");
    else if (error == ENOENT)
        stream_fail(stream, "no such port; is the adapter plugged in? `av2mqtt ports` lists the ports");
    else if (error == EBUSY || error == EWOULDBLOCK)
        stream_fail(stream, "the port is busy: another program has it open");
    else
        stream_fail(stream, "%s", strerror(error));
}

/* sp_open leaves flow control as it found it, and XON and XOFF are data on some lines. */
static bool configure(struct sp_port *port, const struct line_format *format)
{
    static const enum sp_parity parities[] = {
        [PARITY_NONE] = SP_PARITY_NONE, [PARITY_EVEN] = SP_PARITY_EVEN, [PARITY_ODD] = SP_PARITY_ODD};
    return sp_set_baudrate(port, format->baud) == SP_OK && sp_set_bits(port, format->data_bits) == SP_OK &&
           sp_set_parity(port, parities[format->parity]) == SP_OK &&
           sp_set_stopbits(port, format->stop_bits) == SP_OK && sp_set_flowcontrol(port, SP_FLOWCONTROL_NONE) == SP_OK;
}

static bool open_through_library(struct serial *serial, const char *path, const struct line_format *format)
{
    struct stream *stream = &serial->stream;
    if (sp_get_port_by_name(path, &serial->library) != SP_OK)
        serial->library = NULL;
    /* Release 0.1.1 takes no lock. Release 0.1.2 takes this same one, on this same descriptor. */
    if (serial->library && sp_open(serial->library, SP_MODE_READ_WRITE) == SP_OK &&
        sp_get_port_handle(serial->library, &stream->descriptor) == SP_OK &&
        flock(stream->descriptor, LOCK_EX | LOCK_NB) == 0 && configure(serial->library, format)) {
        stream->read = read_through_library;
        stream->write = write_through_library;
        return true;
    }
    int error = errno;
    release_descriptor(serial);
    errno = error;
    return false;
}

static void open_resolved(struct serial *serial, const char *path, const struct line_format *format)
{
    struct stream *stream = &serial->stream;
    /* Our own open comes first: it tells why a port cannot be had, and finds it locked before the library has changed
     * its settings under the owner. */
    int own = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (own < 0 || flock(own, LOCK_EX | LOCK_NB) != 0) {
        explain_open_failure(stream, path);
    } else if (!isatty(own)) {
        stream_fail(stream, "this is not a serial port");
    } else if (flock(own, LOCK_UN) != 0 || !open_through_library(serial, path, format)) {
        if (flock(own, LOCK_EX | LOCK_NB) == 0 && terminal_set_up(own, format))
            stream->descriptor = own;
        else
            stream_fail(stream, "the port cannot be set up: %s", strerror(errno));
    }
    if (own >= 0 && own != stream->descriptor)
        close(own);
    if (stream->descriptor < 0)
        return;
    tcflush(stream->descriptor, TCIFLUSH);
    stream_start(stream);
}

struct port *serial_open(struct loop *loop, const struct port_settings *settings, struct port_listener listener)
{
    struct serial *serial = memory_new(sizeof *serial);
    serial->stream = (struct stream){.port = {.write = write_frame, .close = close_port},
                                     .listener = listener,
                                     .loop = loop,
                                     .descriptor = -1,
                                     .read = stream_read_plain,
                                     .write = stream_write_plain,
                                     .ended = "the port is gone; was the adapter unplugged?"};
    /* On every open, since a replugged adapter may come back under another name behind the same link. */
    char *path = realpath(settings->name, NULL);
    if (path)
        open_resolved(serial, path, &settings->format);
    else
        explain_open_failure(&serial->stream, settings->name);
    free(path);
    return &serial->stream.port;
}
