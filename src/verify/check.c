#include "av2mqtt/verify/check.h"

#include <string.h>

const char *grade_name(enum grade grade)
{
    static const char *const names[] = {
        [GRADE_UNTRIED] = "not tried",         [GRADE_WORKS] = "works",     [GRADE_SLOW] = "slow",
        [GRADE_UNKNOWN_CODE] = "unknown code", [GRADE_REFUSED] = "refused", [GRADE_SILENT] = "silent",
        [GRADE_GARBLED] = "garbled",           [GRADE_IGNORED] = "ignored"};
    return names[grade];
}

bool grade_is_failure(enum grade grade)
{
    return grade != GRADE_UNTRIED && grade != GRADE_WORKS;
}

bool check_has_value(const struct check *check)
{
    return check->grade == GRADE_WORKS || check->grade == GRADE_SLOW || check->grade == GRADE_UNKNOWN_CODE;
}

bool check_was_answered(const struct check *check)
{
    return check_has_value(check) || check->grade == GRADE_REFUSED;
}

void check_bytes_add(struct check_bytes *to, const void *bytes, size_t length)
{
    size_t room = CHECK_BYTES_MAX - to->length, taken = length < room ? length : room;
    memcpy(to->data + to->length, bytes, taken);
    to->length += taken;
}
