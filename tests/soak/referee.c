#include "soak/referee.h"

#include "av2mqtt/base/text.h"
#include "av2mqtt/hub/json.h"

#include <stdio.h>

enum { OUTSTANDING_MAX = 4096 };

struct expected {
    int id;
    enum target target;
    int value;
    bool sent;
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
    json_t *tally;
    long frames;
} referee;

static void broken(const char *promise, const char *detail)
{
    printf("BROKEN at %.3f s: %s: %s\nReplay it with: soak %u 1 %d\n", (double)rig.now / 1e6, promise, detail,
           referee.seed, referee.commands);
    fflush(stdout);
    _Exit(EXIT_FAILURE);
}

int referee_expect(enum target target, int value)
{
    if (referee.count == OUTSTANDING_MAX)
        broken("one result for each command", "too many have none");
    referee.outstanding[referee.count++] =
        (struct expected){.id = ++referee.next_id, .target = target, .value = value, .asked_at = rig.now};
    return referee.next_id;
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
    broken("nothing runs after its result", "a key");
}

static void on_result(const char *topic, json_t *result)
{
    int id = (int)json_integer_value(json_object_get(result, "id")), at = 0;
    const char *status = json_string_value(json_object_get(result, "status"));
    while (at < referee.count && referee.outstanding[at].id != id)
        at++;
    if (at == referee.count)
        broken("one result for each command", topic);
    struct expected *command = &referee.outstanding[at];
    pass_on_late_frame(command, result);
    bool claims_unsent = text_same(status, "offline") || text_same(status, "busy") || text_same(status, "cancelled");
    if (command->target == TARGET_KEY && (command->sent ? claims_unsent : text_same(status, "ok")))
        broken("a result tells the truth", status);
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
    broken(target == TARGET_KEY ? "no key is sent twice, or after its result" : "nothing runs after its result", frame);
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
        broken("nothing is sent that nobody asked for", frame);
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
        broken("a sequence is atomic", frame);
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
        broken("no frame is early", frame);
    if (is_wall)
        silence_ms = check_wall_frame(line, pace, frame);
    else if (!line->binary)
        check_scaler_frame(frame);
    else if (text_starts(frame + 9, "01"))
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

static void check_retained(const char *device, const char *ending, const char *expected)
{
    char *topic = text_format("av/%s/%s", device, ending);
    if (!text_same(rig_retained(topic), expected))
        broken("state equals the device's", text_format("%s is %s, not %s", topic, rig_retained(topic), expected));
    free(topic);
}

void referee_check_calm(void)
{
    if (referee.count)
        broken("one result for each command", text_format("%d has none", referee.outstanding[0].id));
    for (const struct device_settings *device = rig.hardware->devices;
         device < rig.hardware->devices + rig.hardware->device_count; device++) {
        check_retained(device->name, "availability", "online");
        for (int i = 0; i < device->profile->property_count; i++) {
            const struct property *property = &device->profile->properties[i];
            char *ending = text_format("state/%s", property->name);
            if (property->get)
                check_retained(device->name, ending, rig_held(device->name, property->name));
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
