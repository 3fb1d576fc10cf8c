#include "av2mqtt/web/route.h"

#include "av2mqtt/base/memory.h"
#include "av2mqtt/base/text.h"

#include <stdio.h>
#include <string.h>

/* The first * of a pattern stands for a device, and the second for a property. */
static const struct {
    const char *pattern;
    enum route_kind kind;
    bool is_post;
    enum role needs;
} routes[] = {
    {"/login", ROUTE_LOGIN, true, ROLE_NONE},
    {"/logout", ROUTE_LOGOUT, true, ROLE_NONE},
    {"/metrics", ROUTE_METRICS, false, ROLE_OPERATOR},
    {"/api/devices", ROUTE_DEVICES, false, ROLE_OPERATOR},
    {"/api/events", ROUTE_EVENTS, false, ROLE_OPERATOR},
    {"/api/*/set", ROUTE_SET, true, ROLE_OPERATOR},
    {"/api/*/set/*", ROUTE_SET, true, ROLE_OPERATOR},
    {"/api/*/get", ROUTE_GET, true, ROLE_OPERATOR},
    {"/api/*/get/*", ROUTE_GET, true, ROLE_OPERATOR},
    {"/api/*/raw", ROUTE_RAW, true, ROLE_TECHNICIAN},
    {"/api/*/frames", ROUTE_FRAMES, false, ROLE_TECHNICIAN},
    {"/api/*/backup", ROUTE_BACKUP, true, ROLE_TECHNICIAN},
    {"/api/*/restore", ROUTE_RESTORE, true, ROLE_TECHNICIAN},
};

static bool matches(const char *pattern, const char *path, struct route *route)
{
    for (; *pattern; pattern++) {
        size_t length = *pattern == '*' ? strcspn(path, "/") : *pattern == *path;
        if (!length)
            return false;
        if (*pattern == '*' && *route->device)
            route->property = path;
        else if (*pattern == '*' && length < sizeof route->device)
            snprintf(route->device, sizeof route->device, "%.*s", (int)length, path);
        else if (*pattern == '*')
            return false;
        path += length;
    }
    return !*path;
}

struct route route_find(const char *path)
{
    const struct page_file *file = page_find(path);
    /* The names in a path come back in errors, which must be JSON. */
    for (int i = 0; !file && i < COUNT(routes) && text_is_plain(path); i++) {
        struct route route = {
            .kind = routes[i].kind, .is_post = routes[i].is_post, .needs = routes[i].needs, .property = ""};
        if (matches(routes[i].pattern, path, &route))
            return route;
    }
    return (struct route){.kind = file ? ROUTE_PAGE : ROUTE_NONE, .file = file, .property = ""};
}
