/* The wire: each byte takes its time, and reaches the host in the bursts of a UART's receive buffer. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/sim/unit.h"

#include <stdlib.h>
#include <string.h>

enum { QUEUE_MAX = 1024, BURST_MAX = 8, UNITS_MAX = 32 };

struct wire {
    struct {
        uint8_t byte;
        bool ends_burst;
        time_us at;
    } slots[QUEUE_MAX];
    unsigned first, count;
    time_us clear_at;
};

struct simulator {
    struct sim_observer observer;
    struct unit *units[UNITS_MAX];
    int unit_count;
    struct unit *chosen;
    struct wire in, out;
    time_us byte_time;
};

struct simulator *simulator_new(struct sim_observer observer)
{
    struct simulator *simulator = memory_new(sizeof *simulator);
    simulator->observer = observer;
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
    simulator->byte_time = line_wire_time(&device->port.format, 1000) / 1000;
    unit_start(simulator->units[simulator->unit_count++] = memory_new(sizeof(struct unit)), simulator, device);
}

void simulator_rebind(struct simulator *simulator, const struct device_settings *device)
{
    simulator->units[0]->device = device;
    simulator->units[0]->profile = device->profile;
}

/* A full queue overruns, as a UART does. */
static void put(struct wire *wire, uint8_t byte, bool ends_burst, time_us start, time_us byte_time)
{
    if (wire->count == QUEUE_MAX)
        return;
    unsigned slot = (wire->first + wire->count++) % QUEUE_MAX;
    wire->slots[slot].byte = byte;
    wire->slots[slot].ends_burst = ends_burst;
    wire->slots[slot].at = wire->clear_at = later(wire->clear_at, start) + byte_time;
}

static time_us burst_end(const struct wire *wire)
{
    for (unsigned i = 0; i < wire->count; i++)
        if (wire->slots[(wire->first + i) % QUEUE_MAX].ends_burst || i + 1 == wire->count)
            return wire->slots[(wire->first + i) % QUEUE_MAX].at;
    return NEVER;
}

static unsigned take(struct wire *wire)
{
    unsigned slot = wire->first;
    wire->first = (slot + 1) % QUEUE_MAX;
    wire->count--;
    return slot;
}

void unit_event(const struct unit *unit, const char *kind, const void *bytes, size_t length, time_us at)
{
    const struct sim_observer *observer = &unit->simulator->observer;
    if (!observer->event)
        return;
    struct buffer text = {0};
    bool is_frame = !text_same(kind, "set") && !text_same(kind, "state");
    if (is_frame)
        buffer_add_frame(&text, bytes, length, unit->profile->is_binary);
    else
        buffer_add(&text, bytes, length);
    observer->event(observer->context, kind, buffer_text(&text), at);
    buffer_free(&text);
}

void unit_send(struct unit *unit, const void *bytes, size_t length, time_us at)
{
    struct simulator *simulator = unit->simulator;
    time_us split = from_ms(unit->options[OPTION_SPLIT_MS]);
    if (!length || unit->options[OPTION_MUTE])
        return;
    unit_event(unit, "tx", bytes, length, later(at, simulator->out.clear_at));
    for (size_t i = 0; i < length; i++) {
        bool ends_burst = split || i % BURST_MAX == BURST_MAX - 1 || i + 1 == length;
        put(&simulator->out, ((const uint8_t *)bytes)[i], ends_burst, i ? simulator->out.clear_at + split : at,
            simulator->byte_time);
    }
    unit->replied_until = simulator->out.clear_at;
}

bool unit_reply(struct unit *unit, const void *bytes, size_t length, time_us at)
{
    static const uint8_t noise[] = {0xFF, 0x00, 0xFF};
    if (unit_spend(unit, OPTION_DROP) && !unit->options[OPTION_DROP])
        return false;
    at += from_ms(unit->options[OPTION_DELAY_MS] + unit->options[OPTION_LATE_MS]);
    unit->options[OPTION_LATE_MS] = 0;
    if (unit_spend(unit, OPTION_NOISE))
        unit_send(unit, noise, sizeof noise, at);
    unit_send(unit, bytes, length, at);
    return true;
}

void simulator_receive(struct simulator *simulator, const uint8_t *bytes, size_t length, time_us now)
{
    for (size_t i = 0; i < length; i++)
        put(&simulator->in, bytes[i], i + 1 == length, now, simulator->byte_time);
}

static void deliver(struct unit *unit, uint8_t byte, bool is_last, time_us at, time_us byte_time)
{
    if (unit->input_length == UNIT_INPUT_MAX || at - unit->frame_end > from_ms(300))
        unit->input_length = 0;
    if (!unit->input_length)
        unit->frame_start = at - byte_time;
    unit->frame_end = at;
    unit->input[unit->input_length++] = byte;
    unit->input[unit->input_length] = 0;
    unit->model->take(unit, is_last);
}

time_us simulator_run(struct simulator *simulator, time_us now, struct buffer *out)
{
    struct wire *in = &simulator->in;
    while (in->count && in->slots[in->first].at <= now) {
        unsigned slot = take(in);
        for (int i = 0; i < simulator->unit_count; i++)
            deliver(simulator->units[i], in->slots[slot].byte, in->slots[slot].ends_burst, in->slots[slot].at,
                    simulator->byte_time);
    }
    while (burst_end(&simulator->out) <= now)
        buffer_add_byte(out, simulator->out.slots[take(&simulator->out)].byte);
    return earlier(burst_end(in), burst_end(&simulator->out));
}

void simulator_cut(struct simulator *simulator)
{
    simulator->in.count = simulator->out.count = 0;
    simulator->in.clear_at = simulator->out.clear_at = 0;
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
                done = unit_control(simulator->units[i], word, rest, now, error);
    free(copy);
    return done;
}

struct value simulator_value(struct simulator *simulator, int position, int property, time_us now)
{
    return unit_value(simulator->units[position], property, now);
}
