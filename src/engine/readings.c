#include "av2mqtt/engine/readings.h"

#include "av2mqtt/base/log.h"
#include "av2mqtt/base/memory.h"
#include "av2mqtt/base/text.h"

#include <stdlib.h>

enum {
    RETRY_MS = 1000,
    RAREST_MS = 3600 * 1000,
    /* A refusal costs no timeout, and may depend on the input or mode. */
    RAREST_IF_REFUSED_MS = 60 * 1000,
    DOUBLINGS_MAX = 12,
    REFUSALS_MAX = 3,
    SAME_PASS_MS = 1000,
    /* Power's own lag is its warm-up, which the condition waits for. */
    KEY_LAG_MAX_MS = 1000,
};

struct readings {
    const struct subject *subject;
    int held_group;
    time_us key_at;
    struct reading items[];
};

static int count_of(const struct readings *readings)
{
    return readings->subject->profile->property_count;
}

static const struct property *property_of(const struct readings *readings, int property)
{
    return subject_property(readings->subject, property);
}

static time_us interval_of(const struct readings *readings, int property)
{
    int poll_ms = readings->subject->settings->properties[property].poll_ms;
    return poll_ms ? from_ms(poll_ms) : NEVER;
}

struct readings *readings_new(const struct subject *subject)
{
    struct readings *readings =
        memory_new(sizeof *readings + (size_t)subject->profile->property_count * sizeof(struct reading));
    *readings = (struct readings){.subject = subject, .held_group = NO_INDEX, .key_at = NEVER};
    for (int i = 0; i < count_of(readings); i++)
        readings->items[i].read_at = UNASKED;
    return readings;
}

void readings_free(struct readings *readings)
{
    free(readings);
}

void readings_adopt(struct readings *readings, time_us now)
{
    for (int i = 0; i < count_of(readings); i++) {
        readings->items[i].is_watched = false;
        if (interval_of(readings, i) != NEVER)
            readings->items[i].due_at = earlier(readings->items[i].due_at, now + interval_of(readings, i));
    }
}

const struct reading *readings_of(const struct readings *readings, int property)
{
    return &readings->items[property];
}

bool readings_is_refused(const struct reading *reading)
{
    return reading->refusals == REFUSALS_MAX;
}

bool readings_show_standby(const struct readings *readings)
{
    int power = readings->subject->profile->power;
    return power != NO_INDEX && readings->items[power].value.known &&
           readings->items[power].value.fields[0] == SWITCH_OFF;
}

time_us readings_settled_at(const struct readings *readings, int property)
{
    return readings->key_at == NEVER
               ? 0
               : readings->key_at + from_ms(earlier(property_of(readings, property)->confirm_ms, KEY_LAG_MAX_MS));
}

static void publish(struct readings *readings, int property)
{
    readings->items[property].is_publishable = true;
    subject_tell(readings->subject, (struct engine_event){.kind = ENGINE_VALUE, .property = property});
}

static void give_up(struct readings *readings, int property)
{
    if (!readings->items[property].is_publishable && device_has_state(readings->subject->settings, property))
        publish(readings, property);
}

void readings_give_up(struct readings *readings)
{
    for (int i = 0; i < count_of(readings); i++)
        if (!property_of(readings, i)->derived)
            give_up(readings, i);
}

/* Whether that changed a value that the device had given. */
static bool replace(struct readings *readings, int property, const struct value *value, time_us asked_at)
{
    struct reading *reading = &readings->items[property];
    bool changed = !value_equal(&reading->value, value), had_answered = reading->has_answered;
    reading->value = *value;
    reading->has_answered = true;
    if (changed || !had_answered)
        publish(readings, property);
    if (reading->is_watched)
        subject_tell(readings->subject,
                     (struct engine_event){.kind = ENGINE_READING, .property = property, .at = asked_at});
    return changed && had_answered;
}

void readings_derive(struct readings *readings, int property, struct value value, time_us asked_at)
{
    struct reading *reading = &readings->items[property];
    if (asked_at == UNASKED && reading->has_answered && value_equal(&reading->value, &value))
        return;
    reading->read_at = later(reading->read_at, asked_at);
    replace(readings, property, &value, asked_at);
}

