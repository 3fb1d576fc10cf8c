/* Time is passed in as microseconds on a monotonic clock; only io/ reads a real one. */
#ifndef AV2MQTT_BASE_TIME_H
#define AV2MQTT_BASE_TIME_H

#include <stdbool.h>
#include <stdint.h>

typedef int64_t time_us;

#define NEVER INT64_MAX

static inline time_us from_ms(int64_t milliseconds)
{
    return milliseconds * 1000;
}

static inline time_us earlier(time_us a, time_us b)
{
    return a < b ? a : b;
}

static inline time_us later(time_us a, time_us b)
{
    return a > b ? a : b;
}

/* Whether `at` has come. If not, asks to be woken then. */
static inline bool has_come(time_us at, time_us now, time_us *wake_at)
{
    if (at > now)
        *wake_at = earlier(*wake_at, at);
    return at <= now;
}

#endif
