/* A switch that some models lack, and another that then stands in for it: a receiver with one zone knows only the power
 * of the whole unit. Both are asked until the device has shown which it has. */
#ifndef AV2MQTT_DRIVERS_FALLBACK_H
#define AV2MQTT_DRIVERS_FALLBACK_H

#include "av2mqtt/drivers/protocol.h"

/* One session's, zeroed at first. */
struct fallback {
    bool has_heard_own;
    int misses;        /* reads that only the stand-in has answered */
    bool is_comparing; /* in this exchange */
    bool has_stand_in;
    struct report stand_in;
};

/* Call for each request. Whether the stand-in's get must go out ahead of it. */
bool fallback_begin(struct fallback *fallback, const struct profile *profile, const struct request *request);
/* The request as it goes on the wire. */
struct request fallback_redirect(const struct fallback *fallback, const struct profile *profile,
                                 const struct request *request);
/* Learns from an answer, and adds the stand-in's value to it as the switch's if that is due. */
void fallback_follow(struct fallback *fallback, struct session *session, struct answer *answer);
/* The answer to a read of the switch that has met silence. */
struct answer fallback_conclude(struct fallback *fallback, struct session *session);

#endif
