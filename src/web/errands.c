#include "av2mqtt/web/errands.h"

#include "av2mqtt/backup/backup.h"
#include "av2mqtt/backup/restore.h"
#include "av2mqtt/base/text.h"
#include "av2mqtt/hub/json.h"
#include "av2mqtt/web/everyday.h"

#include <stdlib.h>
#include <string.h>

struct errands {
    struct hub *hub;
    struct web_host host;
    struct front_end front_end;
    struct link series;
};

/* It is freed when its client has left and the hub has answered, whichever is later. */
struct errand {
    struct response *response;
    bool is_finished, exceeds_role;

    /* Of a backup or a restore, which is a series of calls. */
    struct link link;
    int device;
    struct backup *backup;
    struct restoration *restoration;
    json_t *result;
    struct buffer complaints;
    bool awaits_hub, is_outdated;
};

static void free_if_done(struct errand *errand)
{
    if (errand->is_finished && !errand->response)
        free(errand);
}

static void on_client_left(void *context)
{
    struct errand *errand = context;
    errand->response = NULL;
    free_if_done(errand);
}

static struct errand *errand_new(struct response *response)
{
    struct errand *errand = memory_new(sizeof *errand);
    errand->response = response;
    response_attach(response, (struct source){.context = errand, .end = on_client_left});
    return errand;
}

/* Takes over the answer. */
static void finish(struct errand *errand, json_t *answer)
{
    const char *status = json_string_value(json_object_get(answer, "status"));
    int code = errand->exceeds_role ? 403 : status ? response_status_for(status) : 200;
    if (errand->response)
        response_send_json(errand->response, code, json_incref(answer));
    json_decref(answer);
    list_remove(&errand->link);
    backup_free(errand->backup);
    restoration_free(errand->restoration);
    json_decref(errand->result);
    buffer_free(&errand->complaints);
    errand->is_finished = true;
    free_if_done(errand);
}

static void take_news(void *context, const struct news *news)
{
    struct errands *errands = context;
    struct errand *errand = news->kind == NEWS_RESULT ? news->token : NULL;
    if (news->kind == NEWS_RELOADED)
        LIST_EACH (at, &errands->series)
            CONTAINER(at, struct errand, link)->is_outdated = true;
    if (!errand)
        return;
    errand->result = json_loadb(news->bytes, news->length, JSON_ALLOW_NUL, NULL);
    errand->awaits_hub = false;
    if (errand->exceeds_role)
        json_object_update_new(errand->result, json_pack("{ss ss}", "status", "refused", "error",
                                                         role_too_low(&hub_settings(errands->hub)->web)));
    if (!list_linked(&errand->link))
        finish(errand, json_incref(errand->result));
}

struct errands *errands_new(struct hub *hub, struct web_host host)
{
    struct errands *errands = memory_new(sizeof *errands);
    *errands = (struct errands){.hub = hub, .host = host, .front_end = {.context = errands, .take = take_news}};
    list_init(&errands->series);
    hub_join(hub, &errands->front_end);
    return errands;
}

void errands_free(struct errands *errands)
{
    LIST_EACH (at, &errands->series)
        finish(CONTAINER(at, struct errand, link), NULL);
    free(errands);
}

static void ask(struct errands *errands, struct errand *errand, struct call call, time_us now)
{
    call.from = &errands->front_end;
    call.token = errand;
    errand->awaits_hub = true;
    hub_call(errands->hub, &call, now);
}

static bool operator_may_set(void *token, const struct device_settings *device, const struct change *change)
{
    bool covered = everyday_covers(device, change);
    ((struct errand *)token)->exceeds_role |= !covered;
    return covered;
}

void errands_call(struct errands *errands, struct call call, enum role role, struct response *response, time_us now)
{
    call.may_set = role == ROLE_TECHNICIAN ? NULL : operator_may_set;
    ask(errands, errand_new(response), call, now);
}

