#include "av2mqtt/io/stream.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

ssize_t stream_read_plain(struct stream *stream, uint8_t *bytes, size_t size)
{
    return read(stream->descriptor, bytes, size);
}

ssize_t stream_write_plain(struct stream *stream, const uint8_t *bytes, size_t length)
{
    return write(stream->descriptor, bytes, length);
}

void stream_end(struct stream *stream)
{
    watch_close(stream->watch);
    stream->watch = NULL;
    buffer_free(&stream->unsent);
}

void stream_fail(struct stream *stream, const char *format, ...)
{
    struct buffer reason = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&reason, format, arguments);
    va_end(arguments);
    stream_end(stream);
    stream->listener.failed(stream->listener.context, buffer_text(&reason));
    buffer_free(&reason);
}

static bool would_block(void)
{
    return errno == EAGAIN || errno == EINTR;
}

/* How a peer's leaving shows is a matter of timing. One text for it keeps the log quiet. */
static void fail_with_errno(struct stream *stream)
{
    bool has_left = errno == EIO || errno == ECONNRESET || errno == EPIPE;
    stream_fail(stream, "%s", has_left ? stream->ended : strerror(errno));
}

bool stream_flush(struct stream *stream)
{
    struct buffer *unsent = &stream->unsent;
    if (!stream->watch)
        return false;
    ssize_t written = unsent->length ? stream->write(stream, (const uint8_t *)unsent->data, unsent->length) : 0;
    if (written < 0 && !would_block()) {
        fail_with_errno(stream);
        return false;
    }
    if (written > 0) {
        unsent->length -= (size_t)written;
        memmove(unsent->data, unsent->data + written, unsent->length);
    }
    if (unsent->length)
        watch_change(stream->watch, WATCH_READ | WATCH_WRITE);
    return !unsent->length;
}

time_us stream_send_frame(struct stream *stream)
{
    stream->frame_waits = !stream_flush(stream);
    /* Read after the write: a pause before it would otherwise be taken out of the silence that follows. */
    return stream->frame_waits ? NEVER : loop_now();
}

static void on_ready(void *context, int events)
{
    struct stream *stream = context;
    if (events & WATCH_WRITE && stream_flush(stream)) {
        watch_change(stream->watch, WATCH_READ);
        if (stream->frame_waits)
            stream->listener.drained(stream->listener.context, loop_now());
        stream->frame_waits = false;
    }
    if (!stream->watch || !(events & (WATCH_READ | WATCH_ERROR)))
        return;
    uint8_t bytes[512];
    ssize_t length = stream->read(stream, bytes, sizeof bytes);
    /* Also after an error: a reset often follows hard on a last reply, or on a server's reason for hanging up. */
    if (length > 0)
        stream->listener.received(stream->listener.context, bytes, (size_t)length, loop_now());
    if (length < 0 && !would_block())
        fail_with_errno(stream);
    else if (stream->watch && (length == 0 || events & WATCH_ERROR))
        stream_fail(stream, "%s", stream->ended);
}

void stream_start(struct stream *stream)
{
    stream->watch = loop_watch(stream->loop, stream->descriptor, WATCH_READ, on_ready, stream);
    if (stream->watch)
        stream->listener.opened(stream->listener.context, loop_now());
    else
        stream_fail(stream, "this is not a serial port");
}
