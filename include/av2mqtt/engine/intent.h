/* What the first waiting write comes to: the fresh reads that it depends on, and then the value to send. */
#ifndef AV2MQTT_ENGINE_INTENT_H
#define AV2MQTT_ENGINE_INTENT_H

#include "av2mqtt/engine/outcome.h"
#include "av2mqtt/engine/parts.h"

enum decision_kind {
    DECISION_ENDED, /* the item has been dealt with */
    DECISION_READ,
    DECISION_WRITE,
    DECISION_STEP,  /* the device's own command for one step */
    DECISION_WALK,  /* such steps until the value is reached */
    DECISION_RIGHT, /* the device holds the value already */
};

struct decision {
    enum decision_kind kind;
    int property;
    struct value value;
    int direction; /* of steps: 1 or -1 */
};

struct intent *intent_new(const struct parts *parts);
void intent_free(struct intent *intent);

/* The write that the device's condition admits now, or NULL. */
struct item *intent_next(const struct intent *intent, time_us now, time_us *wake_at);
/* From DECISION_WRITE on, the items that go together are moved to `batch`. */
struct decision intent_decide(struct intent *intent, struct item *item, struct link *batch, time_us now);
void intent_take_read(struct intent *intent, int property, const struct outcome *outcome, time_us now);
/* What was read so far is no longer fresh. */
void intent_forget(struct intent *intent);

#endif
