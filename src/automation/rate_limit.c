#include "av2mqtt/automation/rate_limit.h"

#include "av2mqtt/base/memory.h"

#include <stdlib.h>

enum { WINDOW_MS = 60 * 1000 };

bool rate_limit_admits(struct rate_limit *limit, int per_minute, time_us now)
{
    if (!limit->times)
        limit->times = memory_new((size_t)per_minute * sizeof *limit->times);
    if (limit->count == per_minute && now - limit->times[limit->oldest] < from_ms(WINDOW_MS))
        return false;
    limit->times[limit->oldest] = now;
    limit->oldest = (limit->oldest + 1) % per_minute;
    limit->count += limit->count < per_minute;
    return true;
}

void rate_limit_free(struct rate_limit *limit)
{
    free(limit->times);
    *limit = (struct rate_limit){0};
}
