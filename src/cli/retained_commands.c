#include "av2mqtt/cli/retained_commands.h"

#include "av2mqtt/base/log.h"
#include "av2mqtt/base/text.h"
#include "av2mqtt/model/topic.h"

#include <stdlib.h>

enum {
    /* A live message does not show whether it was retained too, so the broker is asked once a run of them is over. */
    QUIET_MS = 500,
    DELAY_MAX_MS = 5000,
    /* Under 3.1.1 a broker may hang up on a publish that it forbids, and would do so after every connect. */
    TRIES_MAX = 3,
    UNCONFIRMED_MAX = 1024,
};

/* A topic whose clearing has not come back from the broker yet. */
struct unconfirmed {
    uint64_t topic_hash;
    int tries;
};

struct retained_commands {
    struct mqtt *mqtt;
    struct watch *timer;
    char *filters[2]; /* to ask for: of sets, and of raw requests; each may be NULL */
    time_us ask_by;
    struct unconfirmed *unconfirmed;
    int unconfirmed_count;
    bool has_logged;
};

static void on_timer(void *context, int unused)
{
    struct retained_commands *commands = context;
    (void)unused;
    char **filter = &commands->filters[!commands->filters[0]];
    mqtt_ask_for_retained(commands->mqtt, *filter);
    free(*filter);
    *filter = NULL;
    /* The connection takes one such wish at a time. */
    if (commands->filters[1])
        watch_set_timer(commands->timer, loop_now() + from_ms(QUIET_MS));
}

struct retained_commands *retained_commands_new(struct loop *loop, struct mqtt *mqtt)
{
    struct retained_commands *commands = memory_new(sizeof *commands);
    commands->mqtt = mqtt;
    commands->timer = loop_watch_timer(loop, on_timer, commands);
    return commands;
}

void retained_commands_free(struct retained_commands *commands)
{
    watch_close(commands->timer);
    free(commands->filters[0]);
    free(commands->filters[1]);
    free(commands->unconfirmed);
    free(commands);
}

static struct unconfirmed *find(const struct retained_commands *commands, uint64_t topic_hash)
{
    for (int i = 0; i < commands->unconfirmed_count; i++)
        if (commands->unconfirmed[i].topic_hash == topic_hash)
            return &commands->unconfirmed[i];
    return NULL;
}

static void ask_later(struct retained_commands *commands, const struct settings *settings, bool is_raw, time_us now)
{
    if (!commands->filters[0] && !commands->filters[1])
        commands->ask_by = now + from_ms(DELAY_MAX_MS);
    if (!commands->filters[is_raw])
        commands->filters[is_raw] = text_format("%s/+/%s", settings->base_topic, is_raw ? "raw" : "set/#");
    watch_set_timer(commands->timer, earlier(now + from_ms(QUIET_MS), commands->ask_by));
}

static void clear(struct retained_commands *commands, const char *topic)
{
    uint64_t topic_hash = hash_text(HASH_START, topic);
    struct unconfirmed *entry = find(commands, topic_hash);
    if (!entry && commands->unconfirmed_count == UNCONFIRMED_MAX)
        return;
    if (!entry) {
        commands->unconfirmed =
            memory_resize(commands->unconfirmed, (size_t)++commands->unconfirmed_count * sizeof *entry);
        entry = &commands->unconfirmed[commands->unconfirmed_count - 1];
        *entry = (struct unconfirmed){topic_hash, 0};
    }
    if (entry->tries > TRIES_MAX)
        return;
    struct buffer shown = {0};
    buffer_add_quoted(&shown, topic);
    if (entry->tries++ == TRIES_MAX) {
        log_warning("the retained command on %s cannot be cleared; check the broker's access list", shown.data);
    } else {
        if (!commands->has_logged)
            log_info("clearing a retained command on %s, and any others; publish commands without retain", shown.data);
        commands->has_logged = true;
        mqtt_publish(commands->mqtt, message_new(memory_text(topic), memory_text(""), true));
    }
    buffer_free(&shown);
}

void retained_commands_see(struct retained_commands *commands, const struct settings *settings,
                           const struct message *message, time_us now)
{
    struct own_topic own;
    /* A get only reads, and the empty message that would clear it is a get itself. */
    if (!topic_split(settings, message->topic, &own) || !(topic_after(own.rest, "set") || text_same(own.rest, "raw")))
        return;
    if (!message->length) {
        struct unconfirmed *entry = find(commands, hash_text(HASH_START, message->topic));
        if (entry)
            *entry = commands->unconfirmed[--commands->unconfirmed_count];
    } else if (message->retained) {
        clear(commands, message->topic);
    } else {
        ask_later(commands, settings, text_same(own.rest, "raw"), now);
    }
}
