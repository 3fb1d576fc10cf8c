#include "av2mqtt/hub/results.h"

#include "av2mqtt/base/log.h"

#include <stdlib.h>
#include <string.h>

enum { LOG_SPACING_MS = 1000 };

struct results {
    const struct settings *settings;
    const struct audience *audience;
    time_us *next_log_at; /* the gateway's, and then each device's */
};

void results_switch(struct results *results, const struct settings *next)
{
    free(results->next_log_at);
    results->next_log_at = memory_new((size_t)(next->device_count + 1) * sizeof(time_us));
    results->settings = next;
}

struct results *results_new(const struct settings *settings, const struct audience *audience)
{
    struct results *results = memory_new(sizeof *results);
    results->audience = audience;
    results_switch(results, settings);
    return results;
}

void results_free(struct results *results)
{
    free(results->next_log_at);
    free(results);
}

struct caller *caller_new(struct results *results, const struct call *call, time_us now)
{
    struct caller *caller = memory_new(sizeof *caller);
    *caller = (struct caller){
        .results = results, .from = call ? call->from : NULL, .token = call ? call->token : NULL, .asked_at = now};
    return caller;
}

/* One sentence for people. The list of what is allowed is left to `error`. */
static json_t *message_of(const char *label, const struct summary *summary)
{
    const char *why = buffer_text(summary->why.length ? &summary->why : &summary->error);
    const char *list = strstr(why, " allowed: ");
    int length = (int)(list && list > why ? (size_t)(list - why) - (list[-1] == ';') : strlen(why));
    return json_sprintf("%s: %s failed: %.*s", label, buffer_text(&summary->asked), length, why);
}

/* `label` is that of whatever failed. */
static void send(struct caller *caller, int device, const char *label, struct summary summary, time_us now)
{
    const char *error = summary.error.length ? summary.error.data : NULL;
    json_t *message = status_is_failure(summary.status) ? message_of(label, &summary) : NULL;
    json_t *result = json_pack("{ss ss* so* sI}", "status", status_name(summary.status), "error", error, "message",
                               message, "elapsed_ms", (json_int_t)((now - caller->asked_at) / 1000));
    json_object_update(result, summary.details);
    char *members = json_finish(result);
    struct buffer text = {0};
    if (caller->id)
        buffer_printf(&text, "{\"id\":%s,", caller->id);
    buffer_add_text(&text, members + (caller->id != NULL));
    audience_tell(caller->results->audience,
                  (struct news){NEWS_RESULT, device, .at = now, .bytes = text.data, .length = text.length,
                                .status = summary.status, .token = caller->token},
                  caller->from);
    buffer_free(&text);
    free(members);
    summary_free(&summary);
    free(caller->id);
    free(caller);
}

void results_send_unlogged(struct caller *caller, int device, struct summary summary, time_us now)
{
    const struct settings *settings = caller->results->settings;
    send(caller, device, device == NO_INDEX ? settings->gateway_label : settings->devices[device].label, summary, now);
}

void results_send(struct caller *caller, int device, struct summary summary, time_us now)
{
    time_us *next_log_at = &caller->results->next_log_at[device + 1];
    /* A flood of failures must not fill the log. */
    if (status_is_failure(summary.status) && now >= *next_log_at) {
        *next_log_at = now + from_ms(LOG_SPACING_MS);
        log_warning("%s: %s: %.300s", settings_name_of(caller->results->settings, device), status_name(summary.status),
                    buffer_text(&summary.error));
    }
    results_send_unlogged(caller, device, summary, now);
}

void results_of_command(struct command *command, time_us now)
{
    struct caller *caller = command->sender;
    results_send(caller, command->device,
                 summary_of_command(&caller->results->settings->devices[command->device], command), now);
    command_free(command);
}

void results_of_scene(struct results *results, const struct scene_report *report, time_us now)
{
    const struct scene *scene = &results->settings->scenes[report->scene];
    struct summary summary = summary_of_scene(results->settings, report);
    char *label = text_format("Scene %s", scene->label);
    if (status_is_failure(summary.status))
        log_warning("scene %s: %s: %s", scene->name, status_name(summary.status), buffer_text(&summary.error));
    send(report->caller ? report->caller : caller_new(results, NULL, now - report->elapsed), NO_INDEX, label, summary,
         now);
    free(label);
}
