/* Holds a message's payload against the tests of the triggers on its topic. */
#ifndef AV2MQTT_HUB_MATCHING_H
#define AV2MQTT_HUB_MATCHING_H

#include "av2mqtt/automation/report.h"
#include "av2mqtt/model/settings.h"

/* Fills `matches`, which has room for all of `triggers`, and gives their count. A trigger on a number is left out if
 * the payload has none. */
int matching_judge(const struct settings *settings, const int *triggers, int count, const char *bytes, size_t length,
                   struct trigger_match *matches);

#endif
