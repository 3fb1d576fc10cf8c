/* The date and time, which only schedules need. Unlike the monotonic clock, it may be wrong and may jump. */
#ifndef AV2MQTT_AUTOMATION_WALL_CLOCK_H
#define AV2MQTT_AUTOMATION_WALL_CLOCK_H

#include "av2mqtt/base/time.h"

struct wall_clock {
    /* Since 1970. */
    time_us (*utc)(void);
    /* Local time's lead over UTC at that time, in seconds. */
    int (*offset_at)(time_us utc);
};

#endif
