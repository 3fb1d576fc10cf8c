#include "av2mqtt/verify/writes.h"

#include "av2mqtt/verify/moves.h"

#include <stdlib.h>

enum {
    /* For a value that lags behind its write, or a device that is saving. */
    SECOND_LOOK_MS = 2000,
    READ_TRIES = 3,
    RESTORE_TRIES = 3,
};

enum write_errand {
    STEP_BEFORE, /* a fresh read, as someone may have been at the device */
    STEP_MOVE,
    STEP_AFTER_MOVE, /* a second look, if it was not confirmed */
    STEP_RESTORE,
    STEP_AFTER_RESTORE,
    STEP_REVIEW, /* at the end: a write may have changed other values by the way */
};

struct writes {
    struct findings *findings;
    struct examiner *examiner;
    enum write_errand step;
    int position; /* among the properties; in the review it runs through them twice */
    int read_tries, restore_tries;
    bool has_written, is_reviewing;
    time_us moved_at;
};

static struct finding *current(const struct writes *writes)
{
    return &writes->findings->of[writes->findings->current];
}

static void plan(struct findings *findings, int property, const struct value *value)
{
    struct finding *finding = &findings->of[property];
    finding->spared = moves_choose(findings->device, property, value, &finding->target);
    finding->is_to_move = !finding->spared;
    finding->original = value->fields[0];
}

struct writes *writes_new(struct findings *findings, struct examiner *examiner)
{
    const struct profile *profile = findings->device->profile;
    struct writes *writes = memory_new(sizeof *writes);
    *writes = (struct writes){.findings = findings, .examiner = examiner};
    findings->done = findings->total = 0;
    for (int i = 0; i < profile->property_count; i++) {
        if (findings->of[i].is_wanted && profile->properties[i].writable)
            plan(findings, i, &findings->of[i].read.report.value);
        findings->total += findings->of[i].is_to_move;
    }
    return writes;
}

void writes_free(struct writes *writes)
{
    free(writes);
}

static bool look(struct writes *writes, enum write_errand step, time_us at)
{
    writes->step = step;
    examiner_read(writes->examiner, writes->findings->current, at);
    return true;
}

static bool set(struct writes *writes, enum write_errand step, int32_t value, time_us now)
{
    writes->step = step;
    writes->read_tries = 0;
    writes->has_written = true;
    examiner_write(writes->examiner, writes->findings->current, value, now);
    return true;
}

static bool governs_others(const struct property *property)
{
    return property->context || property->wakes;
}

/* What others depend on comes first. After a halt the user is waiting, so only what is polled fast is looked at. */
static bool is_to_review(const struct findings *findings, int property, bool is_first_round)
{
    const struct property *own = &findings->device->profile->properties[property];
    const struct finding *finding = &findings->of[property];
    return own->writable && finding->read.report.value.known && !finding->is_left_changed &&
           governs_others(own) == is_first_round && (findings->halt == HALT_NONE || own->fast || finding->write.grade);
}

static bool review_next(struct writes *writes, time_us now)
{
    struct findings *findings = writes->findings;
    int count = findings->device->profile->property_count;
    if (!writes->is_reviewing)
        writes->position = 0;
    writes->is_reviewing = true;
    while (writes->has_written && findings->halt != HALT_FELL_SILENT && writes->position < 2 * count) {
        findings->current = writes->position % count;
        if (is_to_review(findings, findings->current, writes->position++ < count))
            return look(writes, STEP_REVIEW, now);
    }
    return false;
}

static bool go_on(struct writes *writes, time_us now)
{
    struct findings *findings = writes->findings;
    writes->read_tries = writes->restore_tries = 0;
    while (!writes->is_reviewing && findings->halt == HALT_NONE &&
           writes->position < findings->device->profile->property_count) {
        findings->current = writes->position++;
        if (current(writes)->is_to_move) {
            findings->done++;
            return look(writes, STEP_BEFORE, now);
        }
    }
    return review_next(writes, now);
}

bool writes_begin(struct writes *writes, time_us now)
{
    examiner_set_timing(writes->examiner, writes->findings->gap_ms, findings_safe_timeout_ms(writes->findings));
    return go_on(writes, now);
}

static bool holds(const struct check *result, int32_t value)
{
    return result->report.value.known && result->report.value.fields[0] == value;
}

