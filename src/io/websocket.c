#include "av2mqtt/io/websocket.h"

#include <string.h>

enum { BINARY = 2, CLOSE = 8, PING = 9, PONG = 10 };
enum { FINAL = 0x80, OPCODE_AND_RESERVED = 0x7F, MASKED = 0x80, LENGTH_IN_2 = 126, LENGTH_IN_8 = 127 };

static void add_number(struct buffer *out, uint64_t number, int size)
{
    while (size--)
        buffer_add_byte(out, (int)(number >> 8 * size & 0xFF));
}

static void add_frame(int opcode, const uint8_t *bytes, size_t length, uint32_t mask, struct buffer *out)
{
    int size = length < LENGTH_IN_2 ? 0 : length <= UINT16_MAX ? 2 : 8;
    buffer_add_byte(out, FINAL | opcode);
    buffer_add_byte(out, MASKED | (size == 0 ? (int)length : size == 2 ? LENGTH_IN_2 : LENGTH_IN_8));
    add_number(out, length, size);
    add_number(out, mask, sizeof mask);
    for (size_t i = 0; i < length; i++)
        buffer_add_byte(out, bytes[i] ^ (uint8_t)(mask >> 8 * (3 - i % 4)));
}

void websocket_encode(const uint8_t *bytes, size_t length, uint32_t mask, struct buffer *out)
{
    add_frame(BINARY, bytes, length, mask, out);
}

static int opcode_of(const struct websocket *websocket)
{
    return websocket->header[0] & OPCODE_AND_RESERVED;
}

static bool has_header(const struct websocket *websocket)
{
    uint8_t length = websocket->header[1];
    return websocket->header_length == (length == LENGTH_IN_8 ? 10 : length == LENGTH_IN_2 ? 4 : 2);
}

/* False if no data can follow. A server masks nothing. */
static bool begin_payload(struct websocket *websocket)
{
    int opcode = opcode_of(websocket);
    websocket->payload_left = websocket->header_length == 2 ? websocket->header[1] : 0;
    for (size_t i = 2; i < websocket->header_length; i++)
        websocket->payload_left = websocket->payload_left << 8 | websocket->header[i];
    if (opcode == PING || opcode == PONG)
        return websocket->payload_left <= WEBSOCKET_CONTROL_MAX;
    return opcode <= BINARY && !(websocket->header[1] & MASKED);
}

bool websocket_decode(struct websocket *websocket, const uint8_t *bytes, size_t length, uint32_t mask,
                      struct buffer *data, struct buffer *out)
{
    while (length) {
        size_t taken = 1;
        if (!has_header(websocket)) {
            websocket->header[websocket->header_length++] = *bytes;
            if (has_header(websocket) && !begin_payload(websocket))
                return false;
        } else {
            taken = length < websocket->payload_left ? length : (size_t)websocket->payload_left;
            if (opcode_of(websocket) < CLOSE) {
                buffer_add(data, bytes, taken);
            } else {
                memcpy(websocket->control + websocket->control_length, bytes, taken);
                websocket->control_length += taken;
            }
            websocket->payload_left -= taken;
        }
        bytes += taken;
        length -= taken;
        if (!has_header(websocket) || websocket->payload_left)
            continue;
        if (opcode_of(websocket) == PING)
            add_frame(PONG, websocket->control, websocket->control_length, mask, out);
        websocket->header_length = websocket->control_length = 0;
    }
    return true;
}
