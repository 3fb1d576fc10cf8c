/* What a device last said about each property, and when to ask again. */
#include "av2mqtt/base/log.h"
#include "av2mqtt/base/text.h"
#include "av2mqtt/engine/internal.h"

enum { RETRY_MS = 1000, RAREST_MS = 3600 * 1000, DOUBLINGS_MAX = 12, SAME_PASS_MS = 1000 };

bool readings_show_standby(const struct device *device)
{
    if (device->profile->power == NO_INDEX)
        return false;
    const struct value *power = &device->readings[device->profile->power].value;
    return power->known && power->fields[0] == SWITCH_OFF;
}

time_us readings_interval(const struct device *device, int property)
{
    int poll_ms = device->settings->properties[property].poll_ms;
    return poll_ms ? from_ms(poll_ms) : NEVER;
}

static void report(struct device *device, int property)
{
    device->readings[property].decided = true;
    device->engine->values_changed = device->engine->again = true;
    device->engine->listener.value(device->engine->listener.context, device->index, property);
}

static void decide(struct device *device, int property)
{
    if (!device->readings[property].decided && device_has_state(device->settings, property))
        report(device, property);
}

void readings_decide_all(struct device *device)
{
    for (int i = 0; i < device->profile->property_count; i++)
        decide(device, i);
}

void readings_expire(struct device *device, time_us now)
{
    for (int i = 0; i < device->profile->property_count; i++) {
        struct reading *reading = &device->readings[i];
        if (reading->answered || reading->strikes < 2)
            reading->due_at = earlier(reading->due_at, now);
    }
}

static bool replace(struct device *device, int property, const struct value *value, time_us asked_at, time_us now)
{
    struct reading *reading = &device->readings[property];
    struct value before = reading->value;
    bool changed = !value_equal(&before, value);
    reading->value = *value;
    if (changed || !reading->decided)
        report(device, property);
    triggers_note_reading(device, property, &before, asked_at, now);
    return changed && reading->answered;
}

/* A group's read_at is the time from which its fields must have been read for them to belong together. */
static bool is_whole(const struct device *device, int group)
{
    const struct property *property = device_property(device, group);
    for (int i = 0; i < property->field_count; i++) {
        const struct reading *field = &device->readings[property->fields[i]];
        if (!field->decided || (field->answered && field->read_at < device->readings[group].read_at))
            return false;
    }
    return true;
}

void readings_doubt(struct device *device, int property, time_us since)
{
    if (device_property(device, property)->kind == KIND_GROUP)
        device->readings[property].read_at = since;
    for (int i = 0; i < profile_field_count(device->profile, property); i++) {
        struct reading *field = &device->readings[profile_field(device->profile, property, i)];
        if (field->read_at < since)
            field->due_at = earlier(field->due_at, since);
    }
}

void readings_update_group(struct device *device, int group)
{
    const struct property *property = device_property(device, group);
    struct value value = {.known = true};
    for (int i = 0; i < property->field_count; i++) {
        value.known &= device->readings[property->fields[i]].value.known;
        value.fields[i] = device->readings[property->fields[i]].value.fields[0];
    }
    if (!device->readings[group].decided || !value_equal(&value, &device->readings[group].value)) {
        device->readings[group].value = value;
        report(device, group);
    }
}

/* Fields are read one by one, so a group is published only when it cannot be a mix of old and new. */
static void follow_field(struct device *device, int property, bool changed)
{
    int group = device_property(device, property)->group;
    if (group == NO_INDEX || (write_is_under_way(device) && device->work.target == group) || !is_whole(device, group))
        return;
    /* A change in the last field of a pass that has only just begun needs no further pass. */
    if (changed && device->readings[group].read_at < device->readings[property].read_at - from_ms(SAME_PASS_MS))
        readings_doubt(device, group, device->readings[property].read_at);
    else
        readings_update_group(device, group);
}

static void log_unknown_code(struct device *device, int property, const char *raw)
{
    uint64_t code = hash_text(HASH_START, raw);
    if (device->readings[property].logged == code || !*raw)
        return;
    device->readings[property].logged = code;
    log_warning("%s: the profile has no %s value for the device's \"%s\"", device->settings->name,
                device_property(device, property)->name, raw);
}

void readings_store(struct device *device, int index, const struct answer *answer, time_us asked_at, time_us now)
{
    const struct property *property = device_property(device, index);
    struct reading *reading = &device->readings[index];
    time_us interval = readings_interval(device, index);
    bool was_standby = readings_show_standby(device);
    if (!answer->reports->value.known)
        log_unknown_code(device, index, answer->raw);
    if (property->wakes && !was_standby && answer->reports->value.known &&
        answer->reports->value.fields[0] == SWITCH_OFF)
        triggers_interrupt(device);
    bool changed = replace(device, index, &answer->reports->value, asked_at, now);
    if (index == device->profile->power_switch) {
        struct value state = value_of(reading->value.fields[0] == SWITCH_ON ? POWER_ON : POWER_STANDBY);
        state.known = reading->value.known;
        replace(device, device->profile->power_state, &state, asked_at, now);
        device->readings[device->profile->power_state].read_at = asked_at;
    }
    if (changed && property->context)
        readings_expire(device, now);
    if (readings_show_standby(device)) {
        readings_decide_all(device);

    } else if (was_standby) {
        for (int i = 0; i < device->profile->property_count; i++)
            device->readings[i].strikes = 0;
        readings_expire(device, now);
        spell_begin_waking(device, now);
    }
    reading->answered = reading->tried = true;
    reading->strikes = 0;
    reading->read_at = later(reading->read_at, asked_at);
    reading->due_at = interval == NEVER ? NEVER : (asked_at < 0 ? now : asked_at) + interval;
    follow_field(device, index, changed);
}

void readings_strike(struct device *device, int property, time_us now)
{
    struct reading *reading = &device->readings[property];
    time_us interval = readings_interval(device, property);
    if (reading->strikes < DOUBLINGS_MAX)
        reading->strikes++;
    if (reading->strikes == 1)
        reading->due_at = now + earlier(interval, from_ms(RETRY_MS));
    else if (interval == NEVER)
        reading->due_at = NEVER;
    else if (reading->answered)
        reading->due_at = now + interval;
    else
        reading->due_at = now + later(interval, earlier(interval << (reading->strikes - 1), from_ms(RAREST_MS)));
    decide(device, property);
    follow_field(device, property, false);
}
