/* How one read or write of a property went. */
#ifndef AV2MQTT_VERIFY_CHECK_H
#define AV2MQTT_VERIFY_CHECK_H

#include "av2mqtt/drivers/driver.h"

enum grade {
    GRADE_UNTRIED,
    GRADE_WORKS,
    GRADE_SLOW, /* it works only with more time than the configuration gives it */
    GRADE_UNKNOWN_CODE,
    GRADE_REFUSED,
    GRADE_SILENT,
    GRADE_GARBLED, /* bytes came, and the profile makes nothing of them */
    GRADE_IGNORED, /* a write was taken, and the value is not the one written */
};

enum { CHECK_BYTES_MAX = 256 };

struct check_bytes {
    uint8_t data[CHECK_BYTES_MAX]; /* the first so many, with passwords hidden */
    size_t length;
};

struct check {
    enum grade grade;
    struct report report; /* what the device was found to hold */
    struct check_bytes sent, received;
    time_us round_trip; /* 0 unless it was answered */
};

const char *grade_name(enum grade grade);
bool grade_is_failure(enum grade grade);
/* The device said what it holds, be that a code that the profile lacks. */
bool check_has_value(const struct check *check);
/* Likewise, or it refused: either way it speaks the profile's protocol. */
bool check_was_answered(const struct check *check);
void check_bytes_add(struct check_bytes *to, const void *bytes, size_t length);

#endif
