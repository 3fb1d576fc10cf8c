/* Every request that a text or binary profile can make, so that a simulator can recognise one. */
#ifndef AV2MQTT_DRIVERS_REPERTOIRE_H
#define AV2MQTT_DRIVERS_REPERTOIRE_H

#include "av2mqtt/drivers/driver.h"

struct recognition {
    struct request request;
    size_t length; /* 0 if there is none */
};

/* It keeps no pointer into the profile, and so serves an equal one after a reload. */
struct repertoire *repertoire_new(const struct profile *profile);
void repertoire_free(struct repertoire *repertoire);
/* The longest request that the bytes end with: without a terminator, one can be the tail of another. */
struct recognition repertoire_find(const struct repertoire *repertoire, const struct profile *profile,
                                   const uint8_t *bytes, size_t length);

#endif
