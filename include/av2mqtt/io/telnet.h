/* The client side of Telnet (RFC 854) with or without the serial port option (RFC 2217). It touches no descriptor. */
#ifndef AV2MQTT_IO_TELNET_H
#define AV2MQTT_IO_TELNET_H

#include "av2mqtt/model/profile.h"

enum com_port { COM_PORT_UNWANTED, COM_PORT_ASKED, COM_PORT_SET, COM_PORT_REFUSED };

struct telnet {
    struct line_format format;
    uint8_t state, verb;
    uint8_t ours, theirs; /* a bit for each option that is on, or has been asked for */
    enum com_port com_port;
    bool after_return;
};

/* Each adds what is to be sent to `out`. Without a format it is plain Telnet, which only answers: many a device takes
 * an offer for the start of a command. */
void telnet_start(struct telnet *telnet, const struct line_format *format, struct buffer *out);
void telnet_encode(const uint8_t *bytes, size_t length, struct buffer *out);
/* Strips Telnet from the bytes in place, and gives the length of the data that is left. */
size_t telnet_decode(struct telnet *telnet, uint8_t *bytes, size_t length, struct buffer *out);
enum com_port telnet_com_port(const struct telnet *telnet);

#endif
