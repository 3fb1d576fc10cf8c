/* GET /api/devices, sent one device at a time. */
#ifndef AV2MQTT_WEB_LISTING_H
#define AV2MQTT_WEB_LISTING_H

#include "av2mqtt/web/feeds.h"

void listing_send(const struct hub *hub, struct feeds *feeds, struct response *response);

#endif
