/* Keeps other web sites from using a visitor's browser to reach the gateway. */
#ifndef AV2MQTT_WEB_PROVENANCE_H
#define AV2MQTT_WEB_PROVENANCE_H

#include "av2mqtt/model/http.h"
#include "av2mqtt/model/web_settings.h"

/* Why the request is turned away, or NULL. A link from elsewhere may lead to the page, and to nothing else. */
const char *provenance_objection(const struct web_settings *settings, const char *machine_name,
                                 const struct http_request *request, bool is_for_page);

#endif
