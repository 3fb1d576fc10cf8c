#include "av2mqtt/verify/findings.h"

#include <stdlib.h>

enum { ROUND_MS = 100, PATIENCE_MS = 2000, TIMEOUT_MAX_MS = 60 * 1000 };

void findings_start(struct findings *findings, const struct device_settings *device, const bool *wanted)
{
    int count = device->profile->property_count;
    *findings = (struct findings){.device = device,
                                  .of = memory_new((size_t)count * sizeof(struct finding)),
                                  .gap_ms = device->gap_ms,
                                  .current = NO_INDEX};
    for (int i = 0; i < count; i++) {
        const struct property *property = &device->profile->properties[i];
        findings->of[i].is_wanted = !property->derived && property->kind != KIND_GROUP &&
                                    (!wanted || wanted[i] || (property->group != NO_INDEX && wanted[property->group]));
    }
}

void findings_end(struct findings *findings)
{
    free(findings->of);
    free(findings->port_failure);
}

bool findings_can_read(const struct findings *findings, int property)
{
    const struct property *own = &findings->device->profile->properties[property];
    return own->readable && !own->derived && own->kind != KIND_GROUP;
}

enum grade finding_grade(const struct finding *finding)
{
    return grade_is_failure(finding->write.grade) ? finding->write.grade : finding->read.grade;
}

bool findings_are_good(const struct findings *findings)
{
    for (int i = 0; i < findings->device->profile->property_count; i++)
        if (grade_is_failure(finding_grade(&findings->of[i])) || findings->of[i].is_left_changed)
            return false;
    return findings->halt == HALT_NONE;
}

int findings_safe_timeout_ms(const struct findings *findings)
{
    int64_t slowest_ms = findings->slowest / 1000;
    if (slowest_ms * 3 / 2 <= findings->device->timeout_ms)
        return findings->device->timeout_ms;
    return (int)earlier(TIMEOUT_MAX_MS, (2 * slowest_ms / ROUND_MS + 1) * ROUND_MS);
}

int findings_patient_timeout_ms(const struct findings *findings)
{
    return (int)later(findings->device->timeout_ms + PATIENCE_MS, findings_safe_timeout_ms(findings));
}
