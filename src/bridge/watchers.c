#include "av2mqtt/bridge/watchers.h"

#include "av2mqtt/base/memory.h"
#include "av2mqtt/base/text.h"

#include <stdlib.h>

/* By name, which a reload does not change. */
struct wish {
    char *device;
    time_us until;
};

struct watchers {
    struct wish *wishes;
    int count;
    time_us until;
};

struct watchers *watchers_new(void)
{
    return memory_new(sizeof(struct watchers));
}

void watchers_free(struct watchers *watchers)
{
    for (int i = 0; i < watchers->count; i++)
        free(watchers->wishes[i].device);
    free(watchers->wishes);
    free(watchers);
}

void watchers_renew(struct watchers *watchers, const char *device, time_us now)
{
    int kept = 0;
    for (int i = 0; i < watchers->count; i++) {
        if (watchers->wishes[i].until > now && !text_same(watchers->wishes[i].device, device))
            watchers->wishes[kept++] = watchers->wishes[i];
        else
            free(watchers->wishes[i].device);
    }
    watchers->count = kept + 1;
    watchers->until = now + from_ms(WATCH_LEASE_MS);
    watchers->wishes = memory_resize(watchers->wishes, (size_t)watchers->count * sizeof(struct wish));
    watchers->wishes[kept] = (struct wish){device ? memory_text(device) : NULL, watchers->until};
}

bool watchers_want(const struct watchers *watchers, const char *device, time_us now)
{
    for (const struct wish *wish = watchers->wishes; wish && wish < watchers->wishes + watchers->count; wish++)
        if (wish->until > now && (!wish->device || text_same(wish->device, device)))
            return true;
    return false;
}

time_us watchers_until(const struct watchers *watchers)
{
    return watchers->until;
}
