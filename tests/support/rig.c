#include "support/rig.h"

#include "av2mqtt/base/log.h"
#include "av2mqtt/base/text.h"
#include "av2mqtt/hub/json.h"
#include "av2mqtt/io/system.h"
#include "av2mqtt/model/topic.h"

#include <stdio.h>

enum { PATIENCE_MS = 200 * 1000 };

struct rig rig;

static void trace(const char *where, const char *what, const void *bytes, size_t length, bool is_binary)
{
    if (!rig.trace_from || rig.now < rig.trace_from)
        return;
    struct buffer shown = {0};
    buffer_add_frame(&shown, bytes, length, is_binary);
    printf("%.3f %s %s %s\n", (double)rig.now / 1e6, where, what, buffer_text(&shown));
    buffer_free(&shown);
}

static void on_log(enum log_level level, const char *line)
{
    (void)level;
    trace("log", ":", line, strlen(line), false);
    if (!rig.on_result)
        buffer_printf(&rig.log, "%s\n", line);
}

static void put_on_wire(struct rig_line *line, const void *bytes, size_t length)
{
    struct buffer text = {0};
    buffer_add_frame(&text, bytes, length, line->binary);
    trace(line->name, ">", bytes, length, line->binary);
    simulator_receive(line->simulator, bytes, length, rig.now);
    line->wake_at = rig.now;
    if (rig.on_frame) {
        rig.on_frame(line, text.data);
        buffer_free(&text);
        return;
    }
    rig.frames = memory_resize(rig.frames, (size_t)(rig.frame_count + 1) * sizeof *rig.frames);
    rig.frames[rig.frame_count++] = (struct rig_frame){line, rig.now, buffer_take(&text)};
}

static time_us write_frame(struct port *port, const uint8_t *bytes, size_t length, time_us now)
{
    struct rig_line *line = CONTAINER(port, struct rig_line, port);
    if (!line->write_delay) {
        put_on_wire(line, bytes, length);
        return now;
    }
    buffer_add(&line->unsent, bytes, length);
    line->drain_at = now + line->write_delay;
    return NEVER;
}

static void close_port(struct port *port)
{
    struct rig_line *line = CONTAINER(port, struct rig_line, port);
    line->open = false;
    line->drain_at = NEVER;
    buffer_free(&line->unsent);
}

static struct rig_line *line_at(const char *port)
{
    for (int i = 0; i < rig.line_count; i++)
        if (text_same(rig.lines[i].name, port))
            return &rig.lines[i];
    return NULL;
}

static struct port *open_port(void *context, const struct device_settings *device, struct port_listener listener,
                              time_us now)
{
    struct rig_line *line = line_at(device->port.name);
    (void)context;
    assert_false(line->open);
    line->listener = listener;
    line->opens++;
    line->open = line->plugged;
    line->opened_at = line->wake_at = now;
    simulator_connect(line->simulator, now);
    if (line->plugged)
        listener.opened(listener.context, now);
    else
        listener.failed(listener.context, "no such port");
    return &line->port;
}

static struct settings *load(void *context, struct problems *problems)
{
    (void)context;
    return config_load("test.conf", read_test_file, problems);
}

static time_us utc(void)
{
    return rig.utc_at_zero + rig.now;
}

static void free_gateway(void)
{
    hub_free(rig.hub);
    bridge_free(rig.bridge);
    if (rig.web)
        web_free(rig.web);
    rig.web = NULL;
}

static struct settings *load_valid(const char *configuration)
{
    struct settings *settings = load_text(configuration);
    assert_string_equal(last_problems(), "");
    return settings;
}

void rig_restart(const char *configuration)
{
    if (rig.bridge)
        free_gateway();
    rig.hub = hub_new(load_valid(configuration),
                      (struct hub_host){NULL, load, {NULL, open_port}, {utc, system_utc_offset_at}}, rig.now);
    rig.bridge = bridge_new(rig.hub);
    rig_connect(true);
}

