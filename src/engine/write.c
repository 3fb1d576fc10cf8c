/* The way of one write: fresh reads where it depends on the present value, the write, and its read-back. */
#include "av2mqtt/engine/internal.h"
#include "av2mqtt/model/spelling.h"

#include <stdlib.h>

enum { LAG_PACE_MS = 100, READ_TRIES = 2 };

bool write_is_under_way(const struct device *device)
{
    return !list_empty(&device->work.batch);
}

static struct item *item_at(struct link *link)
{
    return CONTAINER(link, struct item, link);
}

static unsigned all_fields(const struct device *device)
{
    return (1U << profile_field_count(device->profile, device->work.target)) - 1;
}

static struct reading *field_reading(const struct device *device, int field)
{
    return &device->readings[profile_field(device->profile, device->work.target, field)];
}

static bool agrees(const struct device *device, int field)
{
    struct value wanted = value_of(device->work.wanted.fields[field]);
    return value_equal(&wanted, &field_reading(device, field)->value);
}

static bool all_agree(const struct device *device)
{
    for (int i = 0; i < profile_field_count(device->profile, device->work.target); i++)
        if (!agrees(device, i))
            return false;
    return true;
}

static struct task *read_field(struct device *device, unsigned fields, time_us now)
{
    struct work *work = &device->work;
    int field = __builtin_ctz(fields), property = profile_field(device->profile, work->target, field);
    struct value expected =
        write_is_under_way(device) ? value_of(work->wanted.fields[field]) : field_reading(device, field)->value;
    if (!work->task.under_way || work->task.request.property != property)
        task_begin(&work->task, (struct request){.kind = REQUEST_READ, .property = property, .value = expected}, now);
    work->task.is_probe = property == device->profile->probe;
    return &work->task;
}

static void end_with_value(struct device *device, struct item *item, time_us now)
{
    item->has_value = true;
    item->value = device->readings[item->change.property].value;
    if (change_is_met(&item->change, &item->value)) {
        queue_end_item(device, item, STATUS_OK, NULL, now);
        return;
    }
    struct buffer error = {0};
    buffer_printf(&error, "the device holds %s = ", device_property(device, item->change.property)->name);
    spelling_format(device->settings, item->change.property, &item->value, &error);
    queue_end_item(device, item, STATUS_MISMATCH, error.data, now);
    buffer_free(&error);
}

/* With STATUS_PENDING, each item is judged by the values that were read. */
static void end_batch(struct device *device, enum status status, const char *error, time_us now)
{
    struct work *work = &device->work;
    if (device_property(device, work->target)->kind == KIND_GROUP && device->settings->feedback) {
        if (status == STATUS_PENDING)
            readings_update_group(device, work->target);
        /* The sequence may have been cut, and its closing frame with it. */
        else
            device->needs_greeting = device->profile->greets;
    }
    if (status != STATUS_PENDING)
        readings_doubt(device, work->target, now);
    LIST_EACH (at, &work->batch) {
        struct item *item = item_at(at);
        struct change wide = change_widen(device->profile, &item->change);
        if (!change_is_met(&wide, &work->wanted))
            queue_supersede(device, item, now);
        else if (status == STATUS_PENDING)
            end_with_value(device, item, now);
        else
            queue_end_item(device, item, status, error, now);
    }
    work->target = NO_INDEX;
    work->task.under_way = false;
    line_wake(device->line);
}

void write_abandon(struct device *device, const char *why, time_us now)
{
    if (write_is_under_way(device)) {
        char *error = text_format("sent, but not confirmed: %s", why);
        end_batch(device, STATUS_TIMEOUT, error, now);
        free(error);
    }
    device->work.target = NO_INDEX;
}

static struct task *send(struct device *device, time_us now)
{
    struct work *work = &device->work;
    const struct property *property = device_property(device, work->target);
    work->was_repeated = work->must_repeat;
    work->must_repeat = false;
    work->confirmed = 0;
    work->silences = 0;
    work->lag_until = NEVER;
    task_begin(
        &work->task,
        (struct request){
            .kind = REQUEST_WRITE, .property = work->target, .value = work->wanted, .repeated = work->was_repeated},
        now);
    /* With no read-back to fall back on, the acknowledgement gets the time of a save. */
    if (!property->readable && property_busy_ms(property, work->wanted.fields[0]))
        work->task.extra_timeout_ms = device->profile->busy_ms;
    /* Half of a value from before the write is of no use. */
    if (device->poll.request.kind == REQUEST_READ)
        device->poll.under_way = false;
    spell_after_write(device, &work->task.request, now);
    return &work->task;
}

