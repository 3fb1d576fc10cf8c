#include "soak/referee.h"

#include "av2mqtt/base/text.h"
#include "av2mqtt/hub/json.h"
#include "av2mqtt/model/topic.h"

#include <stdio.h>

enum { OUTSTANDING_MAX = 4096, OWNERS_MAX = 8 };

struct expected {
    int id, owner; /* its device's index plus one; 0 for the gateway */
    enum target target;
    int value;
    bool sent, gives_way; /* a get of everything, to later commands */
    time_us asked_at, sent_at;
};

struct pace {
    time_us free_at;
    int sequence_at;
    time_us sequence_opened_at;
};

static struct {
    unsigned seed;
    int commands, next_id, count;
    struct expected outstanding[OUTSTANDING_MAX];
    struct pace paces[RIG_LINES_MAX];
    time_us progress_at[OWNERS_MAX]; /* when its oldest command became that */
    char last_status[16];
    json_t *tally;
    long frames;
} referee;

void referee_broken(const char *promise, const char *detail)
{
    printf("BROKEN at %.3f s: %s: %s\nReplay it, with a trace, by: SOAK_TRACE_FROM=SECONDS soak %u 1 %d\n",
           (double)rig.now / 1e6, promise, detail, referee.seed, referee.commands);
    fflush(stdout);
    _Exit(EXIT_FAILURE);
}

static bool is_oldest(int at, bool among_all)
{
    for (int i = 0; i < at; i++)
        if (referee.outstanding[i].owner == referee.outstanding[at].owner &&
            (among_all || !referee.outstanding[i].gives_way))
            return false;
    return true;
}

int referee_expect(const char *topic, enum target target, int value)
{
    struct own_topic own;
    if (referee.count == OUTSTANDING_MAX || !topic_split(rig.hardware, topic, &own))
        referee_broken("one result for each command", "too many have none");
    referee.outstanding[referee.count++] = (struct expected){.id = ++referee.next_id,
                                                             .owner = own.device + 1,
                                                             .target = target,
                                                             .value = value,
                                                             .gives_way = text_same(own.rest, "get"),
                                                             .asked_at = rig.now};
    if (is_oldest(referee.count - 1, true))
        referee.progress_at[own.device + 1] = rig.now;
    *referee.last_status = '\0';
    return referee.next_id;
}

const char *referee_last_status(void)
{
    return *referee.last_status ? referee.last_status : NULL;
}

void referee_forget(void)
{
    referee.count = 0;
}

void referee_check_progress(void)
{
    for (int i = 0; i < referee.count; i++) {
        int owner = referee.outstanding[i].owner;
        const char *name = settings_name_of(rig.hardware, owner - 1);
        /* A projector may have to cool down and then warm up. A scene waits behind whole queues. */
        int limit_s = !owner ? 900 : text_same(name, "beamer") ? 330 : 90;
        if (rig.now - referee.progress_at[owner] > from_ms(1000 * (int64_t)limit_s))
            referee_broken("no command starves", text_format("%d, for %s", referee.outstanding[i].id, name));
    }
}

/* A result waits while the broker is away. A key frame that left after the command had ended was a later one's. */
static void pass_on_late_frame(struct expected *command, json_t *result)
{
    int elapsed_ms = (int)json_integer_value(json_object_get(result, "elapsed_ms"));
    if (command->target != TARGET_KEY || !command->sent ||
        command->sent_at <= command->asked_at + from_ms(elapsed_ms + 1))
        return;
    time_us sent_at = command->sent_at;
    for (struct expected *next = command + 1; next < referee.outstanding + referee.count; next++) {
        if (next->target != TARGET_KEY || next->value != command->value)
            continue;
        struct expected before = *next;
        next->sent = true;
        next->sent_at = sent_at;
        if (!before.sent) {
            command->sent = false;
            return;
        }
        sent_at = before.sent_at;
    }
    referee_broken("nothing runs after its result", "a key");
}

