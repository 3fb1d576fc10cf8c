/* What verify prints. */
#ifndef AV2MQTT_CLI_VERIFY_REPORT_H
#define AV2MQTT_CLI_VERIFY_REPORT_H

#include "av2mqtt/verify/findings.h"

#include <stdio.h>

/* What --write is about to move, and what it leaves alone. */
void verify_report_plan(const struct findings *findings, FILE *out);
/* The tables, the sum and the lines to paste. */
void verify_report_text(const struct findings *findings);
void verify_report_json(const struct findings *findings);
/* On standard error: why it stopped, and what is not as it began. */
void verify_report_troubles(const struct findings *findings);

#endif
