#include "av2mqtt/engine/gets.h"

/* The gets that are ahead of every write. */
static struct command *next_get(const struct parts *parts, const struct command *after)
{
    struct command *next = queue_next_command(parts->queue, after);
    return next && command_is_get(next) ? next : NULL;
}

static int unread_field(const struct parts *parts, const struct command *command, int property)
{
    const struct profile *profile = parts->subject->profile;
    for (int i = 0; i < profile_field_count(profile, property); i++) {
        int field = profile_field(profile, property, i);
        time_us since = field == property ? command->reads_from
                                          : later(command->reads_from, readings_of(parts->readings, property)->read_at);
        if (readings_of(parts->readings, field)->read_at < since)
            return profile->properties[field].derived ? profile->properties[field].same_read : field;
    }
    return NO_INDEX;
}

static int next_of_command(const struct parts *parts, const struct command *command)
{
    int next = NO_INDEX;
    for (int i = command->item_count - 1; i >= 0; i--) {
        const struct item *item = &command->items[i];
        int field = item->status == STATUS_PENDING ? unread_field(parts, command, item->change.property) : NO_INDEX;
        if (field == NO_INDEX)
            continue;
        /* Power goes first: in standby the rest is not worth asking. */
        if (field == parts->subject->profile->power)
            return field;
        next = field;
    }
    return next;
}

int gets_next(const struct parts *parts, bool *is_for_all)
{
    int next = NO_INDEX;
    for (const struct command *get = next_get(parts, NULL); get; get = next_get(parts, get)) {
        int property = next == NO_INDEX || get->kind == COMMAND_GET ? next_of_command(parts, get) : NO_INDEX;
        if (property == NO_INDEX)
            continue;
        next = property;
        *is_for_all = get->kind == COMMAND_GET_ALL;
        if (!*is_for_all)
            break;
    }
    return next;
}

static void resolve(const struct parts *parts, struct command *get)
{
    bool is_asleep = get->kind == COMMAND_GET_ALL && readings_show_standby(parts->readings) &&
                     unread_field(parts, get, parts->subject->profile->power) == NO_INDEX;
    for (struct item *item = get->items; item < get->items + get->item_count; item++) {
        int property = item->change.property;
        if (item->status != STATUS_PENDING)
            continue;
        if (unread_field(parts, get, property) == NO_INDEX) {
            item->has_value = true;
            item->value = readings_of(parts->readings, property)->value;
            subject_tell(parts->subject, (struct engine_event){.kind = ENGINE_VALUE, .property = property});
            item_end(item, STATUS_OK, NULL);
        } else if (is_asleep) {
            item->omitted = true;
            item_end(item, STATUS_OK, NULL);
        }
    }
}

void gets_resolve(const struct parts *parts, time_us now)
{
    for (struct command *get = next_get(parts, NULL), *next; get; get = next) {
        next = next_get(parts, get);
        resolve(parts, get);
        queue_conclude(parts->queue, get, now);
    }
}

void gets_fail(const struct parts *parts, int property, time_us asked_at, const struct outcome *outcome, time_us now)
{
    const struct profile *profile = parts->subject->profile;
    for (struct command *get = next_get(parts, NULL), *next; get; get = next) {
        next = next_get(parts, get);
        for (struct item *item = get->items; item < get->items + get->item_count && get->reads_from <= asked_at; item++)
            if (item->status == STATUS_PENDING &&
                (profile->properties[item->change.property].same_read == profile->properties[property].same_read ||
                 item->change.property == profile_target(profile, property)))
                item_end(item, outcome_failure(outcome), outcome->error);
        queue_conclude(parts->queue, get, now);
    }
}