/* The waiting item after `item` that can go into the same write: only sets of one group do. */
static struct item *next_in_batch(struct device *device, struct item *item)
{
    if (device_property(device, device->work.target)->kind != KIND_GROUP || item->change.operation != OPERATION_SET)
        return NULL;
    for (struct link *at = item->link.next; at != &device->writes && !queue_is_barrier(device, item_at(at));
         at = at->next)
        if (profile_target(device->profile, item_at(at)->change.property) == device->work.target)
            return item_at(at)->change.operation == OPERATION_SET ? item_at(at) : NULL;
    return NULL;
}

struct intent {
    struct value wanted;
    unsigned given;   /* the fields of `wanted` that do not depend on the device */
    bool only_scenes; /* so a value that is right already is not written */
};

static struct intent gather(struct device *device, struct item *head)
{
    struct intent intent = {.wanted.known = true,
                            .only_scenes = device->presence == PRESENCE_PRESENT &&
                                           device_has_state(device->settings, device->work.target)};
    for (struct item *item = head; item; item = next_in_batch(device, item)) {
        struct change wide = change_widen(device->profile, &item->change);
        intent.only_scenes &= item->command->run != NULL;
        for (int i = 0; i < FIELDS_MAX && wide.operation == OPERATION_SET; i++) {
            if (!(wide.given >> i & 1))
                continue;
            intent.given |= 1U << i;
            intent.wanted.fields[i] = wide.fields[i];
        }
    }
    return intent;
}

/* Turns a toggle or a relative change into a set, now that the present value is known. */
static void make_absolute(struct device *device, struct item *item, struct value *wanted)
{
    struct change *change = &item->change;
    const struct property *property = device_property(device, change->property);
    int32_t *field = &wanted->fields[__builtin_ctz(change_widen(device->profile, change).given)];
    if (change->operation == OPERATION_TOGGLE)
        *field = !*field;
    if (change->operation == OPERATION_BY)
        *field = (int32_t)later(property->minimum, earlier(property->maximum, (int64_t)*field + change->fields[0]));
    if (change->operation != OPERATION_SET)
        *change = change_to(change->property, *field);
}

static bool fill_from_device(struct device *device, struct intent *intent)
{
    for (int i = 0; i < profile_field_count(device->profile, device->work.target); i++) {
        const struct value *present = &field_reading(device, i)->value;
        if (intent->given >> i & 1)
            continue;
        if (!present->known || device->work.unreadable >> i & 1)
            return false;
        intent->wanted.fields[i] = present->fields[0];
    }
    return true;
}

static void fail_head(struct device *device, struct item *head, time_us now)
{
    bool unanswered = device->work.unreadable;
    device->work.target = NO_INDEX;
    if (!device->settings->feedback)
        queue_end_item(device, head, STATUS_INVALID, "with feedback = false, the first change must give every field",
                       now);
    else if (unanswered)
        queue_end_item(device, head, STATUS_TIMEOUT, "the present value could not be read, so nothing was written",
                       now);
    else
        queue_end_item(device, head, STATUS_INVALID, "the present value is unknown, so a change cannot start from it",
                       now);
}

/* What a scene does on its way to switching off cannot be done, and is not needed, in standby. */
static bool is_moot(const struct device *device, const struct item *item)
{
    const struct command *command = item->command;
    const struct item *last = &command->items[command->item_count - 1];
    struct value off = value_of(SWITCH_OFF);
    return command->run && item != last && device->settings->feedback && readings_show_standby(device) &&
           last->change.property == device->profile->power && change_is_met(&last->change, &off);
}

/* NULL if the head was dealt with without the line. */
static struct task *begin(struct device *device, struct item *head, time_us now)
{
    struct work *work = &device->work;
    int target = profile_target(device->profile, head->change.property);
    if (is_moot(device, head)) {
        head->omitted = true;
        queue_end_item(device, head, STATUS_OK, NULL, now);
        return NULL;
    }
    if (work->target != target) {
        work->target = target;
        work->fresh = work->unreadable = 0;
        work->silences = 0;
        work->task.under_way = work->must_repeat = false;
    }
    struct intent intent = gather(device, head);
    unsigned needed = all_fields(device) & (intent.only_scenes ? ~0U : ~intent.given) & ~work->fresh;
    if (needed && device->settings->feedback && !work->unreadable)
        return read_field(device, needed, now);
    if ((needed & ~intent.given && device->settings->feedback) || !fill_from_device(device, &intent)) {
        fail_head(device, head, now);
        return NULL;
    }
    for (struct item *item = head, *next; item; item = next) {
        next = next_in_batch(device, item);
        make_absolute(device, item, &intent.wanted);
        list_append(&work->batch, &item->link);
    }
    work->wanted = intent.wanted;
    if (!intent.only_scenes || work->unreadable || !all_agree(device))
        return send(device, now);
    end_batch(device, STATUS_PENDING, NULL, now);
    return NULL;
}

