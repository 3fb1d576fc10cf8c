#include "av2mqtt/verify/examiner.h"

#include "av2mqtt/engine/engine.h"

#include <stdlib.h>
#include <string.h>

enum {
    /* Time for a port to come back, or for a login. */
    AWAY_MS = 10 * 1000,
    /* No read needs more exchanges. It bounds one on a connection that closes again and again. */
    READ_EXCHANGES_MAX = 16,
};

struct examiner {
    struct engine *engine;
    struct port_opener opener;
    struct recorder *recorder;
    /* Two, so that the next device can join the line before the last one leaves it. */
    struct device_settings devices[2];
    struct settings alone[2];
    int turns;

    enum { IDLE, LISTENING, WAITING, ASKING } state;
    time_us starts_at;
    struct command *command;
    bool has_ended;
    int exchanges;
    const char *given_up; /* why, if the read is to be withdrawn */

    struct check result;
    struct check_bytes frames, heard; /* the first, of the exchange under way */
    struct report *reports;
    int report_count;
};

static struct device_settings *device_of(struct examiner *examiner)
{
    return &examiner->devices[examiner->turns % 2];
}

static enum grade grade_of(const struct exchange_report *exchange, size_t heard, const struct report *report)
{
    if (!exchange->answer || exchange->answer->verdict == VERDICT_SILENCE)
        return heard ? GRADE_GARBLED : GRADE_SILENT;
    if (exchange->answer->verdict == VERDICT_REFUSED)
        return GRADE_REFUSED;
    if (exchange->answer->verdict != VERDICT_VALUE || !report)
        return GRADE_GARBLED;
    return report->value.known || report->transit ? GRADE_WORKS : GRADE_UNKNOWN_CODE;
}

const struct report *examiner_report(const struct examiner *examiner, int property)
{
    for (int i = 0; i < examiner->report_count; i++)
        if (examiner->reports[i].property == property)
            return &examiner->reports[i];
    return NULL;
}

static void note_bytes(struct examiner *examiner, const struct engine_event *event)
{
    check_bytes_add(&examiner->result.sent, examiner->frames.data, examiner->frames.length);
    check_bytes_add(&examiner->result.received, event->bytes, event->length);
    examiner->result.round_trip = later(examiner->result.round_trip, event->exchange->round_trip);
}

static void take_answer_to_read(struct examiner *examiner, const struct engine_event *event)
{
    const struct answer *answer = event->exchange->answer;
    note_bytes(examiner, event);
    examiner->report_count = answer && answer->verdict == VERDICT_VALUE ? answer->report_count : 0;
    for (int i = 0; i < examiner->report_count; i++)
        examiner->reports[i] = answer->reports[i];
    const struct report *report = examiner_report(examiner, examiner->result.report.property);
    if (report)
        examiner->result.report = *report;
    examiner->result.grade = grade_of(event->exchange, event->length, report);
}

static void take_exchange(struct examiner *examiner, const struct engine_event *event)
{
    const struct request *request = event->exchange->request;
    const struct answer *answer = event->exchange->answer;
    bool is_own = request->property == examiner->result.report.property;
    if (examiner->state != ASKING || examiner->has_ended || request->kind == REQUEST_LOGIN)
        return;
    if (!command_is_get(examiner->command)) {
        if (is_own && (request->kind == REQUEST_WRITE || request->kind == REQUEST_STEP) && !examiner->exchanges++)
            note_bytes(examiner, event);
    } else if (request->kind == REQUEST_GREET && answer &&
               (answer->verdict == VERDICT_SILENCE || answer->verdict == VERDICT_GARBLED)) {
        take_answer_to_read(examiner, event);
        examiner->given_up = "no answer to the greeting";
    } else if (request->kind == REQUEST_READ && is_own) {
        take_answer_to_read(examiner, event);
        if (++examiner->exchanges > READ_EXCHANGES_MAX)
            examiner->given_up = "the connection closes at each request";
    }
}

static void on_event(void *context, const struct engine_event *event)
{
    struct examiner *examiner = context;
    if (event->kind == ENGINE_SENT) {
        check_bytes_add(&examiner->frames, event->bytes, event->length);
        if (examiner->recorder)
            recorder_take_sent(examiner->recorder, event->bytes, event->length, event->at);
    } else if (event->kind == ENGINE_RECEIVED) {
        check_bytes_add(&examiner->heard, event->bytes, event->length);
        if (examiner->recorder)
            recorder_take_received(examiner->recorder, event->bytes, event->length, event->at);
    } else if (event->kind == ENGINE_EXCHANGED) {
        take_exchange(examiner, event);
        examiner->frames.length = 0;
    }
}

static enum grade grade_of_write(enum status status, bool was_sent)
{
    if (status == STATUS_OK || status == STATUS_MISMATCH)
        return status == STATUS_OK ? GRADE_WORKS : GRADE_IGNORED;
    return !was_sent ? GRADE_UNTRIED : status == STATUS_REFUSED ? GRADE_REFUSED : GRADE_SILENT;
}