void rig_start(const char *configuration)
{
    log_redirect(on_log);
    rig_stop(NULL);
    rig = (struct rig){.hardware = load_valid(configuration), .retained = json_object(), .results = json_array()};
    for (int i = 0; i < rig.hardware->device_count; i++) {
        const struct device_settings *device = &rig.hardware->devices[i];
        if (!line_at(device->port.name))
            rig.lines[rig.line_count++] = (struct rig_line){.port = {.write = write_frame, .close = close_port},
                                                            .name = device->port.name,
                                                            .plugged = true,
                                                            .simulator = simulator_new((struct sim_observer){0}),
                                                            .binary = device->profile->is_binary,
                                                            .drain_at = NEVER};
        simulator_add(line_at(device->port.name)->simulator, device);
        if (text_same(device->profile->name, "ledsync820c"))
            rig_panel(device->name, "option early drop");
    }
    rig_restart(configuration);
}

void rig_start_settled(const char *configuration)
{
    rig_start(configuration);
    rig_run(15000);
    rig_forget();
}

void rig_forget(void)
{
    while (rig.frame_count)
        free(rig.frames[--rig.frame_count].text);
    while (rig.message_count)
        message_free(rig.messages[--rig.message_count].message);
    json_array_clear(rig.results);
    buffer_clear(&rig.log);
}

int rig_stop(void **state)
{
    (void)state;
    if (!rig.bridge)
        return 0;
    free_gateway();
    rig_forget();
    for (int i = 0; i < rig.line_count; i++)
        simulator_free(rig.lines[i].simulator);
    settings_free(rig.hardware);
    json_decref(rig.retained);
    json_decref(rig.results);
    free(rig.frames);
    free(rig.messages);
    buffer_free(&rig.log);
    buffer_free(&rig.scratch);
    rig = (struct rig){0};
    return 0;
}

static void take_message(struct message *message)
{
    trace(message->topic, "out", message->payload, message->length, false);
    if (message->retained && message->length)
        json_object_set_new(rig.retained, message->topic, json_string(message->payload));
    else if (message->retained)
        json_object_del(rig.retained, message->topic);
    if (topic_overlaps("av/+/result", message->topic)) {
        json_t *result = json_loads(message->payload, 0, NULL);
        /* An id may be a number that Jansson cannot hold. */
        if (!result)
            result = json_loads(message->payload, JSON_DECODE_INT_AS_REAL, NULL);
        assert_non_null(result);
        if (rig.on_result)
            rig.on_result(message->topic, result);
        else
            json_array_append(rig.results, result);
        json_decref(result);
    }
    if (rig.on_result) {
        message_free(message);
        return;
    }
    rig.messages = memory_resize(rig.messages, (size_t)(rig.message_count + 1) * sizeof *rig.messages);
    rig.messages[rig.message_count++] = (struct rig_message){rig.now, message};
}

static void run_line(struct rig_line *line)
{
    struct buffer out = {0};
    if (line->drain_at <= rig.now) {
        put_on_wire(line, line->unsent.data, line->unsent.length);
        buffer_free(&line->unsent);
        line->drain_at = NEVER;
        line->listener.drained(line->listener.context, rig.now);
    }
    if (line->wake_at <= rig.now)
        line->wake_at = simulator_run(line->simulator, rig.now, &out);
    if (out.length && line->open) {
        line->received_at = rig.now;
        trace(line->name, "<", out.data, out.length, line->binary);
        line->listener.received(line->listener.context, (const uint8_t *)out.data, out.length, rig.now);
    }
    buffer_free(&out);
}

