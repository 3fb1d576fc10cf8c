/* GET /metrics, in Prometheus's text format, sent one device of one metric at a time. */
#ifndef AV2MQTT_WEB_METRICS_H
#define AV2MQTT_WEB_METRICS_H

#include "av2mqtt/hub/hub.h"
#include "av2mqtt/web/response.h"

void metrics_send(const struct hub *hub, struct response *response);

#endif
