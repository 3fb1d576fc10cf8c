#include "av2mqtt/verify/recorder.h"

#include "av2mqtt/base/version.h"
#include "av2mqtt/model/spelling.h"
#include "av2mqtt/sim/capture.h"

#include <stdlib.h>
#include <string.h>

enum {
    /* Adapters hand a reply over in pieces, up to 16 ms apart. Closer ones go on one line. */
    PIECE_GAP_MS = 20,
    /* What the head and the last entry may take of a capture's limits. */
    RESERVED_BYTES = 64 * 1024,
    RESERVED_LINES = 200,
};

struct recorder {
    const struct device_settings *device;
    time_us started_at;
    struct buffer body;
    int line_count, connects;
    bool has_sent, is_full;

    struct buffer pieces;
    time_us first_piece_at, last_piece_at;
    /* These wait for the next request: a prompt that trails its reply must not count as unasked. */
    struct buffer remarks;
};

struct recorder *recorder_new(const struct device_settings *device, time_us now)
{
    struct recorder *recorder = memory_new(sizeof *recorder);
    *recorder = (struct recorder){.device = device, .started_at = now};
    return recorder;
}

void recorder_free(struct recorder *recorder)
{
    buffer_free(&recorder->body);
    buffer_free(&recorder->pieces);
    buffer_free(&recorder->remarks);
    free(recorder);
}

/* Empties `lines`. */
static void keep(struct recorder *recorder, struct buffer *lines)
{
    for (size_t i = 0; i < lines->length; i++)
        recorder->line_count += lines->data[i] == '\n';
    recorder->is_full |= recorder->line_count > CAPTURE_LINES_MAX - RESERVED_LINES ||
                         recorder->body.length + lines->length > CAPTURE_SIZE_MAX - RESERVED_BYTES;
    if (!recorder->is_full)
        buffer_add(&recorder->body, buffer_text(lines), lines->length);
    buffer_free(lines);
}

static void keep_bytes(struct recorder *recorder, enum capture_kind kind, const void *bytes, size_t length, time_us at)
{
    struct buffer lines = {0};
    capture_add_bytes(&lines, kind, at - recorder->started_at, bytes, length, recorder->device->profile->is_binary);
    keep(recorder, &lines);
}

static void keep_pieces(struct recorder *recorder)
{
    keep_bytes(recorder, CAPTURE_RECEIVED, buffer_text(&recorder->pieces), recorder->pieces.length,
               recorder->first_piece_at);
    buffer_clear(&recorder->pieces);
}

static void catch_up(struct recorder *recorder)
{
    keep_pieces(recorder);
    keep(recorder, &recorder->remarks);
}

void recorder_take_connect(struct recorder *recorder, time_us now)
{
    const struct profile *profile = recorder->device->profile;
    struct buffer lines = {0};
    if (!profile->logs_in)
        return;
    keep_pieces(recorder);
    /* The first command is given before the port is open, and a replay needs the login ahead of it. */
    if (recorder->connects++) {
        if (!profile->closes_after_request)
            capture_add_line(&lines, CAPTURE_CLOSE, now - recorder->started_at, NULL, NULL);
        keep(recorder, &lines);
        catch_up(recorder);
    }
    capture_add_line(&lines, CAPTURE_OPEN, now - recorder->started_at, NULL, NULL);
    keep(recorder, &lines);
}

void recorder_take_sent(struct recorder *recorder, const uint8_t *bytes, size_t length, time_us now)
{
    recorder->has_sent = true;
    catch_up(recorder);
    keep_bytes(recorder, CAPTURE_SENT, bytes, length, now);
}

void recorder_take_received(struct recorder *recorder, const uint8_t *bytes, size_t length, time_us now)
{
    time_us silence = now - recorder->last_piece_at - line_wire_time(&recorder->device->port.format, length);
    if (silence > from_ms(PIECE_GAP_MS) || recorder->pieces.length >= CAPTURE_BYTES_MAX)
        keep_pieces(recorder);
    if (!recorder->pieces.length)
        recorder->first_piece_at = now;
    recorder->last_piece_at = now;
    buffer_add(&recorder->pieces, bytes, length);
}

/* By the profile's own names: whoever replays the capture does not have the user's labels. */
static void remark_value(struct recorder *recorder, enum capture_kind kind, int index, const struct value *value)
{
    const struct property *property = &recorder->device->profile->properties[index];
    struct buffer text = {0};
    if (value->known && property->choice_count)
        buffer_add_text(&text, property->choices[value->fields[0]].name);
    else
        spelling_format(recorder->device, index, value, &text);
    capture_add_line(&recorder->remarks, kind, CAPTURE_UNTIMED, property->name, buffer_text(&text));
    buffer_free(&text);
}

void recorder_take_command(struct recorder *recorder, const struct change *change)
{
    struct value value = value_of(change->fields[0]);
    if (change->operation == OPERATION_READ)
        capture_add_line(&recorder->remarks, CAPTURE_GET, CAPTURE_UNTIMED,
                         recorder->device->profile->properties[change->property].name, NULL);
    else
        remark_value(recorder, CAPTURE_SET, change->property, &value);
}

void recorder_take_result(struct recorder *recorder, const struct item *item)
{
    if (item->status == STATUS_CANCELLED)
        return;
    capture_add_line(&recorder->remarks, CAPTURE_RESULT, CAPTURE_UNTIMED, status_name(item->status), NULL);
    if (item->has_value)
        remark_value(recorder, CAPTURE_STATE, item->change.property, &item->value);
}

bool recorder_has_traffic(const struct recorder *recorder)
{
    return recorder->has_sent || recorder->last_piece_at;
}

void recorder_write(struct recorder *recorder, const struct device_settings *device, struct buffer *out)
{
    const struct profile *profile = device->profile;
    const char *slash = profile->path ? strrchr(profile->path, '/') : NULL;
    struct buffer keys = {0};
    catch_up(recorder);
    capture_add_device_keys(&keys, device);
    capture_add_head(
        out, &(struct capture_head){.profile = slash           ? slash + 1
                                               : profile->path ? profile->path
                                                               : profile->name,
                                    .source = "av2mqtt " AV2MQTT_VERSION " verify",
                                    .origin = device->port.kind == PORT_SIMULATOR ? ORIGIN_SIMULATOR : ORIGIN_HARDWARE,
                                    .device = buffer_text(&keys)});
    buffer_add(out, buffer_text(&recorder->body), recorder->body.length);
    if (recorder->is_full)
        buffer_add_text(out, "# The rest is left out, as a capture holds no more.\n");
    buffer_free(&keys);
}