/* Does all that is due, and gives the time of the next event. */
static time_us step(void)
{
    for (int i = 0; i < rig.line_count; i++)
        run_line(&rig.lines[i]);
    time_us wake_at = hub_run(rig.hub, rig.now);
    bridge_run(rig.bridge, rig.now);
    /* A deadline that has passed would be a busy loop in the daemon. */
    assert_true(wake_at > rig.now);
    if (rig.web)
        wake_at = earlier(wake_at, web_run(rig.web, rig.now));
    for (struct message *message; rig.connected && (message = bridge_next_message(rig.bridge, rig.now));)
        take_message(message);
    wake_at = earlier(wake_at, bridge_deadline(rig.bridge));
    for (int i = 0; i < rig.line_count; i++)
        wake_at = earlier(wake_at, earlier(rig.lines[i].wake_at, rig.lines[i].drain_at));
    return later(wake_at, rig.now);
}

void rig_run(int milliseconds)
{
    time_us until = rig.now + from_ms(milliseconds);
    for (time_us next = step(); rig.now < until || next == rig.now; next = step())
        rig.now = earlier(next, until);
}

static int run_until(bool (*reached)(const void *a, const void *b), const void *a, const void *b)
{
    time_us start = rig.now;
    for (time_us next = step(); !reached(a, b); next = step()) {
        rig.now = next;
        if (rig.now - start > from_ms(PATIENCE_MS))
            fail_msg("what the test waited for never came; the log:\n%s", buffer_text(&rig.log));
    }
    return (int)((rig.now - start) / 1000);
}

void rig_deliver(struct message *message)
{
    trace(message->topic, "in", message->payload, strlen(message->payload), false);
    bridge_receive(rig.bridge, message, rig.now);
    message_free(message);
}

void rig_send(const char *topic, const char *payload)
{
    rig_deliver(message_new(memory_text(topic), memory_text(payload), false));
}

static bool has_results(const void *count, const void *unused)
{
    (void)unused;
    return (int)json_array_size(rig.results) >= *(const int *)count;
}

json_t *rig_await_results(int count)
{
    run_until(has_results, &count, NULL);
    return json_array_get(rig.results, (size_t)count - 1);
}

json_t *rig_ask(const char *topic, const char *payload)
{
    int count = (int)json_array_size(rig.results);
    rig_send(topic, payload);
    return rig_await_results(count + 1);
}

static bool is_retained(const void *topic, const void *payload)
{
    return text_same(rig_retained(topic), payload);
}

int rig_await(const char *topic, const char *payload)
{
    return run_until(is_retained, topic, payload);
}

static bool was_just_sent(const void *line, const void *start)
{
    for (int i = rig.frame_count - 1; i >= 0 && rig.frames[i].at == rig.now; i--)
        if (rig.frames[i].line == line && text_starts(rig.frames[i].text, start))
            return true;
    return false;
}

void rig_await_frame(const char *device, const char *start)
{
    run_until(was_just_sent, rig_line(device), start);
}

void rig_connect(bool connected)
{
    const char *topic;
    json_t *payload;
    rig.connected = connected;
    if (!connected) {
        bridge_disconnected(rig.bridge);
        return;
    }
    char **filters = bridge_filters(rig.bridge);
    for (char **filter = filters; *filter; filter++) {
        json_object_foreach(rig.retained, topic, payload) if (topic_overlaps(*filter, topic))
            rig_deliver(message_new(memory_text(topic), memory_text(json_string_value(payload)), true));
        free(*filter);
    }
    free((void *)filters);
    bridge_connected(rig.bridge);
}

json_t *rig_reload(const char *configuration)
{
    put_test_file("test.conf", configuration, strlen(configuration));
    return rig_ask("av/gateway/set/reload", "now");
}

static const struct device_settings *hardware_of(const char *device)
{
    int index = settings_find_device(rig.hardware, device, NULL);
    assert_true(index != NO_INDEX);
    return &rig.hardware->devices[index];
}

struct rig_line *rig_line(const char *device)
{
    return line_at(hardware_of(device)->port.name);
}

