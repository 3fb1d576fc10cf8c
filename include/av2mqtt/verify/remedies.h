/* What the findings mean for the user: sentences, and lines to paste into the configuration or a profile. */
#ifndef AV2MQTT_VERIFY_REMEDIES_H
#define AV2MQTT_VERIFY_REMEDIES_H

#include "av2mqtt/verify/findings.h"

/* Each adds whole lines, or nothing if it has nothing to mend. Explanations are comments among them. */
void remedies_for_device(const struct findings *findings, struct buffer *out);
void remedies_for_profile(const struct findings *findings, struct buffer *out);
/* Why the run ended early, and what to do next. */
void remedies_for_halt(const struct findings *findings, struct buffer *out);
/* The value that a check found, or the code that the profile lacks as a profile would write it. */
void remedies_add_value(const struct device_settings *device, const struct check *check, struct buffer *out);

#endif
