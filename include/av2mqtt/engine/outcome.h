/* How one request ended, for the write or get that it was made for. */
#ifndef AV2MQTT_ENGINE_OUTCOME_H
#define AV2MQTT_ENGINE_OUTCOME_H

#include "av2mqtt/model/command.h"

enum outcome_kind {
    OUTCOME_VALUE, /* it is among the readings now */
    OUTCOME_ACKNOWLEDGED,
    OUTCOME_SENT, /* no reply was expected */
    OUTCOME_REFUSED,
    OUTCOME_CHANGING, /* the property is between two values */
    OUTCOME_SILENCE,  /* or nothing that made sense */
    OUTCOME_CUT,      /* the connection closed, so the request may never have arrived */
};

struct outcome {
    enum outcome_kind kind;
    const char *error; /* in words, unless it is one of the first three */
};

static inline enum status outcome_failure(const struct outcome *outcome)
{
    return outcome->kind == OUTCOME_REFUSED ? STATUS_REFUSED : STATUS_TIMEOUT;
}

#endif
