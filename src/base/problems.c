#include "av2mqtt/base/problems.h"

#include <stdlib.h>
#include <string.h>

enum { LISTED_MAX = 200 };

PRINTF_LIKE(4, 0)
static void add_line(struct problems *problems, struct origin origin, const char *prefix, const char *format,
                     va_list arguments)
{
    struct buffer line = {0};
    if (origin.line)
        buffer_printf(&line, "%s:%d: ", origin.file, origin.line);
    else
        buffer_printf(&line, "%s: ", origin.file);
    buffer_add_text(&line, prefix);
    buffer_vprintf(&line, format, arguments);
    buffer_add_byte(&line, '\n');
    /* A profile that several devices use would repeat its mistakes. */
    if (!strstr(buffer_text(&problems->lines), line.data))
        buffer_add_text(&problems->lines, line.data);
    buffer_free(&line);
}

void problem_add_list(struct problems *problems, struct origin origin, const char *format, va_list arguments)
{
    if (++problems->count <= LISTED_MAX)
        add_line(problems, origin, "", format, arguments);
    else if (problems->count == LISTED_MAX + 1)
        buffer_printf(&problems->lines, "%s: further errors are not shown\n", origin.file);
}

void problem_warn(struct problems *problems, struct origin origin, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (++problems->warning_count <= LISTED_MAX)
        add_line(problems, origin, "warning: ", format, arguments);
    va_end(arguments);
}

void problem_add(struct problems *problems, struct origin origin, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    problem_add_list(problems, origin, format, arguments);
    va_end(arguments);
}
