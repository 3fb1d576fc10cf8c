/* Server-sent events. */
#ifndef AV2MQTT_WEB_EVENT_H
#define AV2MQTT_WEB_EVENT_H

#include "av2mqtt/web/response.h"

/* The page takes a silence of more than twice this for a lost connection. */
enum { EVENT_BEAT_MS = 5000 };

/* Takes over the data. */
void event_add(struct buffer *out, const char *name, json_t *data);
void event_start_stream(struct response *response, struct source source);

#endif
