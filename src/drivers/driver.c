#include "av2mqtt/drivers/driver.h"

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

const struct driver *const drivers[] = {&kramer_driver, &ledsync_driver, &text_driver, &binary_driver, NULL};

void session_start(struct session *session, const struct device_settings *device)
{
    *session = (struct session){.device = device, .state = memory_new(device->profile->driver->state_size)};
}

void session_end(struct session *session)
{
    free(session->state);
    free(session->reports);
    session->state = session->reports = NULL;
}

void session_append(struct session *session, uint8_t byte)
{
    if (session->input_length == INPUT_MAX - 1)
        memmove(session->input, session->input + 1, --session->input_length);
    session->input[session->input_length++] = byte;
    session->input[session->input_length] = 0;
}

const struct property *session_property(const struct session *session, int property)
{
    return &session->device->profile->properties[property];
}

void plan_add(struct plan *plan, const void *bytes, size_t length, int silence_ms)
{
    assert(plan->count < PLAN_FRAMES_MAX && length <= FRAME_MAX);
    struct frame *frame = &plan->frames[plan->count++];
    *frame = (struct frame){.length = length, .silence_ms = silence_ms};
    memcpy(frame->bytes, bytes, length);
}

void session_put_report(struct session *session, int at, struct report report)
{
    assert(at <= session->report_room && at < session->device->profile->property_count);
    if (at == session->report_room)
        session->reports = memory_resize(session->reports, (size_t)++session->report_room * sizeof report);
    session->reports[at] = report;
}

void answer_report(struct answer *answer, struct session *session, struct report report)
{
    session_put_report(session, answer->report_count++, report);
    answer->reports = session->reports;
}

struct answer answer_with(enum verdict verdict, const void *raw, size_t length)
{
    struct answer answer = {.verdict = verdict};
    struct buffer shown = {0};
    buffer_add_escaped(&shown, raw, length);
    snprintf(answer.raw, sizeof answer.raw, "%s", buffer_text(&shown));
    buffer_free(&shown);
    return answer;
}
