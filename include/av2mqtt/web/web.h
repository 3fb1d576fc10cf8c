/* The front end for browsers and scripts. It takes HTTP requests and gives bytes, and touches no socket. */
#ifndef AV2MQTT_WEB_WEB_H
#define AV2MQTT_WEB_WEB_H

#include "av2mqtt/hub/hub.h"
#include "av2mqtt/model/http.h"
#include "av2mqtt/web/host.h"

struct web *web_new(struct hub *hub, struct web_host host);
/* After every response has ended, and after hub_free. */
void web_free(struct web *web);
struct http_handler web_handler(struct web *web);
/* Call after hub_run, and at the time that it gives. */
time_us web_run(struct web *web, time_us now);
/* Whether no response is left to send. Streams end when the hub stops. */
bool web_is_quiet(const struct web *web);

#endif