static bool give_up_restoring(struct writes *writes, const struct check *result, time_us now)
{
    current(writes)->is_left_changed = true;
    current(writes)->present = result->report.value;
    writes->findings->halt = check_was_answered(result) ? HALT_CHANGED : HALT_FELL_SILENT;
    return go_on(writes, now);
}

static bool restore(struct writes *writes, time_us now)
{
    writes->restore_tries++;
    return set(writes, STEP_RESTORE, current(writes)->original, now);
}

static bool take_before(struct writes *writes, const struct check *result, time_us now)
{
    struct findings *findings = writes->findings;
    if (!check_was_answered(result))
        findings->halt = HALT_FELL_SILENT;
    if (findings->halt != HALT_NONE)
        return go_on(writes, now);
    plan(findings, findings->current, &result->report.value);
    writes->moved_at = now;
    return current(writes)->is_to_move ? set(writes, STEP_MOVE, current(writes)->target, now) : go_on(writes, now);
}

static bool take_move(struct writes *writes, const struct check *result, time_us now)
{
    current(writes)->write = *result;
    if (result->grade == GRADE_WORKS)
        return restore(writes, now);
    return look(writes, STEP_AFTER_MOVE, result->grade == GRADE_IGNORED ? now + from_ms(SECOND_LOOK_MS) : now);
}

static bool take_after_move(struct writes *writes, const struct check *result, time_us now)
{
    struct finding *finding = current(writes);
    struct change move = change_to(writes->findings->current, finding->target);
    if (finding->write.grade == GRADE_IGNORED &&
        change_is_near(writes->findings->device->profile, &move, &result->report.value)) {
        finding->write.grade = GRADE_SLOW;
        finding->write.report = result->report;
        finding->lag_ms = (int)((now - writes->moved_at) / 1000);
    }
    /* A write that was taken may yet show, so it is undone whatever the device says now. */
    bool was_taken = finding->write.grade != GRADE_REFUSED && finding->write.grade != GRADE_UNTRIED;
    return was_taken || !holds(result, finding->original) ? restore(writes, now) : go_on(writes, now);
}

static bool take_restore(struct writes *writes, const struct check *result, time_us now)
{
    /* A device that lags shows the original value before it has moved at all. */
    if (holds(result, current(writes)->original) && current(writes)->write.grade != GRADE_IGNORED)
        return go_on(writes, now);
    return look(writes, STEP_AFTER_RESTORE, now + writes->restore_tries * from_ms(SECOND_LOOK_MS));
}

static bool take_after_restore(struct writes *writes, const struct check *result, time_us now)
{
    if (holds(result, current(writes)->original))
        return go_on(writes, now);
    return writes->restore_tries < RESTORE_TRIES ? restore(writes, now) : give_up_restoring(writes, result, now);
}

static bool take_review(struct writes *writes, const struct check *result, time_us now)
{
    struct findings *findings = writes->findings;
    struct finding *finding = current(writes);
    if (!check_was_answered(result))
        findings->halt = HALT_FELL_SILENT;
    finding->original = finding->read.report.value.fields[0];
    if (!check_has_value(result) || holds(result, finding->original))
        return go_on(writes, now);
    if (moves_may_put_back(findings->device, findings->current, finding->original))
        return restore(writes, now);
    /* On another input the other values are that input's own, and must not get this one's. */
    if (governs_others(&findings->device->profile->properties[findings->current]))
        writes->position = 2 * findings->device->profile->property_count;
    return give_up_restoring(writes, result, now);
}

bool writes_continue(struct writes *writes, const struct check *result, time_us now)
{
    static bool (*const takers[])(struct writes *, const struct check *,
                                  time_us) = {[STEP_BEFORE] = take_before,
                                              [STEP_MOVE] = take_move,
                                              [STEP_AFTER_MOVE] = take_after_move,
                                              [STEP_RESTORE] = take_restore,
                                              [STEP_AFTER_RESTORE] = take_after_restore,
                                              [STEP_REVIEW] = take_review};
    bool is_read = writes->step != STEP_MOVE && writes->step != STEP_RESTORE;
    if (is_read && result->grade != GRADE_UNTRIED && !check_has_value(result) && ++writes->read_tries < READ_TRIES)
        return look(writes, writes->step, now + from_ms(SECOND_LOOK_MS / 2));
    return takers[writes->step](writes, result, now);
}
