/* Reads all of a device's settings into a backup. */
#ifndef AV2MQTT_BACKUP_BACKUP_H
#define AV2MQTT_BACKUP_BACKUP_H

#include "av2mqtt/backup/snapshot.h"

struct backup *backup_new(const struct device_settings *device);
/* Takes NULL. */
void backup_free(struct backup *backup);
/* Takes the result of the last question, or at first NULL. False when there is none left. Adds lines to `complaints`.
 */
bool backup_step(struct backup *backup, json_t *result, struct question *question, struct buffer *complaints);
/* The status that ended it early, or NULL. */
const char *backup_failure(const struct backup *backup);
json_t *backup_file(const struct backup *backup, const char *created);

#endif
