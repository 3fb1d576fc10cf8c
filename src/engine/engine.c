/* The engine as a whole: its devices and lines, and their way from one configuration to the next. */
#include "av2mqtt/engine/engine.h"

#include "av2mqtt/engine/line.h"

#include <stdlib.h>

struct member {
    struct device *device;
    struct line *line;
};

struct engine {
    const struct settings *settings;
    struct port_opener opener;
    struct engine_listener listener;
    bool shows_frames;
    struct member *members; /* one for each device of the settings */
    struct line **lines;
    int line_count;
};

static const struct settings NO_SETTINGS;

static int find_same(const struct settings *in, const struct device_settings *device)
{
    for (int i = 0; in && i < in->device_count; i++)
        if (in->devices[i].fingerprint == device->fingerprint)
            return i;
    return NO_INDEX;
}

static struct line *line_for(struct engine *engine, const struct port_settings *port)
{
    for (int i = 0; i < engine->line_count; i++)
        if (port_is_shared(&line_settings(engine->lines[i])->port, port))
            return engine->lines[i];
    engine->lines = memory_resize((void *)engine->lines, (size_t)++engine->line_count * sizeof(struct line *));
    return engine->lines[engine->line_count - 1] = line_new(engine->opener, &engine->shows_frames);
}

static void free_empty_lines(struct engine *engine)
{
    int kept = 0;
    for (int i = 0; i < engine->line_count; i++) {
        if (line_settings(engine->lines[i]))
            engine->lines[kept++] = engine->lines[i];
        else
            line_free(engine->lines[i]);
    }
    engine->line_count = kept;
}

void engine_switch(struct engine *engine, const struct settings *next, time_us now)
{
    struct member *members = memory_new((size_t)next->device_count * sizeof *members);
    for (int i = 0; i < engine->settings->device_count; i++) {
        struct member member = engine->members[i];
        int index = find_same(next, &engine->settings->devices[i]);
        if (index == NO_INDEX) {
            line_remove(member.line, member.device);
            device_free(member.device);
        } else {
            members[index] = member;
            device_adopt(member.device, &next->devices[index], index, now);
        }
    }
    free(engine->members);
    engine->members = members;
    engine->settings = next;
    free_empty_lines(engine);
    for (int i = 0; i < next->device_count; i++) {
        if (!members[i].device) {
            members[i].device = device_new(&next->devices[i], i, engine->listener, now);
            members[i].line = line_for(engine, &next->devices[i].port);
            line_add(members[i].line, members[i].device, now);
        }
        line_wake(members[i].line);
    }
}

struct engine *engine_new(const struct settings *settings, struct port_opener opener, struct engine_listener listener,
                          time_us now)
{
    struct engine *engine = memory_new(sizeof *engine);
    *engine =
        (struct engine){.settings = &NO_SETTINGS, .opener = opener, .listener = listener, .members = memory_new(0)};
    engine_switch(engine, settings, now);
    return engine;
}

void engine_wind_down(struct engine *engine, const struct settings *next, time_us now)
{
    for (int i = 0; i < engine->settings->device_count; i++) {
        if (find_same(next, &engine->settings->devices[i]) != NO_INDEX)
            continue;
        device_wind_down(engine->members[i].device, now + from_ms(WIND_DOWN_MS),
                         next ? "a reload changed or removed the device" : "the gateway stopped", now);
        line_wake(engine->members[i].line);
    }
}

static const struct parts *parts_of(const struct engine *engine, int device)
{
    return device_parts(engine->members[device].device);
}

bool engine_is_settled(const struct engine *engine, time_us now)
{
    for (int i = 0; i < engine->settings->device_count; i++) {
        const struct member *member = &engine->members[i];
        if (device_stop_by(member->device) != NEVER && (queue_next_command(parts_of(engine, i)->queue, NULL) ||
                                                        !line_is_clear_of(member->line, member->device, now)))
            return false;
    }
    return true;
}

void engine_cut_off(struct engine *engine)
{
    engine_wind_down(engine, NULL, 0);
    for (int i = 0; i < engine->settings->device_count; i++) {
        device_abandon_write(engine->members[i].device, "the gateway stopped", 0);
        line_cut_off(engine->members[i].line, engine->members[i].device, 0);
    }
}

void engine_free(struct engine *engine)
{
    engine_cut_off(engine);
    engine_switch(engine, &NO_SETTINGS, 0);
    free(engine->members);
    free((void *)engine->lines);
    free(engine);
}

void engine_show_frames(struct engine *engine, bool shown)
{
    engine->shows_frames = shown;
}

time_us engine_run(struct engine *engine, time_us now)
{
    time_us wake_at = NEVER;
    for (int i = 0; i < engine->line_count; i++)
        wake_at = earlier(wake_at, line_run(engine->lines[i], now));
    return wake_at;
}

void engine_submit(struct engine *engine, int device, struct command *command, time_us now)
{
    line_wake(engine->members[device].line);
    device_submit(engine->members[device].device, command, now);
}

void engine_withdraw(struct engine *engine, int device, struct command *command, enum status status, const char *error,
                     time_us now)
{
    line_wake(engine->members[device].line);
    queue_drop(parts_of(engine, device)->queue, command, status, error, now);
}

void engine_abandon_write(struct engine *engine, int device, const char *why, time_us now)
{
    const struct member *member = &engine->members[device];
    if (line_is_sending_for(member->line, member->device))
        return;
    device_abandon_write(member->device, why, now);
    line_wake(member->line);
}

void engine_watch(struct engine *engine, int device, int property)
{
    readings_watch(parts_of(engine, device)->readings, property);
}

void engine_hurry(struct engine *engine, int device, int property)
{
    readings_hurry(parts_of(engine, device)->readings, property);
    line_wake(engine->members[device].line);
}

const struct value *engine_value(const struct engine *engine, int device, int property)
{
    const struct reading *reading = readings_of(parts_of(engine, device)->readings, property);
    return reading->is_publishable ? &reading->value : NULL;
}

bool engine_value_was_read(const struct engine *engine, int device, int property)
{
    const struct reading *reading = readings_of(parts_of(engine, device)->readings, property);
    return reading->has_answered || readings_is_refused(reading);
}

bool engine_is_in_standby(const struct engine *engine, int device)
{
    return readings_show_standby(parts_of(engine, device)->readings);
}

enum availability engine_availability(const struct engine *engine, int device)
{
    return condition_availability(parts_of(engine, device)->condition);
}

const struct health *engine_health(const struct engine *engine, int device)
{
    return &parts_of(engine, device)->subject->health;
}

const char *engine_port_failure(const struct engine *engine, int device, bool *was_denied)
{
    return line_port_failure(engine->members[device].line, was_denied);
}