static void on_result(const char *topic, json_t *result)
{
    int id = (int)json_integer_value(json_object_get(result, "id")), at = 0;
    const char *status = json_string_value(json_object_get(result, "status"));
    while (at < referee.count && referee.outstanding[at].id != id)
        at++;
    if (at == referee.count)
        referee_broken("one result for each command", topic);
    struct expected *command = &referee.outstanding[at];
    pass_on_late_frame(command, result);
    bool claims_unsent = text_same(status, "offline") || text_same(status, "busy") || text_same(status, "cancelled");
    if (command->target == TARGET_KEY && (command->sent ? claims_unsent : text_same(status, "ok")))
        referee_broken("a result tells the truth", status);
    if (is_oldest(at, false))
        referee.progress_at[command->owner] = rig.now;
    if (id == referee.next_id)
        snprintf(referee.last_status, sizeof referee.last_status, "%s", status);
    memmove(&referee.outstanding[at], &referee.outstanding[at + 1], (size_t)(--referee.count - at) * sizeof *command);
    json_object_set_new(referee.tally, status,
                        json_integer(json_integer_value(json_object_get(referee.tally, status)) + 1));
}

/* Every write must belong to a command that has no result yet. Scenes write only values that no other command does. */
static void claim(enum target target, int value, bool by_scene, const char *frame)
{
    for (int i = 0; i < referee.count; i++) {
        struct expected *command = &referee.outstanding[i];
        if (by_scene && command->target == TARGET_SCENE)
            return;
        if (command->target != target || (command->value != value && command->value != ANY_VALUE) ||
            (target == TARGET_KEY && command->sent))
            continue;
        command->sent = true;
        command->sent_at = rig.now;
        return;
    }
    referee_broken(target == TARGET_KEY ? "no key is sent twice, or after its result" : "nothing runs after its result",
                   frame);
}

static void check_scaler_frame(const char *frame)
{
    static const struct {
        const char *start;
        enum target target;
        int scene_value;
    } writes[] = {
        {"Y 0 ", TARGET_KEY, -1},    {"Y 1 16 ", TARGET_BRIGHTNESS, 127}, {"Y 1 34 ", TARGET_VOLUME, -1},
        {"Y 3 0 ", TARGET_INPUT, 9}, {"Y 6 0 ", TARGET_POWER, 1},
    };
    for (int i = 0; i < COUNT(writes); i++) {
        if (!text_starts(frame, writes[i].start))
            continue;
        int value = (int)strtol(frame + strlen(writes[i].start), NULL, 10);
        claim(writes[i].target, value, value == writes[i].scene_value, frame);
        return;
    }
    if (!strchr("2478", frame[2]))
        referee_broken("nothing is sent that nobody asked for", frame);
}

/* Gives the silence that must follow. */
static int check_wall_frame(const struct rig_line *line, struct pace *pace, const char *frame)
{
    static const char *const sequence[] = {"zzan", "zzan", "zzan", "zzaaa", "zzaea", "zzaba", "zzafa", "zzah", "zzao"};
    if (pace->sequence_opened_at != line->opened_at)
        pace->sequence_at = 0;
    pace->sequence_opened_at = line->opened_at;
    if (text_starts(frame, "zzr"))
        claim(TARGET_WALL_LEVEL, 'i' - frame[7], frame[7] == 'a', frame);
    if (pace->sequence_at == 3 && text_starts(frame, "zzr")) {
        pace->sequence_at = COUNT(sequence) - 1;
    } else if (text_starts(frame, sequence[pace->sequence_at])) {
        if (pace->sequence_at >= 3 && pace->sequence_at < COUNT(sequence) - 1)
            claim(TARGET_WINDOW, ANY_VALUE, true, frame);
        pace->sequence_at = (pace->sequence_at + 1) % COUNT(sequence);
    } else if (pace->sequence_at ||
               !(text_starts(frame, "zzap") || text_starts(frame, "zzr") || text_starts(frame, "zzao"))) {
        referee_broken("a sequence is atomic", frame);
    }
    return text_starts(frame, "zzap") || text_starts(frame, "zzan") ? 20 : 100;
}

