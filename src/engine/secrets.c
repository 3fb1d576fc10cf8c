#include "av2mqtt/engine/secrets.h"

#include <string.h>

/* A shorter start of a secret is too likely to be the start of an ordinary reply. */
enum { TELLING_LENGTH = 4 };

static const char MASK[] = "***";

void secrets_hide_sent(struct secrets *secrets, const struct frame *frame, struct buffer *shown)
{
    size_t end = frame->secret_at + frame->secret_length;
    if (frame->secret_length) {
        buffer_clear(&secrets->latest);
        buffer_add(&secrets->latest, frame->bytes + frame->secret_at, frame->secret_length);
        buffer_add(shown, frame->bytes, frame->secret_at);
        buffer_add_text(shown, MASK);
    }
    secrets->matched = 0;
    buffer_add(shown, frame->bytes + (frame->secret_length ? end : 0),
               frame->length - (frame->secret_length ? end : 0));
}

/* The longest start of the secret that ends what was held back, once `byte` is added. */
static size_t match_again(const struct secrets *secrets, uint8_t byte)
{
    const char *secret = secrets->latest.data;
    for (size_t length = secrets->matched + 1; length > 0; length--)
        if ((uint8_t)secret[length - 1] == byte &&
            memcmp(secret, secret + secrets->matched + 1 - length, length - 1) == 0)
            return length;
    return 0;
}

void secrets_hide_received(struct secrets *secrets, const uint8_t *bytes, size_t length, struct buffer *shown)
{
    if (!secrets->latest.length) {
        buffer_add(shown, bytes, length);
        return;
    }
    for (size_t i = 0; i < length; i++) {
        size_t matched = match_again(secrets, bytes[i]), released = secrets->matched + (matched > 0) - matched;
        if (released >= TELLING_LENGTH || matched == secrets->latest.length)
            buffer_add_text(shown, MASK);
        else
            buffer_add(shown, secrets->latest.data, released);
        if (!matched)
            buffer_add_byte(shown, bytes[i]);
        secrets->matched = matched % secrets->latest.length;
    }
}

void secrets_free(struct secrets *secrets)
{
    buffer_free(&secrets->latest);
}
