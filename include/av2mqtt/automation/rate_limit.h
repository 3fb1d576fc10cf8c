/* Ends a loop: counts how often something has happened within the last minute. */
#ifndef AV2MQTT_AUTOMATION_RATE_LIMIT_H
#define AV2MQTT_AUTOMATION_RATE_LIMIT_H

#include "av2mqtt/base/time.h"

/* A zeroed one has counted nothing. */
struct rate_limit {
    time_us *times;
    int count, oldest;
};

/* Counts it, unless it has happened `per_minute` times already. That number must be the same in every call. */
bool rate_limit_admits(struct rate_limit *limit, int per_minute, time_us now);
void rate_limit_free(struct rate_limit *limit);

#endif