static void on_frame(const struct rig_line *line, const char *frame)
{
    struct pace *pace = &referee.paces[line - rig.lines];
    bool is_wall = text_starts(frame, "zz"), in_sequence = pace->sequence_at;
    int gap_ms = is_wall ? 20 : 50, silence_ms = gap_ms;
    time_us wire = is_wall ? 20833 : (time_us)(line->binary ? (strlen(frame) + 1) / 3 : strlen(frame) - 1) * 1041;
    referee.frames++;
    /* A reply may arrive while a slow write is being handed over, which nobody can help. */
    if (rig.now < pace->free_at ||
        (!in_sequence && line->drain_at == NEVER && rig.now < line->received_at + from_ms(gap_ms)))
        referee_broken("no frame is early", frame);
    if (is_wall)
        silence_ms = check_wall_frame(line, pace, frame);
    else if (line == rig_line("vp724"))
        check_scaler_frame(frame);
    else if (text_starts(frame, "PWR O") || text_starts(frame, "ka 01 0") ||
             (text_starts(frame, "AA 11") && text_starts(frame + 9, "01")))
        claim(TARGET_OTHER_POWER,
              text_starts(frame, "PWR ON") || text_starts(frame, "ka 01 01") ||
                  (line->binary && text_starts(frame + 12, "01")),
              false, frame);
    else if (line->binary && text_starts(frame + 9, "01"))
        claim(frame[7] == '1' ? TARGET_LEFT : TARGET_RIGHT, (int)strtol(frame + 12, NULL, 16), false, frame);
    pace->free_at = rig.now + wire + from_ms(silence_ms);
}

void referee_start(unsigned seed, int commands)
{
    json_decref(referee.tally);
    memset(&referee, 0, sizeof referee);
    referee.seed = seed;
    referee.commands = commands;
    referee.tally = json_object();
    rig.on_frame = on_frame;
    rig.on_result = on_result;
}

static const char *retained(const char *device, const char *ending)
{
    char topic[96];
    snprintf(topic, sizeof topic, "av/%s/%s", device, ending);
    return rig_retained(topic);
}

void referee_check_retained(const char *promise, const char *device, const char *ending, const char *expected)
{
    if (!text_same(retained(device, ending), expected))
        referee_broken(promise, text_format("%s %s is %s, not %s", device, ending, retained(device, ending), expected));
}

void referee_check_power(const char *device, const char *standby)
{
    static const char PROMISE[] = "power is the device's";
    bool is_on = text_same(rig_held(device, "power"), "ON");
    bool may_be_unexplained =
        !is_on && !rig.hardware->devices[settings_find_device(rig.hardware, device, NULL)].silent_standby;
    if (may_be_unexplained && text_same(standby, "silent") && text_same(retained(device, "availability"), "offline")) {
        referee_check_retained(PROMISE, device, "state/power_state", "None");
        return;
    }
    bool is_unknown = !is_on && text_same(standby, "refuse") && text_same(retained(device, "state/power"), "None");
    referee_check_retained(PROMISE, device, "availability", "online");
    referee_check_retained(PROMISE, device, "state/power", is_on ? "ON" : is_unknown ? "None" : "OFF");
    referee_check_retained(PROMISE, device, "state/power_state", is_on ? "on" : is_unknown ? "None" : "standby");
}

void referee_check_calm(void)
{
    if (referee.count)
        referee_broken("one result for each command", text_format("%d has none", referee.outstanding[0].id));
    for (const struct device_settings *device = rig.hardware->devices;
         device < rig.hardware->devices + rig.hardware->device_count; device++) {
        referee_check_retained("state equals the device's", device->name, "availability", "online");
        for (int i = 0; i < device->profile->property_count; i++) {
            const struct property *property = &device->profile->properties[i];
            char *ending = text_format("state/%s", property->name);
            if (property->get)
                referee_check_retained("state equals the device's", device->name, ending,
                                       rig_held(device->name, property->name));
            free(ending);
        }
    }
}

void referee_print_tally(void)
{
    char *tally = json_finish(json_incref(referee.tally));
    printf("seed %u: %d commands, %ld frames, %.1f hours: %s\n", referee.seed, referee.next_id, referee.frames,
           (double)rig.now / 3.6e9, tally);
    free(tally);
}
