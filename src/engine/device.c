/* One device's life, and the switchboard that hands each of its answers to the parts that care. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/engine/internal.h"

#include <stdlib.h>

const struct property *device_property(const struct device *device, int property)
{
    return &device->profile->properties[property];
}

static void bind_settings(struct device *device, int index)
{
    device->index = index;
    device->settings = device->session.device = &device->engine->settings->devices[index];
    device->profile = device->settings->profile;
}

struct device *device_new(struct engine *engine, int index, time_us now)
{
    struct device *device = memory_new(sizeof *device);
    *device = (struct device){
        .engine = engine, .presence_since = now, .suspect = NO_INDEX, .stop_by = NEVER, .work.target = NO_INDEX};
    bind_settings(device, index);
    session_start(&device->session, device->settings);
    device->readings = memory_new((size_t)device->profile->property_count * sizeof *device->readings);
    for (int i = 0; i < device->profile->property_count; i++)
        device->readings[i].read_at = -1;
    list_init(&device->commands);
    list_init(&device->writes);
    list_init(&device->work.batch);
    return device;
}

void device_adopt(struct device *device, int index, time_us now)
{
    bind_settings(device, index);
    /* A shorter poll interval applies at once. */
    for (int i = 0; i < device->profile->property_count; i++) {
        time_us interval = readings_interval(device, i);
        if (interval != NEVER)
            device->readings[i].due_at = earlier(device->readings[i].due_at, now + interval);
    }
}

void device_free(struct device *device)
{
    if (device->line->device == device)
        device->line->device = NULL;
    list_remove(&device->link);
    session_end(&device->session);
    free(device->health.last_error);
    free(device->readings);
    free(device);
}

void device_note_error(struct device *device, const char *error)
{
    if (text_same(device->health.last_error, error))
        return;
    free(device->health.last_error);
    device->health.last_error = memory_text(error);
    device->engine->listener.health(device->engine->listener.context, device->index);
}

char *device_explain_silence(const struct device *device, const char *otherwise)
{
    return *device->unmatched ? text_format("no valid answer, but heard \"%s\"; check the baud rate and the profile",
                                            device->unmatched)
                              : memory_text(otherwise);
}

char *device_explain(const struct device *device, const struct answer *answer)
{
    switch (answer->verdict) {
    case VERDICT_REFUSED:
        return text_format("the device answered with an error: %s", answer->raw);
    case VERDICT_GARBLED:
        return text_format("the device's answer made no sense: %s", answer->raw);
    case VERDICT_CHANGING:
        return memory_text("the device is still warming up or cooling down");
    default:
        return readings_show_standby(device) ? memory_text("no answer; the device is in standby")
                                             : device_explain_silence(device, "no answer from the device");
    }
}

void device_tick(struct device *device, time_us now, time_us *wake_at)
{
    presence_tick(device, now, wake_at);
    queue_expire(device, now, wake_at);
    has_come(device->spell_until, now, wake_at);
    if (has_come(device->stop_by, now, wake_at) && !exchange_is_sending(device)) {
        if (device->line->device == device)
            exchange_abandon(device->line);
        write_abandon(device, "the gateway stopped or reloaded", now);
    }
}

void device_answered(struct device *device, struct task *task, const struct answer *answer, time_us now)
{
    enum verdict verdict = answer->verdict;
    task->under_way = verdict == VERDICT_CONTINUE;
    if (task->under_way)
        return;
    bool greeted = task->request.kind == REQUEST_GREET && verdict == VERDICT_SENT;
    if (greeted)
        device->needs_greeting = false;
    spell_after_answer(device, task, answer, now);
    if (verdict == VERDICT_SILENCE || verdict == VERDICT_GARBLED)
        presence_missed(device, task, answer, now);
    else if (verdict != VERDICT_SENT || greeted)
        presence_heard(device, now);
    if (verdict == VERDICT_VALUE)
        readings_store(device, task->request.property, answer, task->started_at, now);
    if (task == &device->work.task)
        write_answered(device, answer, now);
    else if (task->request.kind == REQUEST_READ)
        poll_answered(device, answer, now);
    if (verdict == VERDICT_VALUE)
        gets_resolve(device, now);
}

void device_told(struct device *device, const struct answer *answer, time_us now)
{
    if (answer->verdict == VERDICT_PUSH)
        readings_store(device, answer->reports->property, answer, -1, now);
    else if (answer->property == NO_INDEX)
        readings_expire(device, now);
    else
        device->readings[answer->property].due_at = now;
    /* A device that speaks is worth asking now, even in a spell. */
    device->next_probe_at = earlier(device->next_probe_at, now);
    device->work.next_at = earlier(device->work.next_at, now);
}
