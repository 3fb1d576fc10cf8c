/* A capture: a text file of the timed bytes that went each way on a line. docs/captures.md has the format. */
#ifndef AV2MQTT_SIM_CAPTURE_H
#define AV2MQTT_SIM_CAPTURE_H

#include "av2mqtt/model/settings.h"

enum { CAPTURE_SIZE_MAX = 1 << 20, CAPTURE_LINES_MAX = 20000, CAPTURE_BYTES_MAX = 2048, CAPTURE_UNTIMED = -1 };

/* Where the bytes come from, from the weakest evidence up. */
enum capture_origin {
    ORIGIN_SIMULATOR,
    ORIGIN_MANUAL,
    ORIGIN_DRIVER,
    ORIGIN_EMULATOR,
    ORIGIN_PUBLISHED,
    ORIGIN_HARDWARE
};

enum capture_kind {
    CAPTURE_SENT,
    CAPTURE_RECEIVED,
    CAPTURE_OPEN,  /* the gateway connects */
    CAPTURE_CLOSE, /* the device hangs up */
    /* Commands, and what is expected of the gateway: */
    CAPTURE_SET,
    CAPTURE_GET,
    CAPTURE_RAW, /* of the next request */
    CAPTURE_RESULT,
    CAPTURE_STATE,
    CAPTURE_AVAILABILITY,
};

/* Each ends with NULL. */
extern const char *const capture_origin_names[];
extern const char *const capture_kind_names[];
extern const char capture_first_line[];

struct capture_head {
    const char *profile, *model, *source;
    enum capture_origin origin;
    const char *device; /* keys of the device's configuration, or NULL */
};

struct capture_line {
    enum capture_kind kind;
    int number; /* in the file */
    time_us at; /* or CAPTURE_UNTIMED */
    const uint8_t *bytes;
    size_t length;
    bool is_hex;
    const char *name, *value; /* a property or a status, and the rest of the line; each may be empty */
};

struct capture {
    struct arena arena;
    struct capture_head head;
    struct capture_line *lines;
    int line_count;
};

/* NULL if there are problems. `file` is for their messages. */
struct capture *capture_parse(const char *file, const char *text, size_t length, struct problems *problems);
void capture_free(struct capture *capture);

/* Writing: the head, then lines. Times count from the capture's start, and may be CAPTURE_UNTIMED. */
void capture_add_head(struct buffer *out, const struct capture_head *head);
/* Makes the text for the head's `device`, in which *** stands for a password. */
void capture_add_device_keys(struct buffer *out, const struct device_settings *device);
/* A password or digest in the bytes must be *** already. */
void capture_add_bytes(struct buffer *out, enum capture_kind kind, time_us at, const void *bytes, size_t length,
                       bool is_binary);
/* `name` and `value` may be NULL. */
void capture_add_line(struct buffer *out, enum capture_kind kind, time_us at, const char *name, const char *value);

#endif