void rig_panel(const char *device, const char *control)
{
    struct rig_line *line = rig_line(device);
    struct buffer error = {0};
    trace(device, "panel", control, strlen(control), false);
    char *address = text_format("address %d", hardware_of(device)->profile->shape.address);
    if (!simulator_control(line->simulator, address, rig.now, &error) ||
        !simulator_control(line->simulator, control, rig.now, &error))
        fail_msg("%s: %s", control, error.data);
    line->wake_at = rig.now;
    free(address);
}

void rig_plug(const char *device, bool plugged)
{
    struct rig_line *line = rig_line(device);
    line->plugged = plugged;
    if (plugged || !line->open)
        return;
    simulator_cut(line->simulator);
    close_port(&line->port);
    line->listener.failed(line->listener.context, "the port is gone");
}

void rig_inject(const char *device, const char *bytes, size_t length)
{
    struct rig_line *line = rig_line(device);
    line->listener.received(line->listener.context, (const uint8_t *)bytes, length, rig.now);
}

const char *rig_held(const char *name, const char *property)
{
    const struct device_settings *device = hardware_of(name);
    int position = 0, index = profile_find(device->profile, property);
    for (const struct device_settings *other = rig.hardware->devices; other < device; other++)
        position += text_same(other->port.name, device->port.name);
    struct value value = simulator_value(rig_line(name)->simulator, position, index, rig.now);
    buffer_clear(&rig.scratch);
    spelling_format(device, index, &value, &rig.scratch);
    return buffer_text(&rig.scratch);
}

const char *rig_retained(const char *topic)
{
    const char *payload = json_string_value(json_object_get(rig.retained, topic));
    return payload ? payload : "(none)";
}

static void join(const char *text)
{
    buffer_printf(&rig.scratch, "%s%s", rig.scratch.length ? " " : "", text);
}

static bool starts_with_any(const char *text, const char *starts)
{
    for (size_t at = 0;; starts++) {
        if (!*starts || *starts == ' ')
            return true;
        if (text[at++] == (*starts == '_' ? ' ' : *starts))
            continue;
        if (!(starts = strchr(starts, ' ')))
            return false;
        at = 0;
    }
}

const char *rig_frames(const char *device, const char *starts)
{
    buffer_clear(&rig.scratch);
    for (int i = 0; i < rig.frame_count; i++)
        if (rig.frames[i].line == rig_line(device) && starts_with_any(rig.frames[i].text, starts))
            join(rig.frames[i].text);
    return buffer_text(&rig.scratch);
}

const char *rig_writes(const char *device)
{
    return rig_frames(device, "Y_0 Y_1 Y_3 Y_5 Y_6 zzm zzr zzaa zzab zzae zzaf zzah zzai zzaj zzam zzan zzao");
}

const char *rig_history(const char *topic)
{
    buffer_clear(&rig.scratch);
    for (int i = 0; i < rig.message_count; i++)
        if (text_same(rig.messages[i].message->topic, topic))
            join(rig.messages[i].message->payload);
    return buffer_text(&rig.scratch);
}

const char *rig_statuses(void)
{
    buffer_clear(&rig.scratch);
    for (size_t i = 0; i < json_array_size(rig.results); i++)
        join(json_string_value(json_object_get(json_array_get(rig.results, i), "status")));
    return buffer_text(&rig.scratch);
}

const char *field(json_t *json, const char *path)
{
    static char *shown;
    for (size_t length; *path; path += length + (path[length] == '.')) {
        length = strcspn(path, ".");
        json = json_object_getn(json, path, length);
    }
    free(shown);
    shown = !json                  ? memory_text("(none)")
            : json_is_string(json) ? memory_text(json_string_value(json))
                                   : json_finish(json_incref(json));
    return shown;
}

int count_of(const char *text, const char *part)
{
    int count = 0;
    for (; (text = strstr(text, part)); text++)
        count++;
    return count;
}

int elapsed_ms(json_t *result)
{
    return (int)json_integer_value(json_object_get(result, "elapsed_ms"));
}
