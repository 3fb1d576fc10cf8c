/* The front ends that have joined the hub. */
#ifndef AV2MQTT_HUB_AUDIENCE_H
#define AV2MQTT_HUB_AUDIENCE_H

#include "av2mqtt/hub/front_end.h"

struct audience {
    struct link front_ends;
};

/* The token goes only to `owner`, which may be NULL. */
static inline void audience_tell(const struct audience *audience, struct news news, const struct front_end *owner)
{
    void *token = news.token;
    LIST_EACH (at, &audience->front_ends) {
        const struct front_end *front_end = CONTAINER(at, struct front_end, link);
        news.token = front_end == owner ? token : NULL;
        if (front_end->wants_frames || (news.kind != NEWS_SENT && news.kind != NEWS_RECEIVED))
            front_end->take(front_end->context, &news);
    }
}

#endif
