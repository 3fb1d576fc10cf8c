#include "av2mqtt/verify/survey.h"

#include "av2mqtt/verify/reads.h"
#include "av2mqtt/verify/writes.h"

#include <stdlib.h>

struct survey {
    enum survey_stage stage;
    bool may_write;
    struct findings findings;
    struct recorder *recorder;
    struct examiner *examiner;
    struct reads *reads;
    struct writes *writes;
};

struct survey *survey_new(const struct device_settings *device, struct survey_scope scope, struct port_opener opener,
                          time_us now)
{
    struct survey *survey = memory_new(sizeof *survey);
    struct device_settings examined = *device;
    examined.reads_only = !scope.writes;
    survey->may_write = scope.writes;
    findings_start(&survey->findings, device, scope.wanted);
    survey->recorder = recorder_new(device, now);
    survey->examiner = examiner_new(&examined, opener, survey->recorder, now);
    survey->reads = reads_new(&survey->findings, survey->examiner, now);
    return survey;
}

void survey_free(struct survey *survey)
{
    examiner_free(survey->examiner);
    recorder_free(survey->recorder);
    reads_free(survey->reads);
    writes_free(survey->writes);
    findings_end(&survey->findings);
    free(survey);
}

static void note_port_failure(struct survey *survey)
{
    const char *failure = examiner_port_failure(survey->examiner, &(bool){false});
    if (!failure)
        return;
    survey->findings.halt = HALT_PORT;
    survey->findings.port_failure = memory_text(failure);
    survey->stage = SURVEY_DONE;
}

static void take_result(struct survey *survey, const struct check *result, time_us now)
{
    if (survey->stage == SURVEY_WRITING) {
        survey->stage = writes_continue(survey->writes, result, now) ? SURVEY_WRITING : SURVEY_DONE;
    } else if (!reads_continue(survey->reads, result, now)) {
        bool goes_on = survey->may_write && survey->findings.halt == HALT_NONE;
        survey->writes = goes_on ? writes_new(&survey->findings, survey->examiner) : NULL;
        survey->stage = goes_on ? SURVEY_PLANNED : SURVEY_DONE;
    }
}

time_us survey_run(struct survey *survey, time_us now)
{
    while (survey->stage != SURVEY_DONE) {
        time_us wake_at = examiner_run(survey->examiner, now);
        /* While it writes, it waits for a port to come back, as it may have a value to put back. */
        if (survey->stage == SURVEY_READING)
            note_port_failure(survey);
        const struct check *result = examiner_result(survey->examiner);
        if (!result || survey->stage == SURVEY_PLANNED || survey->stage == SURVEY_DONE)
            return wake_at;
        struct check copy = *result;
        take_result(survey, &copy, now);
    }
    return NEVER;
}

void survey_proceed(struct survey *survey, time_us now)
{
    if (survey->stage == SURVEY_PLANNED)
        survey->stage = writes_begin(survey->writes, now) ? SURVEY_WRITING : SURVEY_DONE;
}

void survey_interrupt(struct survey *survey)
{
    if (survey->stage != SURVEY_DONE && survey->findings.halt == HALT_NONE)
        survey->findings.halt = HALT_INTERRUPTED;
    if (survey->stage != SURVEY_WRITING)
        survey->stage = SURVEY_DONE;
}

enum survey_stage survey_stage(const struct survey *survey)
{
    return survey->stage;
}

const struct findings *survey_findings(const struct survey *survey)
{
    return &survey->findings;
}

bool survey_has_traffic(const struct survey *survey)
{
    return recorder_has_traffic(survey->recorder);
}

void survey_write_capture(struct survey *survey, struct buffer *out)
{
    struct device_settings advised = *survey->findings.device;
    advised.gap_ms = survey->findings.gap_ms;
    advised.timeout_ms = findings_safe_timeout_ms(&survey->findings);
    recorder_write(survey->recorder, &advised, out);
}