void readings_assume(struct readings *readings, int property, int32_t value)
{
    readings->items[property].value = value_of(value);
}

void readings_restart(struct readings *readings, time_us now)
{
    for (struct reading *reading = readings->items; reading < readings->items + count_of(readings); reading++) {
        reading->was_asked = false;
        reading->failures = 0;
        reading->transit = TRANSIT_NONE;
        reading->due_at = now;
    }
}

void readings_expire(struct readings *readings, time_us now)
{
    for (struct reading *reading = readings->items; reading < readings->items + count_of(readings); reading++)
        if (reading->has_answered || reading->failures < 2)
            reading->due_at = earlier(reading->due_at, now);
}

void readings_unsettle(struct readings *readings, time_us now)
{
    readings->key_at = now;
    readings_expire(readings, now);
}

void readings_doubt(struct readings *readings, int property, time_us since)
{
    const struct profile *profile = readings->subject->profile;
    if (property_of(readings, property)->kind == KIND_GROUP)
        readings->items[property].read_at = since;
    for (int i = 0; i < profile_field_count(profile, property); i++) {
        struct reading *field = &readings->items[profile_field(profile, property, i)];
        if (field->read_at < since)
            field->due_at = earlier(field->due_at, since);
    }
}

/* The property that is read to learn this one. */
static struct reading *source_of(struct readings *readings, int property)
{
    return &readings->items[property_of(readings, property)->derived ? property_of(readings, property)->same_read
                                                                     : property];
}

void readings_hurry(struct readings *readings, int property)
{
    source_of(readings, property)->due_at = HURRIED;
}

void readings_watch(struct readings *readings, int property)
{
    readings->items[property].is_watched = source_of(readings, property)->is_watched = true;
}

void readings_hold_group(struct readings *readings, int group)
{
    readings->held_group = group;
}

void readings_update_group(struct readings *readings, int group)
{
    const struct property *property = property_of(readings, group);
    struct value value = {.known = true};
    for (int i = 0; i < property->field_count; i++) {
        value.known &= readings->items[property->fields[i]].value.known;
        value.fields[i] = readings->items[property->fields[i]].value.fields[0];
    }
    if (value.known || readings->items[group].has_answered)
        replace(readings, group, &value, UNASKED);
    else
        give_up(readings, group);
}

/* A group's read_at is the time from which its fields must have been read for them to belong together. */
static bool is_whole(const struct readings *readings, int group)
{
    const struct property *property = property_of(readings, group);
    for (int i = 0; i < property->field_count; i++) {
        const struct reading *field = &readings->items[property->fields[i]];
        if (!field->is_publishable || (field->has_answered && field->read_at < readings->items[group].read_at))
            return false;
    }
    return true;
}

/* Fields are read one by one, so a group is published only when it cannot be a mix of old and new. */
static void follow_field(struct readings *readings, int property, bool changed)
{
    int group = property_of(readings, property)->group;
    if (group == NO_INDEX || group == readings->held_group || !is_whole(readings, group))
        return;
    /* A change in the last field of a pass that has only just begun needs no further pass. */
    if (changed && readings->items[group].read_at < readings->items[property].read_at - from_ms(SAME_PASS_MS))
        readings_doubt(readings, group, readings->items[property].read_at);
    else
        readings_update_group(readings, group);
}

static void log_unknown_code(struct readings *readings, int property, const char *raw)
{
    uint64_t code = hash_text(HASH_START, raw);
    if (readings->items[property].logged_code == code || !*raw)
        return;
    readings->items[property].logged_code = code;
    log_warning("%s: the profile has no %s value for the device's \"%s\"", readings->subject->settings->name,
                property_of(readings, property)->name, raw);
}

