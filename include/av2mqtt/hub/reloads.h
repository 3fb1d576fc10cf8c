/* Who waits for a reload, and whether the file may take over. A bad file changes nothing. */
#ifndef AV2MQTT_HUB_RELOADS_H
#define AV2MQTT_HUB_RELOADS_H

#include "av2mqtt/hub/results.h"

struct reloads *reloads_new(void);
/* Nobody may be waiting. */
void reloads_free(struct reloads *reloads);

void reloads_request(struct reloads *reloads, struct caller *caller, time_us now);
bool reloads_are_wanted(const struct reloads *reloads);
/* Takes what was loaded for those who wait. Gives it back if it may take over; else answers them and gives NULL. */
struct settings *reloads_admit(struct reloads *reloads, const struct settings *present, struct settings *loaded,
                               const struct problems *problems, time_us now);
void reloads_succeed(struct reloads *reloads, time_us now);
/* Cancels every reload, now and from now on. */
void reloads_stop(struct reloads *reloads, time_us now);
/* Why the last one failed, or NULL. */
const char *reloads_error(const struct reloads *reloads);

#endif
