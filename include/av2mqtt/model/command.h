/* One request to one device: its items, and how each of them ended. */
#ifndef AV2MQTT_MODEL_COMMAND_H
#define AV2MQTT_MODEL_COMMAND_H

#include "av2mqtt/base/buffer.h"
#include "av2mqtt/base/list.h"
#include "av2mqtt/model/value.h"

enum status {
    STATUS_PENDING,
    STATUS_OK,
    STATUS_SENT,
    STATUS_SUPERSEDED,
    STATUS_INVALID,
    STATUS_REFUSED,
    STATUS_MISMATCH,
    STATUS_TIMEOUT,
    STATUS_OFFLINE,
    STATUS_BUSY,
    STATUS_CANCELLED
};

struct item {
    struct link link;
    struct command *command;
    struct change change;
    enum status status;
    bool is_written; /* it is on its way to the device, and can no longer be taken back */
    bool has_value;  /* `value` is what the device was found to hold */
    bool omitted;    /* not asked after all, and left out of the result */
    struct value value;
    char *error;
};

enum command_kind {
    COMMAND_SET,
    COMMAND_ENSURE, /* like a set, but what is right already is not written */
    COMMAND_GET,
    COMMAND_GET_ALL, /* of everything that can answer */
    COMMAND_RAW,     /* `raw` is sent as it is; the one item only holds the status */
};

struct command {
    struct link link;
    enum command_kind kind;
    /* Called once, when every item has ended. The command is then its sender's again. */
    void (*done)(struct command *command, time_us now);
    void *sender;
    int device; /* its index when `done` is called; a reload may have changed it */
    struct buffer raw, raw_reply;

    time_us submitted_at;
    time_us reads_from;  /* a read that began earlier does not answer it */
    time_us away_before; /* how long its device had been away when it came */
    int absences;        /* how often the device has left since */
    bool precedes_raw;   /* so a later set must not replace it */
    int unfinished, item_count;
    struct item items[];
};

const char *status_name(enum status status);
bool status_is_success(enum status status);
/* Neither a success nor merely replaced by something newer. */
bool status_is_failure(enum status status);

/* Copies the changes. */
struct command *command_new(enum command_kind kind, const struct change *changes, int count);
void command_free(struct command *command);
bool command_is_get(const struct command *command);
/* Records how an item ended. `error` is copied, and may be NULL. */
void item_end(struct item *item, enum status status, const char *error);

#endif
