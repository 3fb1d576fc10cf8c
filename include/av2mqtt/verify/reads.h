/* The first stage of verify: reads each property, and finds out whether one that fails only needs more time. */
#ifndef AV2MQTT_VERIFY_READS_H
#define AV2MQTT_VERIFY_READS_H

#include "av2mqtt/verify/examiner.h"
#include "av2mqtt/verify/findings.h"

/* Gives the examiner its first command. */
struct reads *reads_new(struct findings *findings, struct examiner *examiner, time_us now);
void reads_free(struct reads *reads);
/* Takes the examiner's result and gives it the next command. False when there is none. */
bool reads_continue(struct reads *reads, const struct check *result, time_us now);

#endif
