#include "av2mqtt/bridge/watchers.h"

#include "av2mqtt/base/memory.h"
#include "av2mqtt/base/text.h"

#include <stdlib.h>

/* By name, which a reload does not change. */
struct watcher {
    char *device;
    time_us until;
};

struct watchers {
    struct watcher *all;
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
        free(watchers->all[i].device);
    free(watchers->all);
    free(watchers);
}

void watchers_renew(struct watchers *watchers, const char *device, time_us now)
{
    int kept = 0;
    for (int i = 0; i < watchers->count; i++) {
        if (watchers->all[i].until > now && !text_same(watchers->all[i].device, device))
            watchers->all[kept++] = watchers->all[i];
        else
            free(watchers->all[i].device);
    }
    watchers->count = kept + 1;
    watchers->until = now + from_ms(WATCH_LEASE_MS);
    watchers->all = memory_resize(watchers->all, (size_t)watchers->count * sizeof(struct watcher));
    watchers->all[kept] = (struct watcher){device ? memory_text(device) : NULL, watchers->until};
}

bool watchers_want(const struct watchers *watchers, const char *device, time_us now)
{
    for (const struct watcher *watcher = watchers->all; watcher && watcher < watchers->all + watchers->count; watcher++)
        if (watcher->until > now && (!watcher->device || text_same(watcher->device, device)))
            return true;
    return false;
}

time_us watchers_until(const struct watchers *watchers)
{
    return watchers->until;
}
