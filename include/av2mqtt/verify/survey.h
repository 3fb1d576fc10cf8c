/* One run of verify on one device. It is given the time and a port, and says when it next wants to run. */
#ifndef AV2MQTT_VERIFY_SURVEY_H
#define AV2MQTT_VERIFY_SURVEY_H

#include "av2mqtt/model/port.h"
#include "av2mqtt/verify/findings.h"

enum survey_stage {
    SURVEY_READING,
    SURVEY_PLANNED, /* the findings say what would be written; it waits for survey_proceed */
    SURVEY_WRITING,
    SURVEY_DONE,
};

struct survey_scope {
    bool writes;
    const bool *wanted; /* for each property; NULL for all */
};

/* The device needs feedback, and must outlive the survey. */
struct survey *survey_new(const struct device_settings *device, struct survey_scope scope, struct port_opener opener,
                          time_us now);
void survey_free(struct survey *survey);

/* Call after every input, and at the time that it gives. */
time_us survey_run(struct survey *survey, time_us now);
void survey_proceed(struct survey *survey, time_us now);
/* Begins nothing more. What has been moved is still put back, so run it on until it is done. */
void survey_interrupt(struct survey *survey);

enum survey_stage survey_stage(const struct survey *survey);
const struct findings *survey_findings(const struct survey *survey);
/* Whether a byte has gone either way. */
bool survey_has_traffic(const struct survey *survey);
/* Adds a capture of all that has happened. */
void survey_write_capture(struct survey *survey, struct buffer *out);

#endif