static time_us next_due(const struct readings *readings, int property, time_us asked_at, time_us now)
{
    time_us interval = interval_of(readings, property), was_due_at = readings->items[property].due_at;
    time_us from = asked_at == UNASKED ? now : asked_at, settled_at = readings_settled_at(readings, property);
    /* An interval that the user asked for does not grow by each wait for the line. */
    if (readings->subject->settings->properties[property].has_own_poll && was_due_at <= from &&
        from - was_due_at < interval / 2)
        from = was_due_at;
    return earlier(interval == NEVER ? NEVER : from + interval,
                   asked_at != UNASKED && asked_at < settled_at ? settled_at : NEVER);
}

/* What failed while the device was off, or refused everything, may well answer now. */
static void forgive_failures(struct readings *readings, time_us now)
{
    for (struct reading *reading = readings->items; reading < readings->items + count_of(readings); reading++) {
        if (reading->failures)
            reading->due_at = earlier(reading->due_at, now);
        reading->failures = 0;
    }
}

void readings_store(struct readings *readings, const struct report *report, const char *raw, time_us asked_at,
                    time_us now)
{
    int index = report->property;
    struct reading *reading = &readings->items[index];
    bool was_standby = readings_show_standby(readings);
    if (index == readings->subject->profile->probe && reading->refusals)
        forgive_failures(readings, now);
    reading->transit = report->transit;
    reading->was_asked = true;
    reading->failures = reading->refusals = 0;
    if (report->transit && !report->value.known) {
        reading->due_at = now + earlier(interval_of(readings, index), from_ms(RETRY_MS));
        give_up(readings, index);
        return;
    }
    if (!report->value.known)
        log_unknown_code(readings, index, raw);
    time_us due_at = next_due(readings, index, asked_at, now);
    bool changed = replace(readings, index, &report->value, asked_at);
    if (readings_show_standby(readings))
        readings_give_up(readings);
    else if (was_standby)
        forgive_failures(readings, now);
    if (changed && property_of(readings, index)->context)
        readings_expire(readings, now);
    reading->read_at = later(reading->read_at, asked_at);
    reading->due_at = due_at;
    follow_field(readings, index, changed);
}

void readings_note_asked(struct readings *readings, int property)
{
    readings->items[property].was_asked = true;
}

/* A device that refuses everything gets one line in the log, not one for each property. */
static bool is_first_to_be_refused(const struct readings *readings, int property)
{
    for (int i = 0; i < count_of(readings); i++)
        if (i != property && readings_is_refused(&readings->items[i]) && readings->items[i].has_answered)
            return false;
    return true;
}

static void count_refusal(struct readings *readings, int property, const char *refusal, time_us now)
{
    struct reading *reading = &readings->items[property];
    if (readings_is_refused(reading) || ++reading->refusals < REFUSALS_MAX)
        return;
    int power = readings->subject->profile->power;
    if (is_first_to_be_refused(readings, property) &&
        (power == NO_INDEX || power == property || !readings_is_refused(&readings->items[power])))
        log_warning("%s: %s is unknown, as its read is refused: %s", readings->subject->settings->name,
                    property_of(readings, property)->name, refusal);
    reading->transit = TRANSIT_NONE;
    if (!reading->has_answered)
        publish(readings, property);
    else if (replace(readings, property, &(struct value){0}, UNASKED) && property_of(readings, property)->context)
        readings_expire(readings, now);
}

void readings_fail(struct readings *readings, int property, const char *refusal, time_us now)
{
    struct reading *reading = &readings->items[property];
    time_us interval = interval_of(readings, property);
    if (reading->failures < DOUBLINGS_MAX)
        reading->failures++;
    if (refusal)
        count_refusal(readings, property, refusal, now);
    if (reading->failures == 1 || (refusal && reading->refusals < REFUSALS_MAX))
        reading->due_at = now + earlier(interval, from_ms(RETRY_MS));
    else if (interval == NEVER)
        reading->due_at = NEVER;
    else if (reading->has_answered || property == readings->subject->profile->probe)
        reading->due_at = now + interval;
    else
        reading->due_at = now + later(interval, earlier(interval << (reading->failures - 1),
                                                        from_ms(refusal ? RAREST_IF_REFUSED_MS : RAREST_MS)));
    give_up(readings, property);
    follow_field(readings, property, false);
}
