/* A frame being put together from templates, or from patterns for a simulator. Its length and checksum, and whatever a
 * pattern leaves open, are filled in last. */
#ifndef AV2MQTT_DRIVERS_SKETCH_H
#define AV2MQTT_DRIVERS_SKETCH_H

#include "av2mqtt/drivers/notation.h"

/* A zeroed sketch is empty. */
struct sketch {
    struct buffer strokes;
    struct placeholder length, checksum;
    struct usage usage;
    const char *problem; /* the first */
};

/* Where a finished frame holds a password or its digest. */
struct secret_span {
    size_t at, length;
};

void sketch_add_template(struct sketch *sketch, const char *template, const struct filling *filling);
/* Adds an example of what the pattern matches, with its optional parts. */
void sketch_add_example(struct sketch *sketch, const char *pattern, const struct filling *filling);
void sketch_add_bytes(struct sketch *sketch, const void *bytes, size_t length);
void sketch_add_checksum(struct sketch *sketch);
size_t sketch_size(const struct sketch *sketch);
/* Gives the byte at `index` a value if the pattern left it open, adding open bytes up to there if need be. */
void sketch_settle(struct sketch *sketch, size_t index, uint8_t byte);
/* Makes `merged` an example of both patterns. False if they contradict each other. */
bool sketch_merge(const struct sketch *a, const struct sketch *b, struct sketch *merged);
/* Puts the frame in `out`, which must be empty. */
struct secret_span sketch_finish(struct sketch *sketch, const struct dialect *dialect, struct buffer *out);
void sketch_free(struct sketch *sketch);

#endif
