#include "av2mqtt/base/text.h"
#include "av2mqtt/sim/capture.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

/* As one line of UTF-8, whatever it holds. */
static void add_plain(struct buffer *out, const char *text)
{
    size_t size = 2 * strlen(text) + 1;
    char *plain = memory_new(size);
    text_from_device(plain, size, text, strlen(text));
    buffer_add_text(out, plain);
    free(plain);
}

static void add_key(struct buffer *out, const char *key, const char *value)
{
    buffer_printf(out, "%s: ", key);
    add_plain(out, value && *value ? value : "unknown");
    buffer_add_byte(out, '\n');
}

void capture_add_head(struct buffer *out, const struct capture_head *head)
{
    buffer_printf(out, "%s\n", capture_first_line);
    add_key(out, "profile", head->profile);
    add_key(out, "model", head->model);
    add_key(out, "source", head->source);
    add_key(out, "origin", capture_origin_names[head->origin]);
    if (head->device && *head->device)
        add_key(out, "device", head->device);
    buffer_add_byte(out, '\n');
}

static void add_quoted(struct buffer *out, const uint8_t *bytes, size_t length)
{
    buffer_add_byte(out, '"');
    for (size_t i = 0; i < length; i++) {
        if (bytes[i] == '"')
            buffer_add_byte(out, '\\');
        buffer_add_escaped(out, bytes + i, 1);
    }
    buffer_add_byte(out, '"');
}

void capture_add_device_keys(struct buffer *out, const struct device_settings *device)
{
    const struct profile *profile = device->profile;
    buffer_printf(out, "baud = %d;", device->port.format.baud);
    if (profile->addressed)
        buffer_printf(out, " address = %d;", profile->shape.address);
    if (profile->shape.outputs)
        buffer_printf(out, " inputs = %d; outputs = %d;", profile->shape.inputs, profile->shape.outputs);
    if (device->gap_ms != profile->gap_ms || device->timeout_ms != profile->timeout_ms)
        buffer_printf(out, " gap_ms = %d; timeout_ms = %d;", device->gap_ms, device->timeout_ms);
    if (device->silent_standby != profile->silent_standby)
        buffer_printf(out, " silent_standby = %s;", device->silent_standby ? "true" : "false");
    if (profile->shape.lan || (profile->lan_port && device->password))
        buffer_printf(out, " lan = %s;", profile->shape.lan ? "true" : "false");
    if (device->password && device->username) {
        buffer_add_text(out, " username = ");
        add_quoted(out, (const uint8_t *)device->username, strlen(device->username));
        buffer_add_byte(out, ';');
    }
    if (device->password)
        buffer_add_text(out, " password = \"***\";");
}

static void add_start(struct buffer *out, enum capture_kind kind, time_us at)
{
    if (at >= 0)
        buffer_printf(out, "%" PRId64 ".%03" PRId64 " ", at / 1000000, at / 1000 % 1000);
    buffer_add_text(out, capture_kind_names[kind]);
}

void capture_add_bytes(struct buffer *out, enum capture_kind kind, time_us at, const void *bytes, size_t length,
                       bool is_binary)
{
    for (size_t done = 0, part; done < length; done += part) {
        part = length - done < CAPTURE_BYTES_MAX ? length - done : CAPTURE_BYTES_MAX;
        add_start(out, kind, at);
        buffer_add_byte(out, ' ');
        if (is_binary)
            buffer_add_frame(out, (const uint8_t *)bytes + done, part, true);
        else
            add_quoted(out, (const uint8_t *)bytes + done, part);
        buffer_add_byte(out, '\n');
    }
}

void capture_add_line(struct buffer *out, enum capture_kind kind, time_us at, const char *name, const char *value)
{
    const char *const words[] = {name, value};
    add_start(out, kind, at);
    for (int i = 0; i < COUNT(words) && words[i]; i++) {
        buffer_add_byte(out, ' ');
        add_plain(out, words[i]);
    }
    buffer_add_byte(out, '\n');
}
