#include "av2mqtt/cli/panel_link.h"

#include "av2mqtt/io/http.h"
#include "av2mqtt/io/secrets.h"
#include "av2mqtt/io/system.h"
#include "av2mqtt/web/web.h"

#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

struct panel_link {
    struct hub *hub;
    struct web *web;
    struct http *http;
    struct front_end reload_follower;
    char machine_name[HOST_NAME_MAX + 1];
};

static void follow_reload(void *context, const struct news *news)
{
    struct panel_link *link = context;
    if (news->kind == NEWS_RELOADED && link->http)
        http_apply(link->http, &hub_settings(link->hub)->web);
}

struct panel_link *panel_link_start(struct loop *loop, struct hub *hub)
{
    struct panel_link *link = memory_new(sizeof *link);
    gethostname(link->machine_name, sizeof link->machine_name - 1);
    link->hub = hub;
    link->web = web_new(hub, (struct web_host){link->machine_name, secrets_sha256, secrets_random, system_timestamp});
    link->http = http_new(loop, web_handler(link->web));
    link->reload_follower = (struct front_end){.context = link, .take = follow_reload};
    hub_join(hub, &link->reload_follower);
    http_apply(link->http, &hub_settings(hub)->web);
    return link;
}

time_us panel_link_run(struct panel_link *link, time_us now)
{
    return web_run(link->web, now);
}

void panel_link_check(const struct panel_link *link, const struct settings *settings, struct problems *problems)
{
    http_check_certificate(&settings->web, problems);
    http_check_address(link->http, &settings->web, problems);
}

bool panel_link_is_quiet(const struct panel_link *link)
{
    return web_is_quiet(link->web);
}

void panel_link_close(struct panel_link *link)
{
    http_free(link->http);
    link->http = NULL;
}

void panel_link_free(struct panel_link *link)
{
    web_free(link->web);
    free(link);
}
