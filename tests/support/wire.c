#include "support/wire.h"

#include "av2mqtt/model/spelling.h"

static struct {
    struct settings *settings;
    struct session session;
    struct request request;
    struct plan plan;
    bool awaiting;
    struct buffer shown;
} wire;

int wire_close(void **state)
{
    (void)state;
    session_end(&wire.session);
    settings_free(wire.settings);
    wire.settings = NULL;
    wire.awaiting = false;
    return 0;
}

void wire_open(const char *device)
{
    char *text = text_format("devices = ({ name = \"d\"; port = \"/dev/x\"; %s });", device);
    wire_close(NULL);
    wire.settings = load_text(text);
    free(text);
    assert_string_equal(last_problems(), "");
    session_start(&wire.session, &wire.settings->devices[0]);
}

const char *wire_next(void)
{
    const struct profile *profile = wire.session.device->profile;
    wire.plan = (struct plan){0};
    profile->driver->plan(&wire.session, &wire.request, &wire.plan);
    wire.awaiting = wire.plan.expects_reply;
    buffer_clear(&wire.shown);
    for (int i = 0; i < wire.plan.count; i++) {
        buffer_add_text(&wire.shown, i ? " | " : "");
        buffer_add_frame(&wire.shown, wire.plan.frames[i].bytes, wire.plan.frames[i].length, profile->is_binary);
    }
    return buffer_text(&wire.shown);
}

static const char *begin(enum request_kind kind, const char *property)
{
    wire.request = (struct request){.kind = kind, .property = profile_find(wire.session.device->profile, property)};
    return wire_next();
}

const char *wire_get(const char *property)
{
    return begin(REQUEST_READ, property);
}

const char *wire_greet(void)
{
    return begin(REQUEST_GREET, "");
}

const char *wire_set(const char *name, const char *text)
{
    struct change change;
    struct buffer error = {0};
    int property = profile_find(wire.session.device->profile, name);
    assert_true(property != NO_INDEX && spelling_parse(wire.session.device, property, text, &change, &error));
    wire.request = (struct request){.kind = REQUEST_WRITE, .property = property, .value.known = true};
    memcpy(wire.request.value.fields, change.fields, sizeof change.fields);
    return wire_next();
}

const struct plan *wire_plan(void)
{
    return &wire.plan;
}

struct request *wire_request(void)
{
    return &wire.request;
}

static void show(const struct answer *answer)
{
    static const char *const words[VERDICT_SILENCE + 1] = {
        [VERDICT_ACK] = "ack",          [VERDICT_VALUE] = "value ",   [VERDICT_CONTINUE] = "continue",
        [VERDICT_REFUSED] = "refused ", [VERDICT_DENIED] = "denied ", [VERDICT_GARBLED] = "garbled",
        [VERDICT_PUSH] = "push ",       [VERDICT_STALE] = "stale ",
    };
    const struct device_settings *device = wire.session.device;
    bool unasked = answer->verdict == VERDICT_PUSH || answer->verdict == VERDICT_STALE;
    if (!words[answer->verdict])
        return;
    wire.awaiting &= unasked;
    for (int i = 0; i < answer->report_count; i++) {
        const struct report *report = &answer->reports[i];
        const char *name = device->profile->properties[report->property].name;
        buffer_add_text(&wire.shown, wire.shown.length ? "; " : "");
        if (report->transit) {
            buffer_printf(&wire.shown, "%s%s", unasked ? "stale " : "changing", unasked ? name : "");
            continue;
        }
        buffer_printf(&wire.shown, "%s%s%s", words[answer->verdict], unasked ? name : "", unasked ? " " : "");
        spelling_format(device, report->property, &report->value, &wire.shown);
    }
    if (answer->report_count)
        return;
    buffer_printf(&wire.shown, "%s%s", wire.shown.length ? "; " : "", words[answer->verdict]);
    if (unasked)
        buffer_add_text(&wire.shown,
                        answer->property == NO_INDEX ? "all" : device->profile->properties[answer->property].name);
    if (answer->verdict == VERDICT_REFUSED || answer->verdict == VERDICT_DENIED)
        buffer_add_text(&wire.shown, answer->raw);
}

const char *wire_hear(const char *bytes, size_t length)
{
    const struct driver *driver = wire.session.device->profile->driver;
    struct answer answer = {0};
    buffer_clear(&wire.shown);
    for (size_t i = 0; i < length; i++) {
        answer = driver->feed(&wire.session, wire.awaiting ? &wire.request : NULL, (uint8_t)bytes[i]);
        show(&answer);
    }
    if (answer.verdict == VERDICT_PAUSE) {
        answer = driver->pause(&wire.session, &wire.request);
        show(&answer);
    }
    return buffer_text(&wire.shown);
}

const char *wire_hear_hex(const char *hex)
{
    char bytes[FRAME_MAX];
    size_t length = 0;
    for (char *end; *hex; hex = end)
        bytes[length++] = (char)strtol(hex, &end, 16);
    return wire_hear(bytes, length);
}