static void on_done(struct command *command, time_us now)
{
    struct examiner *examiner = command->sender;
    const struct item *item = command->items;
    (void)now;
    examiner->has_ended = true;
    if (examiner->recorder)
        recorder_take_result(examiner->recorder, item);
    if (command_is_get(command))
        return;
    examiner->result.grade = grade_of_write(item->status, examiner->exchanges);
    if (item->has_value)
        examiner->result.report.value = item->value;
}

static struct port *open_port(void *context, const struct device_settings *device, struct port_listener listener,
                              time_us now)
{
    struct examiner *examiner = context;
    if (examiner->recorder)
        recorder_take_connect(examiner->recorder, now);
    return examiner->opener.open(examiner->opener.context, device, listener, now);
}

static void take_device(struct examiner *examiner, const struct device_settings *device)
{
    struct device_settings *own = device_of(examiner);
    *own = *device;
    own->is_examined = true;
    own->silent_standby = false; /* silence is to be shown as silence */
    own->poll_ms = 0;
    own->command_ttl_ms = AWAY_MS;
    own->fingerprint = (uint64_t)examiner->turns;
    examiner->alone[examiner->turns % 2] = (struct settings){.devices = own, .device_count = 1};
}

struct examiner *examiner_new(const struct device_settings *device, struct port_opener opener,
                              struct recorder *recorder, time_us now)
{
    struct examiner *examiner = memory_new(sizeof *examiner);
    examiner->opener = opener;
    examiner->recorder = recorder;
    examiner->reports = memory_new((size_t)device->profile->property_count * sizeof(struct report));
    take_device(examiner, device);
    examiner->engine = engine_new(examiner->alone, (struct port_opener){examiner, open_port},
                                  (struct engine_listener){examiner, on_event}, now);
    engine_show_frames(examiner->engine, true);
    return examiner;
}

void examiner_free(struct examiner *examiner)
{
    engine_free(examiner->engine);
    if (examiner->command)
        command_free(examiner->command);
    free(examiner->reports);
    free(examiner);
}

void examiner_turn_to(struct examiner *examiner, const struct device_settings *device, time_us now)
{
    struct settings both = {.devices = examiner->devices, .device_count = 2};
    examiner->turns++;
    take_device(examiner, device);
    engine_switch(examiner->engine, &both, now);
    engine_switch(examiner->engine, &examiner->alone[examiner->turns % 2], now);
}

void examiner_set_timing(struct examiner *examiner, int gap_ms, int timeout_ms)
{
    struct device_settings *device = device_of(examiner);
    device->gap_ms = gap_ms;
    device->timeout_ms = timeout_ms;
    device->command_ttl_ms = AWAY_MS + 2 * timeout_ms;
}

void examiner_listen(struct examiner *examiner, time_us until)
{
    examiner->state = LISTENING;
    examiner->starts_at = until;
    examiner->result = (struct check){0};
    examiner->heard.length = 0;
    examiner->report_count = examiner->exchanges = 0;
    examiner->has_ended = false;
    examiner->given_up = NULL;
}

static void prepare(struct examiner *examiner, enum command_kind kind, struct change change, time_us at)
{
    examiner_listen(examiner, at);
    examiner->state = WAITING;
    examiner->result.report.property = change.property;
    examiner->command = command_new(kind, &change, 1);
    examiner->command->sender = examiner;
    examiner->command->done = on_done;
}

void examiner_read(struct examiner *examiner, int property, time_us at)
{
    prepare(examiner, COMMAND_GET, (struct change){.property = property, .operation = OPERATION_READ}, at);
}

void examiner_write(struct examiner *examiner, int property, int32_t value, time_us at)
{
    prepare(examiner, COMMAND_SET, change_to(property, value), at);
}

time_us examiner_run(struct examiner *examiner, time_us now)
{
    if (examiner->state == LISTENING && now >= examiner->starts_at)
        examiner->state = IDLE;
    if (examiner->state == WAITING && now >= examiner->starts_at) {
        examiner->state = ASKING;
        if (examiner->recorder)
            recorder_take_command(examiner->recorder, &examiner->command->items->change);
        engine_submit(examiner->engine, 0, examiner->command, now);
    }
    time_us wake_at = engine_run(examiner->engine, now);
    if (examiner->state == ASKING && examiner->given_up && !examiner->has_ended) {
        engine_withdraw(examiner->engine, 0, examiner->command, STATUS_OFFLINE, examiner->given_up, now);
        wake_at = now;
    }
    if (examiner->state == ASKING && examiner->has_ended) {
        examiner->state = IDLE;
        command_free(examiner->command);
        examiner->command = NULL;
    }
    return examiner->state == LISTENING || examiner->state == WAITING ? earlier(wake_at, examiner->starts_at) : wake_at;
}

const struct check *examiner_result(const struct examiner *examiner)
{
    return examiner->state == IDLE ? &examiner->result : NULL;
}

const struct check_bytes *examiner_heard(const struct examiner *examiner)
{
    return &examiner->heard;
}

const char *examiner_port_failure(const struct examiner *examiner, bool *was_denied)
{
    return engine_port_failure(examiner->engine, 0, was_denied);
}
