/* Mistakes found in files, as `FILE:LINE: what is wrong` lines. */
#ifndef AV2MQTT_BASE_PROBLEMS_H
#define AV2MQTT_BASE_PROBLEMS_H

#include "av2mqtt/base/buffer.h"

struct origin {
    const char *file;
    int line;
};

struct problems {
    struct buffer lines;
    int count; /* of errors; warnings are only in `lines` */
    int warning_count;
};

void problem_add(struct problems *problems, struct origin origin, const char *format, ...) PRINTF_LIKE(3, 4);
/* For what is probably a mistake, in a file that loads all the same. */
void problem_warn(struct problems *problems, struct origin origin, const char *format, ...) PRINTF_LIKE(3, 4);
void problem_add_list(struct problems *problems, struct origin origin, const char *format, va_list arguments)
    PRINTF_LIKE(3, 0);

#endif
