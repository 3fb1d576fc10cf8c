/* Reads the keys that drivers own, without knowing any of them. */
#ifndef AV2MQTT_CONFIG_ENTRIES_H
#define AV2MQTT_CONFIG_ENTRIES_H

#include "av2mqtt/config/reader.h"

/* Like read_group, but also allows every driver's keys for this place. */
bool entries_check_group(const struct reader *reader, node *group, const char *const *keys, enum key_place place);
/* Puts the group's entries in front of `list`. */
const struct entry *entries_read(const struct reader *reader, node *group, enum key_place place,
                                 const struct entry *list);
/* Reports the keys that belong to another driver than the profile's: errors in a device, else warnings. */
void entries_check_owner(const struct reader *reader, const struct profile *profile, const struct entry *list,
                         enum key_place place);

#endif
