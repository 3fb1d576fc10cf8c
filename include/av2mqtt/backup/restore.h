/* Checks a backup as a whole, and writes the settings that differ. */
#ifndef AV2MQTT_BACKUP_RESTORE_H
#define AV2MQTT_BACKUP_RESTORE_H

#include "av2mqtt/backup/snapshot.h"

/* NULL if the text is no backup that fits, with the reasons in `problems` and, for another profile's, `complaints`. */
struct restoration *restoration_new(const struct device_settings *device, const char *file, const char *text,
                                    struct problems *problems, struct buffer *complaints);
/* Takes NULL. */
void restoration_free(struct restoration *restoration);
/* As backup_step. */
bool restoration_step(struct restoration *restoration, json_t *result, struct question *question,
                      struct buffer *complaints);
/* The status of the first failure, or NULL. */
const char *restoration_failure(const struct restoration *restoration);
/* {"complete", "written", "unchanged", "failed", "properties"}, so far. */
json_t *restoration_summary(const struct restoration *restoration);

#endif
