/* Which local minutes have just begun, through changes of summer time and corrections of the clock. */
#ifndef AV2MQTT_AUTOMATION_CALENDAR_H
#define AV2MQTT_AUTOMATION_CALENDAR_H

#include "av2mqtt/automation/wall_clock.h"

enum { MINUTES_A_DAY = 24 * 60 };

/* A zeroed one has not looked at the clock yet. */
struct calendar {
    bool has_looked, has_warned;
    time_us looked_at, utc;
    int offset;
};

/* Local minutes since 1970. There are none if `first` is past `last`. */
struct minutes {
    int64_t first, last;
};

/* The minutes that began since the last call. Summer time's skipped hour begins all at once, and its repeated hour
 * only the first time. What a correction jumps over never begins. */
struct minutes calendar_advance(struct calendar *calendar, struct wall_clock clock, time_us now, time_us *wake_at);
/* From 0 for Monday. */
int calendar_weekday(int64_t minute);

#endif
