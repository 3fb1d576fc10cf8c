#include "av2mqtt/hub/reloads.h"

#include "av2mqtt/base/log.h"
#include "av2mqtt/base/text.h"

#include <stdlib.h>
#include <string.h>

static const char ASKED[] = "reloading", STOPPED[] = "the gateway stopped";

struct reloads {
    struct link waiting, running;
    int caller_count;
    bool is_stopped;
    char *error;
};

struct reloads *reloads_new(void)
{
    struct reloads *reloads = memory_new(sizeof *reloads);
    list_init(&reloads->waiting);
    list_init(&reloads->running);
    return reloads;
}

void reloads_free(struct reloads *reloads)
{
    free(reloads->error);
    free(reloads);
}

static void answer_all(struct reloads *reloads, struct link *callers, enum status status, const char *error,
                       time_us now)
{
    for (struct link *link; (link = list_take(callers)); reloads->caller_count--)
        results_send_unlogged(
            CONTAINER(link, struct caller, link), NO_INDEX,
            summary_of(status, ASKED, error, json_pack("{so}", "reload", summary_outcome(status, NULL))), now);
}

void reloads_request(struct reloads *reloads, struct caller *caller, time_us now)
{
    if (reloads->is_stopped) {
        results_send(caller, NO_INDEX, summary_of(STATUS_CANCELLED, ASKED, STOPPED, NULL), now);
    } else if (reloads->caller_count >= WAITING_COMMANDS_MAX) {
        results_send(caller, NO_INDEX, summary_of(STATUS_BUSY, ASKED, "256 reloads are already waiting", NULL), now);
    } else {
        reloads->caller_count++;
        list_append(&reloads->waiting, &caller->link);
    }
}

bool reloads_are_wanted(const struct reloads *reloads)
{
    return !list_empty(&reloads->waiting);
}

/* Gives the lines as UTF-8, which file names need not be. The caller frees them. */
static char *log_lines(enum log_level level, const char *lines)
{
    struct buffer text = {0};
    while (*lines) {
        size_t length = strcspn(lines, "\n");
        log_write(level, "%.*s", (int)length, lines);
        buffer_add_text(&text, text.length ? "\n" : "");
        (utf8_valid(lines, length) ? buffer_add : buffer_add_escaped)(&text, lines, length);
        lines += length + (lines[length] != '\0');
    }
    return buffer_take(&text);
}

struct settings *reloads_admit(struct reloads *reloads, const struct settings *present, struct settings *loaded,
                               const struct problems *problems, time_us now)
{
    LIST_EACH (at, &reloads->waiting)
        list_append(&reloads->running, at);
    free(reloads->error);
    reloads->error = NULL;
    /* The last will, and the record of what to clear, both hang on these two. */
    if (loaded && text_same(loaded->base_topic, present->base_topic) && text_same(loaded->gateway, present->gateway)) {
        free(log_lines(LOG_LEVEL_INFO, buffer_text(&problems->lines)));
        return loaded;
    }
    log_error("the configuration was not reloaded, and the old one stays in force:");
    reloads->error = log_lines(LOG_LEVEL_ERROR, loaded ? "a new base_topic or gateway name needs a restart"
                                                       : buffer_text(&problems->lines));
    settings_free(loaded);
    answer_all(reloads, &reloads->running, STATUS_INVALID, reloads->error, now);
    return NULL;
}

void reloads_succeed(struct reloads *reloads, time_us now)
{
    log_info("the configuration was reloaded");
    answer_all(reloads, &reloads->running, STATUS_OK, NULL, now);
}

void reloads_stop(struct reloads *reloads, time_us now)
{
    reloads->is_stopped = true;
    answer_all(reloads, &reloads->running, STATUS_CANCELLED, STOPPED, now);
    answer_all(reloads, &reloads->waiting, STATUS_CANCELLED, STOPPED, now);
}

const char *reloads_error(const struct reloads *reloads)
{
    return reloads->error;
}