static struct item *next_head(struct device *device, time_us now)
{
    if (list_empty(&device->writes) || spell_holds_commands(device, now))
        return NULL;
    if (device->presence == PRESENCE_ABSENT)
        return queue_take_power_on(device, now);
    return device->presence == PRESENCE_PRESENT && !gets_go_first(device) ? item_at(device->writes.next) : NULL;
}

struct task *write_next(struct device *device, time_us now, time_us *wake_at)
{
    struct work *work = &device->work;
    if (!has_come(device->untouchable_until, now, wake_at))
        return NULL;
    if (write_is_under_way(device)) {
        if (!has_come(work->next_at, now, wake_at))
            return NULL;
        return work->must_repeat ? send(device, now) : read_field(device, all_fields(device) & ~work->confirmed, now);
    }
    for (struct item *head; (head = next_head(device, now));) {
        struct task *task = begin(device, head, now);
        if (task)
            return task;
    }
    return NULL;
}

static void end_unanswered(struct device *device, const struct answer *answer, time_us now)
{
    char *error = device_explain(device, answer);
    end_batch(device, answer->verdict == VERDICT_REFUSED ? STATUS_REFUSED : STATUS_TIMEOUT, error, now);
    free(error);
}

static void written(struct device *device, const struct answer *answer, time_us now)
{
    struct work *work = &device->work;
    const struct property *property = device_property(device, work->target);
    work->next_at = now;
    if (property->kind == KIND_ACTION)
        readings_expire(device, now);
    if (answer->verdict == VERDICT_REFUSED) {
        if (device->spell_started_at == work->task.started_at)
            spell_end(device, now);
        end_unanswered(device, answer, now);
    } else if (device_has_state(device->settings, work->target)) {
        /* Only the read-back counts, with or without an acknowledgement. */
    } else if (answer->verdict == VERDICT_SENT) {
        /* Kept as the base of a later change of one field; it is never published. */
        for (int i = 0; i < profile_field_count(device->profile, work->target); i++)
            field_reading(device, i)->value = value_of(work->wanted.fields[i]);
        end_batch(device, STATUS_SENT, NULL, now);
    } else if (answer->verdict == VERDICT_ACK) {
        end_batch(device, STATUS_OK, NULL, now);
    } else {
        end_unanswered(device, answer, now);
    }
}

static void read_back(struct device *device, int field, time_us now)
{
    struct work *work = &device->work;
    const struct property *property = device_property(device, work->target);
    work->lag_until = earlier(work->lag_until, now + from_ms(property->confirm_ms));
    if (!agrees(device, field) && now < work->lag_until) {
        work->next_at = earlier(work->lag_until,
                                spell_is_on(device, now) ? spell_next_try(device, now) : now + from_ms(LAG_PACE_MS));
        return;
    }
    work->confirmed |= 1U << field;
    if (work->confirmed != all_fields(device))
        return;
    work->must_repeat = !all_agree(device) && device->profile->driver->repeats_writes && !work->was_repeated &&
                        device->stop_by == NEVER;
    if (!work->must_repeat)
        end_batch(device, STATUS_PENDING, NULL, now);
}

void write_answered(struct device *device, const struct answer *answer, time_us now)
{
    struct work *work = &device->work;
    if (work->target == NO_INDEX)
        return;
    if (work->task.request.kind == REQUEST_WRITE) {
        written(device, answer, now);
        return;
    }
    int field = __builtin_ctz(
        change_widen(device->profile, &(struct change){.property = work->task.request.property, .given = 1}).given);
    if (answer->verdict == VERDICT_VALUE) {
        work->silences = 0;
        if (write_is_under_way(device))
            read_back(device, field, now);
        else
            work->fresh |= 1U << field;
    } else if (spell_is_on(device, now) &&
               (write_is_under_way(device) || device->readings[work->task.request.property].answered)) {
        work->next_at = spell_next_try(device, now);
        work->silences = READ_TRIES - 1;
    } else if (++work->silences >= READ_TRIES || answer->verdict == VERDICT_REFUSED) {
        if (write_is_under_way(device))
            end_unanswered(device, answer, now);
        else
            work->unreadable |= 1U << field;
    }
}
