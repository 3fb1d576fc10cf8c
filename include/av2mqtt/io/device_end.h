/* The device's end of a line, for a simulator: a pseudo-terminal behind a link, or a TCP listener for one client. */
#ifndef AV2MQTT_IO_DEVICE_END_H
#define AV2MQTT_IO_DEVICE_END_H

#include "av2mqtt/base/buffer.h"
#include "av2mqtt/io/loop.h"

struct device_end_listener {
    void *context;
    void (*received)(void *context, const uint8_t *bytes, size_t length, time_us now);
    void (*connected)(void *context, time_us now); /* a client of the listener */
};

/* NULL, with the reason in `error`, if it cannot be made. */
struct device_end *device_end_pty(struct loop *loop, const char *link, struct device_end_listener listener,
                                  struct buffer *error);
struct device_end *device_end_listen(struct loop *loop, const char *host, int port, struct device_end_listener listener,
                                     struct buffer *error);
/* What nobody takes is lost, as on a cable. */
void device_end_send(struct device_end *end, const void *bytes, size_t length);
/* Closes the client's connection. A pseudo-terminal stays as it is. */
void device_end_hang_up(struct device_end *end);
/* Whether the other end of a pseudo-terminal is set to this rate. */
bool device_end_has_baud(const struct device_end *end, int baud);
void device_end_close(struct device_end *end);

/* Calls the handler with each line of standard input. The caller frees the reader after the loop. */
struct line_reader *line_reader_start(struct loop *loop, void (*handler)(void *context, const char *line),
                                      void *context);
void line_reader_free(struct line_reader *reader);

#endif
