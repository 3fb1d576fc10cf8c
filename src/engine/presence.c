/* Whether a device is there. It leaves after both a count of silences and a time, one of them a probe's; it is back
 * once it has answered and its fast-polled values have been read. */
#include "av2mqtt/base/log.h"
#include "av2mqtt/engine/internal.h"

#include <stdlib.h>

enum {
    SILENCE_MS = 2500,
    PROBE_PAUSE_MS = 1000,
    /* A large matrix cannot be read whole in the time promised for a return. */
    JOINING_MS = 2500,
    UNDECIDED_MS = 3000,
};

static void announce(struct device *device, enum availability availability)
{
    device->availability = availability;
    device->engine->values_changed = device->engine->again = true;
    device->engine->listener.availability(device->engine->listener.context, device->index);
}

time_us presence_time_away(const struct device *device, time_us now)
{
    return device->absent_before + (device->presence == PRESENCE_ABSENT ? now - device->presence_since : 0);
}

static void become(struct device *device, enum presence presence, time_us now)
{
    device->absent_before = presence_time_away(device, now);
    device->presence = presence;
    device->presence_since = now;
}

static void go_offline(struct device *device, const char *reason)
{
    if (device->availability == AVAILABILITY_OFFLINE)
        return;
    log_warning("%s: offline: %s", device->settings->name, reason);
    device_note_error(device, reason);
    readings_decide_all(device);
    announce(device, AVAILABILITY_OFFLINE);
}

void presence_lose(struct device *device, const char *reason, time_us now)
{
    spell_end(device, now);
    write_abandon(device, reason, now);
    triggers_interrupt(device);
    become(device, PRESENCE_ABSENT, now);
    device->needs_greeting = device->profile->greets;
    device->poll.under_way = false;
    device->suspect = NO_INDEX;
    device_note_error(device, reason);
    go_offline(device, reason);
}

void presence_port_opened(struct device *device, time_us now)
{
    device->session.input_length = 0;
    device->needs_greeting = device->profile->greets;
    device->next_probe_at = now;
    if (!device->settings->feedback)
        presence_heard(device, now);
}

void presence_heard(struct device *device, time_us now)
{
    if (device->misses == 1 && device->suspect != NO_INDEX)
        readings_strike(device, device->suspect, now);
    device->suspect = NO_INDEX;
    device->misses = device->probe_misses = 0;
    device->heard_at = now;
    if (device->presence != PRESENCE_ABSENT)
        return;
    become(device, PRESENCE_JOINING, now);
    for (int i = 0; i < device->profile->property_count; i++) {
        device->readings[i].tried = false;
        device->readings[i].strikes = 0;
        device->readings[i].due_at = now;
    }
}

void presence_missed(struct device *device, const struct task *task, const struct answer *answer, time_us now)
{
    if (device->misses == 0)
        device->first_miss_at = device->line->started_at;
    if (device->misses < INT16_MAX) {
        device->misses++;
        device->probe_misses += task->is_probe;
    }
    device->suspect = task->request.kind == REQUEST_READ && !task->is_probe ? task->request.property : NO_INDEX;
    if (spell_is_on(device, now))
        return;
    if (device->presence == PRESENCE_ABSENT)
        device->next_probe_at = now + from_ms(PROBE_PAUSE_MS);
    else
        device->health.timeouts++;
    if (answer->verdict == VERDICT_GARBLED) {
        char *error = device_explain(device, answer);
        device_note_error(device, error);
        free(error);
    }
}

bool presence_is_in_doubt(const struct device *device, time_us now)
{
    if (device->presence == PRESENCE_ABSENT || write_is_under_way(device))
        return false;
    return device->needs_greeting || (device->misses >= 2 && !device->probe_misses && !spell_is_on(device, now));
}

static bool has_joined(const struct device *device)
{
    for (int i = 0; i < device->profile->property_count; i++) {
        bool wanted = readings_show_standby(device) ? i == device->profile->power : device_property(device, i)->fast;
        if (wanted && device_has_state(device->settings, i) && !device_property(device, i)->derived &&
            !device->readings[i].tried)
            return false;
    }
    return true;
}

void presence_tick(struct device *device, time_us now, time_us *wake_at)
{
    const struct line *line = device->line;
    bool exchanging = line->phase != PHASE_IDLE && line->device == device;
    if (device->presence == PRESENCE_ABSENT) {
        if (device->availability == AVAILABILITY_UNDECIDED &&
            has_come(device->presence_since + from_ms(UNDECIDED_MS), now, wake_at)) {
            char *reason =
                line->state == PORT_OPEN
                    ? device_explain_silence(device, "no valid answer; check the power, the cable and the baud rate")
                    : memory_text("the port is not open yet");
            go_offline(device, reason);
            free(reason);
        }
    } else if (device->misses >= 2 && device->probe_misses && !spell_is_on(device, now) && !exchanging &&
               !write_is_under_way(device) && has_come(device->first_miss_at + from_ms(SILENCE_MS), now, wake_at)) {
        char *reason = device_explain_silence(device, "no answer from the device");
        presence_lose(device, reason, now);
        free(reason);
    } else if (device->presence == PRESENCE_JOINING && device->misses < 2 &&
               (has_joined(device) || has_come(device->presence_since + from_ms(JOINING_MS), now, wake_at))) {
        become(device, PRESENCE_PRESENT, now);
        device->health.reconnects += device->was_online;
        device->was_online = true;
        log_info("%s: online", device->settings->name);
        announce(device, AVAILABILITY_ONLINE);
    }
}
