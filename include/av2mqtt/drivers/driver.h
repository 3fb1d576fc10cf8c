/* The contract between the engine and a wire protocol. A driver has no clock and no port: it turns a request into
 * frames, and bytes into answers. */
#ifndef AV2MQTT_DRIVERS_DRIVER_H
#define AV2MQTT_DRIVERS_DRIVER_H

#include "av2mqtt/model/settings.h"

enum { FRAME_MAX = 256, PLAN_FRAMES_MAX = 9, INPUT_MAX = 2048 };

enum request_kind {
    REQUEST_GREET, /* each time the device comes online, if the profile `greets` */
    REQUEST_READ,
    REQUEST_WRITE,
    REQUEST_STEP,  /* the device's own command for one step: up if value.fields[0] is 1, down if it is -1 */
    REQUEST_LOGIN, /* the moment that a connection opens, if the profile `logs_in` */
};

/* A request may take several exchanges, with other requests between them. */
struct request {
    enum request_kind kind;
    int property;
    struct value value; /* to write; for a read, the value that would be no surprise */
    bool repeated;      /* a write whose read-back disagreed */
    int step;           /* from here on the driver's own, zeroed at first */
    int32_t partial, previous;
};

struct frame {
    uint8_t bytes[FRAME_MAX];
    size_t length;
    size_t secret_at, secret_length; /* a password or its digest, which is never shown, nor is its echo */
    int silence_ms;                  /* from its last bit; the device's gap_ms is the least */
};

/* One exchange. Nothing comes between its frames, and only the last may have a reply. With no frames it
 * only listens, as for a prompt. */
struct plan {
    struct frame frames[PLAN_FRAMES_MAX];
    int count;
    bool expects_reply;
    int patience_ms; /* if not 0, silence for this long is no fault: `pause` then says what it means */
};

enum verdict {
    VERDICT_NOTHING, /* noise, or not complete yet */
    VERDICT_PAUSE,   /* complete unless more bytes follow: call `pause` after a gap's silence */
    /* These end the exchange: */
    VERDICT_ACK,
    VERDICT_VALUE,    /* one of the reports is of the property that was read */
    VERDICT_CONTINUE, /* the request needs another exchange */
    VERDICT_REFUSED,
    VERDICT_DENIED, /* the password is wrong or missing; `raw` says which, in words for the user. May come unasked */
    VERDICT_GARBLED,
    /* These come unasked: */
    VERDICT_PUSH,
    VERDICT_STALE, /* the property, or with NO_INDEX any, may have changed */
    /* The engine's own endings: */
    VERDICT_SENT, /* also from `pause`, where only a refusal was listened for */
    VERDICT_SILENCE,
};

/* What a message says about one property. */
struct report {
    int property;
    struct value value; /* unknown for a code that the profile lacks, and while it is changing, warming or cooling */
    enum transit transit;
    /* The code behind an unknown value: `wire_text`, or `wire_number` where that is empty. */
    int32_t wire_number;
    char wire_text[VALUE_TEXT_SIZE];
};

struct answer {
    enum verdict verdict;
    const struct report *reports; /* of VERDICT_VALUE or VERDICT_PUSH; the session's, until its next answer */
    int report_count;
    int property;  /* of VERDICT_STALE */
    char raw[128]; /* printable, for an error or a value that the profile lacks */
};

/* One device's conversation. The engine drops `input` when it has gone stale. */
struct session {
    const struct device_settings *device;
    uint8_t input[INPUT_MAX];
    size_t input_length;
    struct report *reports; /* grows to the most that one answer has held */
    int report_room;
    void *state; /* state_size zeroed bytes */
};

struct driver {
    const char *name;
    const char *title;      /* completes "this key is for" */
    const struct key *keys; /* its own, in profiles and devices; may be NULL */
    size_t state_size;
    bool repeats_writes; /* wants a second attempt before a mismatch */
    /* Checks the profile's wire syntax, and keeps what it compiles in the arena. */
    void (*prepare)(struct profile *profile, struct arena *arena, struct problems *problems);
    void (*plan)(struct session *session, const struct request *request, struct plan *plan);
    /* `request` is NULL unless this device's reply is awaited. */
    struct answer (*feed)(struct session *session, struct request *request, uint8_t byte);
    struct answer (*pause)(struct session *session, struct request *request);
};

extern const struct driver kramer_driver, ledsync_driver, text_driver, binary_driver;
/* Ends with NULL. */
extern const struct driver *const drivers[];

void session_start(struct session *session, const struct device_settings *device);
void session_end(struct session *session);
/* Keeps the newest bytes when the input is full, and a NUL after them. */
void session_append(struct session *session, uint8_t byte);
void session_put_report(struct session *session, int at, struct report report);
const struct property *session_property(const struct session *session, int property);
void plan_add(struct plan *plan, const void *bytes, size_t length, int silence_ms);
void answer_report(struct answer *answer, struct session *session, struct report report);
struct answer answer_with(enum verdict verdict, const void *raw, size_t length);

#endif
