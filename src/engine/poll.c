/* What to ask a device when no write is waiting: a greeting, a probe, a user's get, or the poll that is due. */
#include "av2mqtt/engine/internal.h"

enum { HURRIED = -1 };

void task_begin(struct task *task, struct request request, time_us now)
{
    *task = (struct task){.request = request, .started_at = now};
}

static struct task *ask(struct device *device, int property, time_us now)
{
    task_begin(&device->poll,
               (struct request){.kind = REQUEST_READ, .property = property, .value = device->readings[property].value},
               now);
    device->poll.is_probe = property == device->profile->probe;
    return &device->poll;
}

static struct task *greet(struct device *device, time_us now)
{
    task_begin(&device->poll, (struct request){.kind = REQUEST_GREET}, now);
    device->poll.is_probe = true;
    return &device->poll;
}

void poll_hurry(struct device *device, int property)
{
    device->readings[property].due_at = HURRIED;
    line_wake(device->line);
}

static bool is_polled(const struct device *device, int index)
{
    const struct property *property = device_property(device, index);
    if (!property->get)
        return false;
    if (readings_show_standby(device))
        return property->wakes;
    return device->presence == PRESENCE_PRESENT || (property->fast && !device->readings[index].tried);
}

/* Fast and slow properties take turns while both are due, so that neither a sweep nor a short interval starves the
 * other. */
static int most_due(struct device *device, time_us now, time_us *wake_at)
{
    int due[2] = {NO_INDEX, NO_INDEX};
    for (int i = 0; i < device->profile->property_count; i++) {
        time_us due_at = device->readings[i].due_at;
        if (!is_polled(device, i) || !has_come(due_at, now, wake_at))
            continue;
        if (due_at == HURRIED)
            return i;
        int *best = &due[device_property(device, i)->fast];
        if (*best == NO_INDEX || due_at < device->readings[*best].due_at)
            *best = i;
    }
    device->slow_turn = due[true] == NO_INDEX || (due[false] != NO_INDEX && !device->slow_turn);
    return due[!device->slow_turn];
}

/* Power often answers before the rest does. The others take turns, as the firmware may lack any one of them. */
static int next_waking_probe(struct device *device)
{
    do
        device->waking_probe = (device->waking_probe + 1) % device->profile->property_count;
    while (!spell_shows_waking(device_property(device, device->waking_probe)));
    return device->waking_probe;
}

static struct task *next_routine(struct device *device, bool polls_only, time_us now, time_us *wake_at)
{
    bool whole_device = false;
    int property = polls_only || device->presence != PRESENCE_PRESENT ? NO_INDEX : gets_next(device, &whole_device);
    if (property != NO_INDEX) {
        /* A get of everything does the polls' work too, but takes seconds, which a failover does not have. */
        int watched = whole_device && !device->misses && !readings_show_standby(device)
                          ? triggers_due_property(device, now)
                          : NO_INDEX;
        bool watches = watched != NO_INDEX && watched != device->poll.request.property;
        ask(device, watches ? watched : property, now)->is_get = !whole_device;
        return &device->poll;
    }
    if (device->misses)
        return ask(device, device->profile->probe, now);
    property = most_due(device, now, wake_at);
    if (property != NO_INDEX)
        return ask(device, property, now);
    bool heartbeat =
        device->settings->poll_ms && has_come(device->heard_at + from_ms(device->settings->poll_ms), now, wake_at);
    return heartbeat ? ask(device, device->profile->probe, now) : NULL;
}

struct task *poll_next(struct device *device, bool polls_only, time_us now, time_us *wake_at)
{
    if (device->stop_by != NEVER || !has_come(device->untouchable_until, now, wake_at))
        return NULL;
    if (device->poll.under_way)
        return &device->poll;
    if (device->presence == PRESENCE_ABSENT || spell_holds_commands(device, now)) {
        /* A read-back under way does the asking. */
        if (write_is_under_way(device) || !has_come(device->next_probe_at, now, wake_at))
            return NULL;
        if (device->needs_greeting)
            return greet(device, now);
        bool awake = device->presence != PRESENCE_ABSENT && device->waking && !device->changing &&
                     !readings_show_standby(device) && device->misses < 2;
        return ask(device, awake ? next_waking_probe(device) : device->profile->probe, now);
    }
    if (device->needs_greeting && !write_is_under_way(device))
        return greet(device, now);
    return device->settings->feedback ? next_routine(device, polls_only, now, wake_at) : NULL;
}

void poll_answered(struct device *device, const struct answer *answer, time_us now)
{
    int property = device->poll.request.property;
    device->readings[property].tried = true;
    if (answer->verdict == VERDICT_VALUE || spell_holds_commands(device, now) || device->presence == PRESENCE_ABSENT)
        return;
    if (answer->verdict == VERDICT_REFUSED || answer->verdict == VERDICT_CHANGING)
        readings_strike(device, property, now);
    gets_fail(device, &device->poll, answer, now);
}
