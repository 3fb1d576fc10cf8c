/* Joins web/ to the HTTP server, and keeps the server in step with the settings. */
#ifndef AV2MQTT_CLI_PANEL_LINK_H
#define AV2MQTT_CLI_PANEL_LINK_H

#include "av2mqtt/hub/hub.h"
#include "av2mqtt/io/loop.h"

struct panel_link *panel_link_start(struct loop *loop, struct hub *hub);
/* Call after hub_run, and at the time that it gives. */
time_us panel_link_run(struct panel_link *link, time_us now);
/* Reports what would keep these settings from working, so that a reload can be refused. */
void panel_link_check(const struct panel_link *link, const struct settings *settings, struct problems *problems);
bool panel_link_is_quiet(const struct panel_link *link);
/* Close it before hub_free, and free it after. */
void panel_link_close(struct panel_link *link);
void panel_link_free(struct panel_link *link);

#endif
