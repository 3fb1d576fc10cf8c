#include "av2mqtt/automation/calendar.h"

#include "av2mqtt/base/log.h"

#include <stdlib.h>

static const time_us SECOND = 1000000, MINUTE = 60000000, HOUR = 3600000000;
/* 2025. A computer without a battery starts in 1970, and must not act on that time. */
static const time_us EARLIEST_TRUE_UTC = INT64_C(1735689600000000);
/* The small steps of a time service must not lose a schedule. */
static const time_us DRIFT_MAX = 2000000;

static int64_t local_minute(time_us utc, int offset)
{
    return (utc + offset * SECOND) / MINUTE;
}

static bool is_repeated_hour(struct wall_clock clock, time_us utc, int offset)
{
    int offset_before = clock.offset_at(utc - 3 * HOUR);
    return offset_before > offset && clock.offset_at(utc - (offset_before - offset) * SECOND) == offset_before;
}

struct minutes calendar_advance(struct calendar *calendar, struct wall_clock clock, time_us now, time_us *wake_at)
{
    static const struct minutes NONE = {1, 0};
    struct calendar before = *calendar;
    if (before.has_looked && !has_come(before.looked_at + SECOND - before.utc % SECOND, now, wake_at))
        return NONE;
    time_us utc = later(0, clock.utc()), elapsed = now - before.looked_at;
    *calendar = (struct calendar){true, utc < EARLIEST_TRUE_UTC, now, utc, clock.offset_at(utc)};
    *wake_at = earlier(*wake_at, now + SECOND - utc % SECOND);
    if (calendar->has_warned && !before.has_warned)
        log_warning("the system clock is not set, so schedules wait until it is");
    struct minutes begun = {local_minute(before.utc, before.offset) + 1, local_minute(utc, calendar->offset)};
    if (!before.has_looked || calendar->has_warned || begun.first > begun.last)
        return NONE;
    bool was_corrected = llabs(utc - before.utc - elapsed) > DRIFT_MAX || clock.offset_at(before.utc) != before.offset;
    /* A process that stood still for so long was as good as down. */
    return was_corrected || elapsed > MINUTE || is_repeated_hour(clock, utc, calendar->offset) ? NONE : begun;
}

int calendar_weekday(int64_t minute)
{
    enum { THURSDAY = 3 };
    return (int)((minute / MINUTES_A_DAY + THURSDAY) % 7);
}
