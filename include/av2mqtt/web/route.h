/* What a path is for, and who may use it. */
#ifndef AV2MQTT_WEB_ROUTE_H
#define AV2MQTT_WEB_ROUTE_H

#include "av2mqtt/web/logins.h"
#include "av2mqtt/web/page.h"

enum route_kind {
    ROUTE_NONE,
    ROUTE_PAGE,
    ROUTE_LOGIN,
    ROUTE_LOGOUT,
    ROUTE_DEVICES,
    ROUTE_EVENTS,
    ROUTE_METRICS,
    ROUTE_SET,
    ROUTE_GET,
    ROUTE_RAW,
    ROUTE_FRAMES,
    ROUTE_BACKUP,
    ROUTE_RESTORE,
};

struct route {
    enum route_kind kind;
    bool is_post;
    enum role needs; /* a set may need more, by what it sets */
    const struct page_file *file;
    char device[64];      /* empty if the route has none */
    const char *property; /* in the path; empty if it has none */
};

struct route route_find(const char *path);

#endif
