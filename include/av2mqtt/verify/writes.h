/* The second stage of verify: moves each setting and puts it back, and then checks that all is as it began. */
#ifndef AV2MQTT_VERIFY_WRITES_H
#define AV2MQTT_VERIFY_WRITES_H

#include "av2mqtt/verify/examiner.h"
#include "av2mqtt/verify/findings.h"

/* Notes in the findings what is to move, and what is spared. Sends nothing. */
struct writes *writes_new(struct findings *findings, struct examiner *examiner);
void writes_free(struct writes *writes);
/* Each gives the examiner its next command, or false when there is none. After a halt, they only put values back. */
bool writes_begin(struct writes *writes, time_us now);
bool writes_continue(struct writes *writes, const struct check *result, time_us now);

#endif
