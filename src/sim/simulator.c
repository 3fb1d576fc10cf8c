/* A line and the devices on it. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/drivers/driver.h"
#include "av2mqtt/sim/control.h"

#include <stdlib.h>
#include <string.h>

enum { UNITS_MAX = 256 };

struct simulator {
    struct unit *units[UNITS_MAX];
    int unit_count;
    struct unit *chosen;
    struct cable in;
    struct sim_line line;
    struct replay *replay; /* in place of the units, or NULL */
};

struct simulator *simulator_new(struct sim_observer observer)
{
    struct simulator *simulator = memory_new(sizeof *simulator);
    simulator->line.observer = observer;
    return simulator;
}

void simulator_free(struct simulator *simulator)
{
    for (int i = 0; i < simulator->unit_count; i++) {
        unit_end(simulator->units[i]);
        free(simulator->units[i]);
    }
    free(simulator);
}

void simulator_add(struct simulator *simulator, const struct device_settings *device)
{
    if (simulator->unit_count == UNITS_MAX)
        return;
    const struct driver *driver = device->profile->driver;
    const struct model *model = driver == &kramer_driver    ? &kramer_model
                                : driver == &ledsync_driver ? &ledsync_model
                                                            : &generic_model;
    struct unit *unit = simulator->units[simulator->unit_count] = memory_new(sizeof *unit);
    simulator->in.byte_time = simulator->line.out.byte_time = line_wire_time(&device->port.format, 1000) / 1000;
    unit_start(unit, model, &simulator->line, simulator->unit_count++, device);
}

void simulator_hand_over(struct simulator *simulator, struct replay *replay)
{
    simulator->replay = replay;
}

void simulator_rebind(struct simulator *simulator, const struct device_settings *device)
{
    simulator->units[0]->device = device;
    simulator->units[0]->profile = device->profile;
}

void simulator_connect(struct simulator *simulator, time_us now)
{
    struct unit *unit = simulator->units[0];
    if (simulator->replay)
        replay_connect(simulator->replay, now);
    if (simulator->replay || !unit || !unit->model->connected || !unit->profile->logs_in)
        return;
    simulator_cut(simulator);
    unit->input_length = 0;
    unit->model->connected(unit, now);
}

void simulator_receive(struct simulator *simulator, const uint8_t *bytes, size_t length, time_us now)
{
    if (simulator->replay)
        replay_receive(simulator->replay, bytes, length, now);
    for (size_t i = 0; i < length && !simulator->replay; i++)
        cable_put(&simulator->in, (struct cable_byte){.byte = bytes[i], .ends_burst = i + 1 == length, .at = now});
}

static void deliver(struct unit *unit, uint8_t byte, bool is_last, time_us at, time_us byte_time)
{
    if (at < unit->booted_at)
        return;
    if (at - unit->frame_end > from_ms(300))
        unit->input_length = 0;
    if (unit->input_length == UNIT_INPUT_MAX)
        memmove(unit->input, unit->input + UNIT_INPUT_MAX / 2, unit->input_length = UNIT_INPUT_MAX / 2);
    if (!unit->input_length)
        unit->frame_start = at - byte_time;
    unit->frame_end = at;
    unit->input[unit->input_length++] = byte;
    unit->input[unit->input_length] = 0;
    unit->model->take(unit, is_last);
}

time_us simulator_run(struct simulator *simulator, time_us now, struct buffer *out)
{
    struct cable *in = &simulator->in;
    if (simulator->replay)
        return replay_run(simulator->replay, now, out);
    while (cable_byte_end(in) <= now) {
        struct cable_byte next = cable_take(in);
        for (int i = 0; i < simulator->unit_count; i++)
            deliver(simulator->units[i], next.byte, next.ends_burst, next.at, in->byte_time);
    }
    while (cable_burst_end(&simulator->line.out) <= now)
        buffer_add_byte(out, cable_take(&simulator->line.out).byte);
    return earlier(cable_burst_end(in), cable_burst_end(&simulator->line.out));
}

void simulator_cut(struct simulator *simulator)
{
    cable_clear(&simulator->in);
    cable_clear(&simulator->line.out);
    for (int i = 0; i < simulator->unit_count; i++)
        simulator->units[i]->replied_until = 0;
}

static bool choose(struct simulator *simulator, const char *text, struct buffer *error)
{
    int address = NO_INDEX;
    text_to_int(text, 0, INT32_MAX, &address);
    for (int i = 0; i < simulator->unit_count; i++) {
        if (simulator->units[i]->profile->shape.address == address) {
            simulator->chosen = simulator->units[i];
            return true;
        }
    }
    buffer_add_text(error, "no device on this line has that address");
    return false;
}

bool simulator_control(struct simulator *simulator, const char *line, time_us now, struct buffer *error)
{
    char *copy = memory_text(line), *rest = text_trim(copy);
    const char *word = text_take_word(&rest);
    bool done = true;
    if (text_same(word, "address"))
        done = choose(simulator, rest, error);
    else
        for (int i = 0; i < simulator->unit_count && done && *word; i++)
            if (!simulator->chosen || simulator->chosen == simulator->units[i])
                done = control_apply(simulator->units[i], word, rest, now, error);
    free(copy);
    return done;
}

struct value simulator_value(struct simulator *simulator, int position, int property, time_us now)
{
    return unit_value(simulator->units[position], property, now);
}