/* NULL, having answered, if the device is taken. */
static struct errand *start_series(struct errands *errands, int device, struct response *response)
{
    LIST_EACH (at, &errands->series) {
        if (CONTAINER(at, struct errand, link)->device == device) {
            response_refuse(response, 429, "a backup or restore of this device is under way");
            return NULL;
        }
    }
    struct errand *errand = errand_new(response);
    errand->device = device;
    list_append(&errands->series, &errand->link);
    return errand;
}

void errands_back_up(struct errands *errands, int device, struct response *response)
{
    struct errand *errand = start_series(errands, device, response);
    if (errand)
        errand->backup = backup_new(&hub_settings(errands->hub)->devices[device]);
}

/* Takes over `details`. */
static json_t *failure(const char *status, struct buffer *lines, json_t *details)
{
    json_t *answer = json_pack("{ss ss}", "status", status, "error", lines->data ? text_trim(lines->data) : "");
    json_object_update_new(answer, details);
    return answer;
}

void errands_restore(struct errands *errands, int device, const char *file, size_t length, struct response *response)
{
    static const char byte_order_mark[] = "\xef\xbb\xbf";
    struct errand *errand = start_series(errands, device, response);
    if (!errand)
        return;
    struct problems problems = {0};
    if (strlen(file) != length || !utf8_valid(file, length))
        buffer_add_text(&errand->complaints, "the backup is not UTF-8 text\n");
    else
        errand->restoration = restoration_new(&hub_settings(errands->hub)->devices[device], "backup",
                                              file + (text_starts(file, byte_order_mark) ? strlen(byte_order_mark) : 0),
                                              &problems, &errand->complaints);
    if (!errand->restoration) {
        buffer_printf(&errand->complaints, "%snothing was written", buffer_text(&problems.lines));
        finish(errand, failure("invalid", &errand->complaints, NULL));
    }
    buffer_free(&problems.lines);
}

static json_t *conclusion(const struct errands *errands, struct errand *errand)
{
    if (errand->backup && !backup_failure(errand->backup)) {
        char *created = errands->host.timestamp();
        json_t *file = backup_file(errand->backup, created);
        free(created);
        return file;
    }
    if (errand->backup)
        return failure(backup_failure(errand->backup), &errand->complaints, NULL);
    json_t *summary = restoration_summary(errand->restoration);
    if (restoration_failure(errand->restoration))
        return failure(restoration_failure(errand->restoration), &errand->complaints, summary);
    json_object_set_new(summary, "status", json_string("ok"));
    return summary;
}

static bool continue_series(struct errands *errands, struct errand *errand, time_us now)
{
    struct question question;
    if (errand->is_outdated || hub_is_stopping(errands->hub)) {
        buffer_add_text(&errand->complaints,
                        errand->is_outdated ? "the configuration was reloaded meanwhile" : "the gateway stopped");
        finish(errand, failure("cancelled", &errand->complaints,
                               errand->restoration ? restoration_summary(errand->restoration) : NULL));
        return false;
    }
    if (errand->backup ? !backup_step(errand->backup, errand->result, &question, &errand->complaints)
                       : !restoration_step(errand->restoration, errand->result, &question, &errand->complaints)) {
        finish(errand, conclusion(errands, errand));
        return false;
    }
    json_decref(errand->result);
    errand->result = NULL;
    char *payload = json_finish(question.change ? question.change : json_object());
    ask(errands, errand,
        (struct call){.verb = question.change ? VERB_SET : VERB_GET,
                      .device = errand->device,
                      .property = question.read ? question.read : "",
                      .payload = payload,
                      .length = strlen(payload)},
        now);
    free(payload);
    return true;
}

bool errands_run(struct errands *errands, time_us now)
{
    bool called = false;
    LIST_EACH (at, &errands->series) {
        struct errand *errand = CONTAINER(at, struct errand, link);
        if (!errand->awaits_hub)
            called |= continue_series(errands, errand, now);
    }
    return called;
}
