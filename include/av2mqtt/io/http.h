/* The HTTP server: where it listens, and with which certificate. */
#ifndef AV2MQTT_IO_HTTP_H
#define AV2MQTT_IO_HTTP_H

#include "av2mqtt/io/loop.h"
#include "av2mqtt/model/http.h"
#include "av2mqtt/model/web_settings.h"

/* It costs nothing until it is told to listen. */
struct http *http_new(struct loop *loop, struct http_handler handler);
/* Ends every response. The loop must not be running. */
void http_free(struct http *http);
/* Reports a certificate or key that cannot be used. */
void http_check_certificate(const struct web_settings *settings, struct problems *problems);
/* Reports a new address that cannot be had, before the old one is given up for it. */
void http_check_address(const struct http *http, const struct web_settings *settings, struct problems *problems);
/* Listens as the settings say, and reads the certificate again. An address that is not there yet is tried again and
 * again. Open connections are kept. */
void http_apply(struct http *http, const struct web_settings *settings);

#endif
