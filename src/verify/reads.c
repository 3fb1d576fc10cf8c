#include "av2mqtt/verify/reads.h"

#include <stdlib.h>

enum {
    /* No device is known to need a longer gap. */
    LONG_GAP_MS = 800,
    SHORTEST_RAISED_GAP_MS = 50,
    /* Before giving a device up: the profile may be wrong about one property, or about several. */
    SILENT_PROPERTIES_MAX = 2,
    GARBLED_PROPERTIES_MAX = 6,
    WITNESS_TRIES = 2,
};

enum read_errand {
    STEP_FIRST,
    STEP_WITNESS, /* after a silence: does the device still answer what it has answered before? */
    STEP_CALM,    /* a second try, after a long gap */
    STEP_BRISK,   /* that worked: at which gap does it? */
};

struct reads {
    struct findings *findings;
    struct examiner *examiner;
    enum read_errand step;
    int witness; /* a property that was answered, or NO_INDEX */
    int witness_misses, unanswered;
    bool has_heard, raised_gap;
};

static void ask(struct reads *reads, enum read_errand step, time_us now)
{
    const struct findings *findings = reads->findings;
    /* A reply that is only late has shown itself at the first try. */
    bool is_patient = step != STEP_CALM || reads->witness == NO_INDEX;
    int pause_ms = step == STEP_CALM ? LONG_GAP_MS : step == STEP_BRISK && reads->raised_gap ? findings->gap_ms : 0;
    reads->step = step;
    examiner_set_timing(reads->examiner, findings->gap_ms,
                        is_patient ? findings_patient_timeout_ms(findings) : findings_safe_timeout_ms(findings));
    examiner_read(reads->examiner, step == STEP_WITNESS ? reads->witness : findings->current, now + from_ms(pause_ms));
}

static bool is_due(const struct findings *findings, int property)
{
    return findings_can_read(findings, property) && findings->of[property].is_wanted &&
           findings->of[property].read.grade == GRADE_UNTRIED;
}

/* Power goes first, wanted or not: in standby the rest would only seem to fail. */
static bool ask_next(struct reads *reads, time_us now)
{
    struct findings *findings = reads->findings;
    const struct profile *profile = findings->device->profile;
    int next = NO_INDEX, due = 0;
    for (int i = profile->property_count - 1; i >= 0; i--) {
        next = is_due(findings, i) ? i : next;
        due += is_due(findings, i);
    }
    findings->total = (int)later(findings->total, due);
    findings->done = findings->total - due;
    findings->current = findings->of[profile->probe].read.grade == GRADE_UNTRIED ? profile->probe : next;
    reads->raised_gap = false;
    if (findings->current != NO_INDEX)
        ask(reads, STEP_FIRST, now);
    return findings->current != NO_INDEX;
}

struct reads *reads_new(struct findings *findings, struct examiner *examiner, time_us now)
{
    struct reads *reads = memory_new(sizeof *reads);
    *reads = (struct reads){.findings = findings, .examiner = examiner, .witness = NO_INDEX};
    ask_next(reads, now);
    return reads;
}

void reads_free(struct reads *reads)
{
    free(reads);
}

static void note(struct findings *findings, const struct check *result, const struct report *report, bool is_slow)
{
    struct check *read = &findings->of[report->property].read;
    *read = *result;
    read->report = *report;
    read->grade = !report->value.known && !report->transit ? GRADE_UNKNOWN_CODE : is_slow ? GRADE_SLOW : GRADE_WORKS;
}

/* One reply may answer for several properties. */
static void take_value(struct reads *reads, const struct check *result)
{
    struct findings *findings = reads->findings;
    const struct device_settings *device = findings->device;
    const struct property *properties = device->profile->properties;
    /* The timeout counts from the request's last bit. */
    time_us waited = result->round_trip - line_wire_time(&device->port.format, result->sent.length);
    bool is_slow = reads->raised_gap || waited > from_ms(device->timeout_ms);
    note(findings, result, &result->report, is_slow);
    for (int i = 0; i < device->profile->property_count; i++) {
        const struct report *report = examiner_report(reads->examiner, i);
        if (report && is_due(findings, i) && properties[i].same_read == properties[findings->current].same_read)
            note(findings, result, report, is_slow);
    }
}

