/* What the text and binary drivers share: the conversation, once the driver has found where a message ends. */
#ifndef AV2MQTT_DRIVERS_PATTERNED_H
#define AV2MQTT_DRIVERS_PATTERNED_H

#include "av2mqtt/drivers/fallback.h"
#include "av2mqtt/drivers/judge.h"
#include "av2mqtt/drivers/login.h"

struct conversation {
    struct login login;
    struct gathering gathering;
    struct fallback fallback;
    struct frame sent;
    bool awaits_only_refusal;
    char raw[sizeof(struct answer){0}.raw]; /* of the message that answered the read */
};

struct span {
    const uint8_t *bytes;
    size_t length;
};

/* Whether the session's input, which has just grown by a byte, ends a message. If so, empties the input. */
typedef bool message_finder(struct session *session, struct span *message);

void patterned_plan(struct session *session, const struct request *request, struct plan *plan);
struct answer patterned_feed(struct session *session, struct request *request, uint8_t byte, message_finder *find);
struct answer patterned_pause(struct session *session, struct request *request);
/* Without outer white space, and without the NULs and 0xFF that a line delivers when it is powered or plugged in. */
struct span patterned_trim(const void *bytes, size_t length);
bool patterned_ends_with(struct span span, struct span end);

#endif
