#include "av2mqtt/io/telnet.h"

#include "av2mqtt/base/memory.h"

enum { SE = 240, SB = 250, WILL = 251, WONT = 252, DO = 253, DONT = 254, IAC = 255 };
enum { BINARY = 0, SUPPRESS_GO_AHEAD = 3, COM_PORT = 44 };
enum { SET_BAUD = 1, SET_DATA_SIZE = 2, SET_PARITY = 3, SET_STOP_SIZE = 4, SET_CONTROL = 5, NO_FLOW_CONTROL = 1 };
enum { IN_DATA, AFTER_IAC, AFTER_VERB, IN_SUBNEGOTIATION, AFTER_SUBNEGOTIATION_IAC };

static const uint8_t WANTED[] = {BINARY, SUPPRESS_GO_AHEAD, COM_PORT};
enum { BINARY_BIT = 1 };

static void say(struct buffer *out, uint8_t verb, uint8_t option)
{
    buffer_add(out, (uint8_t[]){IAC, verb, option}, 3);
}

void telnet_encode(const uint8_t *bytes, size_t length, struct buffer *out)
{
    for (size_t i = 0; i < length; i++) {
        if (bytes[i] == IAC)
            buffer_add_byte(out, IAC);
        buffer_add_byte(out, bytes[i]);
    }
}

static void set_port(struct buffer *out, uint8_t what, int value)
{
    const uint8_t bytes[] = {(uint8_t)(value >> 24), (uint8_t)(value >> 16), (uint8_t)(value >> 8), (uint8_t)value};
    size_t length = what == SET_BAUD ? sizeof bytes : 1;
    say(out, SB, COM_PORT);
    buffer_add_byte(out, what);
    telnet_encode(bytes + sizeof bytes - length, length, out);
    buffer_add(out, (uint8_t[]){IAC, SE}, 2);
}

static void configure(struct telnet *telnet, struct buffer *out)
{
    static const int parities[] = {[PARITY_NONE] = 1, [PARITY_ODD] = 2, [PARITY_EVEN] = 3};
    telnet->com_port = COM_PORT_SET;
    set_port(out, SET_BAUD, telnet->format.baud);
    set_port(out, SET_DATA_SIZE, telnet->format.data_bits);
    set_port(out, SET_PARITY, parities[telnet->format.parity]);
    set_port(out, SET_STOP_SIZE, telnet->format.stop_bits);
    set_port(out, SET_CONTROL, NO_FLOW_CONTROL);
}

void telnet_start(struct telnet *telnet, const struct line_format *format, struct buffer *out)
{
    *telnet = (struct telnet){0};
    if (!format)
        return;
    telnet->format = *format;
    telnet->com_port = COM_PORT_ASKED;
    for (int i = 0; i < COUNT(WANTED); i++) {
        say(out, WILL, WANTED[i]);
        telnet->ours |= (uint8_t)(1 << i);
        if (WANTED[i] == COM_PORT)
            continue;
        say(out, DO, WANTED[i]);
        telnet->theirs |= (uint8_t)(1 << i);
    }
}

/* Only a change is answered, so that two sides cannot acknowledge each other for ever. */
static void negotiate(struct telnet *telnet, uint8_t option, struct buffer *out)
{
    bool about_us = telnet->verb == DO || telnet->verb == DONT, asks_on = telnet->verb == DO || telnet->verb == WILL;
    uint8_t *on = about_us ? &telnet->ours : &telnet->theirs, bit = 0;
    for (int i = 0; i < COUNT(WANTED); i++)
        if (WANTED[i] == option && (option != COM_PORT || telnet->com_port != COM_PORT_UNWANTED))
            bit = (uint8_t)(1 << i);
    if (asks_on != ((*on & bit) != 0)) {
        bool agree_on = asks_on && bit;
        say(out, about_us ? (agree_on ? WILL : WONT) : (agree_on ? DO : DONT), option);
        *on ^= bit;
    }
    if (option != COM_PORT || !bit || !about_us || telnet->com_port == COM_PORT_SET)
        return;
    if (asks_on)
        configure(telnet, out);
    else
        telnet->com_port = COM_PORT_REFUSED;
}

enum com_port telnet_com_port(const struct telnet *telnet)
{
    return telnet->com_port;
}

/* Outside binary mode, a carriage return that stands alone is sent with a NUL behind it. */
static bool is_padding(struct telnet *telnet, uint8_t byte)
{
    bool is = !byte && telnet->after_return && telnet->com_port == COM_PORT_UNWANTED && !(telnet->theirs & BINARY_BIT);
    telnet->after_return = byte == '\r';
    return is;
}

size_t telnet_decode(struct telnet *telnet, uint8_t *bytes, size_t length, struct buffer *out)
{
    size_t kept = 0;
    for (size_t i = 0; i < length; i++) {
        uint8_t byte = bytes[i];
        switch (telnet->state) {
        case IN_DATA:
            if (byte == IAC)
                telnet->state = AFTER_IAC;
            else if (!is_padding(telnet, byte))
                bytes[kept++] = byte;
            break;
        case AFTER_IAC:
            if (byte == IAC && !is_padding(telnet, byte))
                bytes[kept++] = byte;
            telnet->verb = byte;
            telnet->state = byte == SB ? IN_SUBNEGOTIATION : byte >= WILL && byte <= DONT ? AFTER_VERB : IN_DATA;
            break;
        case AFTER_VERB:
            negotiate(telnet, byte, out);
            telnet->state = IN_DATA;
            break;
        case IN_SUBNEGOTIATION:
            telnet->state = byte == IAC ? AFTER_SUBNEGOTIATION_IAC : IN_SUBNEGOTIATION;
            break;
        default:
            telnet->state = byte == IAC ? IN_SUBNEGOTIATION : IN_DATA;
            break;
        }
    }
    return kept;
}
