/* A device's settings from a fresh read, and the backup format that holds them. Backup and restore are each a series
 * of questions, which the command line puts over MQTT, and the panel to the hub. */
#ifndef AV2MQTT_BACKUP_SNAPSHOT_H
#define AV2MQTT_BACKUP_SNAPSHOT_H

#include "av2mqtt/model/settings.h"

#include <jansson.h>

#define BACKUP_FORMAT "av2mqtt-backup"
enum { BACKUP_VERSION = 1 };

/* With neither, a get of everything. */
struct question {
    json_t *change;   /* the payload of a set, which the asker takes over */
    const char *read; /* the property to get */
};

/* Whether a backup holds the property. A group stands for its fields. */
bool snapshot_covers(const struct device_settings *device, int property);
/* The properties of the result of a get of everything. NULL if the device is away or in standby, with a line in
 * `complaints` and a result's status in `failure`. */
json_t *snapshot_take(const struct device_settings *device, json_t *result, struct buffer *complaints,
                      const char **failure);
/* What a read found, as a change that would set it. False if it found nothing. */
bool snapshot_value(const struct device_settings *device, json_t *snapshot, int property, struct change *change);
/* A change as a backup writes it: by names, as labels differ from one installation to the next. */
json_t *snapshot_spell(const struct device_settings *device, const struct change *change);
/* The status of a result, or of one of its properties, if it is a failure; else NULL. It outlives the result. */
const char *snapshot_failure(const json_t *outcome);

#endif