static bool halt(struct reads *reads, enum halt why)
{
    reads->findings->halt = why;
    return false;
}

static bool move_on(struct reads *reads, time_us now)
{
    const struct findings *findings = reads->findings;
    const struct check *read = &findings->of[findings->current].read;
    const struct report *report = &read->report;
    if (findings->current == findings->device->profile->power && check_has_value(read) &&
        (report->transit || (report->value.known && report->value.fields[0] == SWITCH_OFF)))
        return halt(reads, HALT_NOT_ON);
    if (reads->witness != NO_INDEX)
        return ask_next(reads, now);
    if (++reads->unanswered < (reads->has_heard ? GARBLED_PROPERTIES_MAX : SILENT_PROPERTIES_MAX) &&
        ask_next(reads, now))
        return true;
    return halt(reads, reads->has_heard ? HALT_NONSENSE : HALT_SILENCE);
}

static bool take_first(struct reads *reads, const struct check *result, time_us now)
{
    struct findings *findings = reads->findings;
    if (check_has_value(result)) {
        take_value(reads, result);
        return move_on(reads, now);
    }
    findings->of[findings->current].read = *result;
    if (reads->witness == NO_INDEX && reads->unanswered)
        return move_on(reads, now);
    reads->witness_misses = 0;
    ask(reads, result->grade == GRADE_SILENT && reads->witness != NO_INDEX ? STEP_WITNESS : STEP_CALM, now);
    return true;
}

static bool take_witness(struct reads *reads, const struct check *result, time_us now)
{
    if (!check_was_answered(result) && ++reads->witness_misses == WITNESS_TRIES) {
        reads->findings->of[reads->findings->current].read = (struct check){0};
        return halt(reads, HALT_FELL_SILENT);
    }
    ask(reads, check_was_answered(result) ? STEP_CALM : STEP_WITNESS, now);
    return true;
}

static bool take_calm(struct reads *reads, const struct check *result, time_us now)
{
    if (check_has_value(result)) {
        take_value(reads, result);
        ask(reads, STEP_BRISK, now);
        return true;
    }
    if (result->grade != GRADE_SILENT)
        reads->findings->of[reads->findings->current].read = *result;
    return move_on(reads, now);
}

static bool take_brisk(struct reads *reads, const struct check *result, time_us now)
{
    struct findings *findings = reads->findings;
    struct check *read = &findings->of[findings->current].read;
    if (check_has_value(result)) {
        findings->lost_reads += !reads->raised_gap;
        take_value(reads, result);
        return move_on(reads, now);
    }
    if (findings->gap_ms >= LONG_GAP_MS) {
        read->grade = read->grade == GRADE_WORKS ? GRADE_SLOW : read->grade;
        return move_on(reads, now);
    }
    findings->gap_ms = (int)earlier(LONG_GAP_MS, later(SHORTEST_RAISED_GAP_MS, 2 * (int64_t)findings->gap_ms));
    reads->raised_gap = true;
    ask(reads, STEP_BRISK, now);
    return true;
}

bool reads_continue(struct reads *reads, const struct check *result, time_us now)
{
    static bool (*const takers[])(struct reads *, const struct check *, time_us) = {
        [STEP_FIRST] = take_first, [STEP_WITNESS] = take_witness, [STEP_CALM] = take_calm, [STEP_BRISK] = take_brisk};
    if (result->grade == GRADE_UNTRIED)
        return halt(reads, reads->witness == NO_INDEX ? HALT_SILENCE : HALT_FELL_SILENT);
    reads->has_heard |= result->received.length > 0;
    reads->findings->slowest = later(reads->findings->slowest, result->round_trip);
    if (reads->witness == NO_INDEX && check_was_answered(result))
        reads->witness = reads->findings->current;
    return takers[reads->step](reads, result, now);
}
