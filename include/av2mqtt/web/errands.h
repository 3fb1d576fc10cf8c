/* Requests that wait for the hub: a command, a backup or a restore. Each is carried through even if its client
 * leaves. */
#ifndef AV2MQTT_WEB_ERRANDS_H
#define AV2MQTT_WEB_ERRANDS_H

#include "av2mqtt/hub/hub.h"
#include "av2mqtt/web/logins.h"

struct errands *errands_new(struct hub *hub, struct web_host host);
void errands_free(struct errands *errands);
/* Whether it has called the hub, which then wants to run. */
bool errands_run(struct errands *errands, time_us now);

void errands_call(struct errands *errands, struct call call, enum role role, struct response *response, time_us now);
void errands_back_up(struct errands *errands, int device, struct response *response);
void errands_restore(struct errands *errands, int device, const char *file, size_t length, struct response *response);

#endif
