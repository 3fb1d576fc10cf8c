/* What passes between the hub and a front end, such as MQTT or the web panel: calls down, and news up. */
#ifndef AV2MQTT_HUB_FRONT_END_H
#define AV2MQTT_HUB_FRONT_END_H

#include "av2mqtt/model/command.h"
#include "av2mqtt/model/settings.h"

/* Wherever a device's index is meant, NO_INDEX is the gateway, which has these properties. */
enum { GATEWAY_SCENE, GATEWAY_RUNNING, GATEWAY_RELOAD };

enum news_kind {
    NEWS_VALUE, /* the property changed, or a get asked for it */
    NEWS_AVAILABILITY,
    NEWS_HEALTH,
    NEWS_SENT, /* bytes on the wire, with passwords hidden; only while `wants_frames` */
    NEWS_RECEIVED,
    NEWS_RESULT,   /* of every call, whichever front end made it, and of every scene */
    NEWS_RELOADED, /* there are new settings, and every index may have changed */
};

struct news {
    enum news_kind kind;
    int device, property;
    time_us at;
    const char *bytes; /* of a frame; or a result, as JSON text */
    size_t length;
    enum status status;
    void *token; /* of the call that a result answers, if this front end made it; else NULL */
};

/* Its owner keeps it alive until hub_leave or hub_free. While it takes news, it may only read from the hub. */
struct front_end {
    struct link link;
    void *context;
    void (*take)(void *context, const struct news *news);
    bool wants_frames; /* set through hub_want_frames */
};

enum verb { VERB_SET, VERB_GET, VERB_RAW };

/* A user's request, still unchecked. It gets exactly one result, which may come before hub_call returns. */
struct call {
    enum verb verb;
    int device;
    const char *property;          /* "" for a set of several, a get of all, and a raw request */
    const struct mapping *mapping; /* whose words the payload may use, or NULL */
    const char *payload;           /* followed by a NUL; may be left empty if `length` is over PAYLOAD_MAX */
    size_t length;
    /* If given, a set runs only if this allows each change in it; otherwise the call is `refused`. It is asked before
     * hub_call returns. `device` is NULL for the gateway. */
    bool (*may_set)(void *token, const struct device_settings *device, const struct change *change);
    bool is_late; /* held up on its way, so it must not run */
    const struct front_end *from;
    void *token;
};

#endif
