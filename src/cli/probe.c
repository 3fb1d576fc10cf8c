/* av2mqtt probe: asks in each known protocol and speed. It sends only requests that expect a reply, which are reads. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/cli/direct.h"
#include "av2mqtt/cli/probe_profile.h"
#include "av2mqtt/drivers/driver.h"
#include "av2mqtt/io/ports.h"
#include "av2mqtt/model/address.h"

#include <stdio.h>
#include <stdlib.h>

/* The second try follows a first that may have begun with what an earlier speed left in the device. */
enum { TRIES = 2, SETTLE_MS = 150, PAUSE_MS = 60, OPEN_MS = 4000, HEARD_MAX = 64 };

/* One make's read can be another's write, so the user has to name any other. */
#define OTHER_MAKES ". For another make, add --profile NAME; av2mqtt describe lists the names"

static const struct candidate {
    const char *profile, *name, *remark;
    int baud;
} candidates[] = {
    {"vp724", "vp724", "The VP-723xl and VP-720xl answer alike: for those, use the profile vp723 or vp720.", 9600},
    {"ledsync820c", "wall", NULL, 4800},
    {"vp724", "vp724", "The VP-723xl and VP-720xl answer alike: for those, use the profile vp723 or vp720.", 115200},
};

struct probe {
    struct loop *loop;
    struct port *port;
    struct session session;
    struct request request;
    enum verdict verdict;
    bool asking;
    time_us deadline;
    struct buffer failure, heard;
};

static void on_opened(void *context, time_us now)
{
    ((struct probe *)context)->deadline = now + from_ms(SETTLE_MS);
}

static void on_failed(void *context, const char *reason)
{
    struct probe *probe = context;
    if (!probe->failure.length)
        buffer_add_text(&probe->failure, reason);
}

static void on_drained(void *context, time_us now)
{
    (void)context;
    (void)now;
}

static void on_received(void *context, const uint8_t *bytes, size_t length, time_us now)
{
    struct probe *probe = context;
    for (size_t i = 0; i < length && probe->heard.length < HEARD_MAX; i++)
        buffer_add_byte(&probe->heard, bytes[i]);
    for (size_t i = 0; i < length && probe->asking; i++) {
        enum verdict verdict =
            probe->session.device->profile->driver->feed(&probe->session, &probe->request, bytes[i]).verdict;
        if (verdict != VERDICT_VALUE && verdict != VERDICT_PAUSE)
            continue;
        if (probe->verdict == VERDICT_NOTHING)
            probe->deadline = now + from_ms(PAUSE_MS);
        probe->verdict = verdict;
    }
}

static time_us tick(void *context, time_us now)
{
    struct probe *probe = context;
    if (now >= probe->deadline || probe->failure.length)
        loop_stop(probe->loop);
    return probe->deadline;
}

static bool converse(struct probe *probe)
{
    const struct device_settings *device = probe->session.device;
    const struct driver *driver = device->profile->driver;
    probe->request = (struct request){.kind = device->profile->greets ? REQUEST_GREET : REQUEST_READ,
                                      .property = device->profile->probe};
    do {
        struct plan plan = {0};
        driver->plan(&probe->session, &probe->request, &plan);
        /* A greeting gets as far as a write only with a device that it has recognised. */
        if (!plan.expects_reply)
            return true;
        probe->verdict = VERDICT_NOTHING;
        probe->asking = true;
        probe->port->write(probe->port, plan.frames[0].bytes, plan.frames[0].length, loop_now());
        probe->deadline = loop_now() + from_ms(device->timeout_ms + PAUSE_MS);
        loop_run(probe->loop, tick, probe);
        probe->asking = false;
        if (probe->verdict == VERDICT_PAUSE)
            probe->verdict = driver->pause(&probe->session, &probe->request).verdict;
    } while (probe->verdict == VERDICT_CONTINUE);
    return probe->verdict == VERDICT_VALUE;
}

static bool try_candidate(struct probe *probe, const struct candidate *candidate, struct port_settings port)
{
    struct settings *settings = cli_load_profile(candidate->profile, (struct profile_shape){.address = 1});
    if (!settings)
        return false;
    bool found = false;
    port.format = settings->devices[0].profile->format;
    port.format.baud = candidate->baud;
    session_start(&probe->session, &settings->devices[0]);
    buffer_clear(&probe->heard);
    probe->deadline = NEVER;
    probe->port =
        port_open(probe->loop, &port, (struct port_listener){probe, on_opened, on_failed, on_received, on_drained});
    if (probe->deadline == NEVER)
        probe->deadline = loop_now() + from_ms(OPEN_MS);
    loop_run(probe->loop, tick, probe);
    for (int i = 0; i < TRIES && !found && !probe->failure.length; i++)
        found = converse(probe);
    probe->port->close(probe->port);
    session_end(&probe->session);
    settings_free(settings);
    return found;
}

static void print_found(const struct candidate *candidate, const char *port, bool as_json)
{
    if (as_json) {
        cli_print_json(json_pack("{sb ss ss si}", "found", true, "port", port, "profile", candidate->profile, "baud",
                                 candidate->baud));
        return;
    }
    /* libconfig quotes plain text as JSON does. */
    json_t *text = json_string(port);
    char *quoted = json_dumps(text, JSON_ENCODE_ANY);
    printf("# Found the profile %s at %d baud. Add this to the list of devices:\n", candidate->profile,
           candidate->baud);
    if (candidate->remark)
        printf("# %s\n", candidate->remark);
    printf("{ name = \"%s\"; profile = \"%s\"; port = %s; baud = %d; }\n", candidate->name, candidate->profile, quoted,
           candidate->baud);
    free(quoted);
    json_decref(text);
}

static int print_not_found(json_t *tries, const char *port, bool heard_any, bool as_json)
{
    const char *advice =
        heard_any
            ? "something answers, but not as a Kramer VP-72x or a LedSync820C. Check the device's "
              "baud rate and protocol setting. If the bytes are our own, the cable loops TX back to RX" OTHER_MAKES
            : "nothing answered. Check that the device is on, that the adapter is RS-232 (not TTL or "
              "RS-485), and the cable: the Kramer needs a null-modem cable, with pins 2 and 3 crossed" OTHER_MAKES;
    struct table table = {0};
    if (as_json)
        cli_print_json(json_pack("{sb ss sO ss}", "found", false, "port", port, "tries", tries, "advice", advice));
    for (size_t i = 0; i < json_array_size(tries) && !as_json; i++) {
        const char *heard = json_string_value(json_object_get(json_array_get(tries, i), "heard"));
        table_add(&table, "%s\tat %d baud:\t%s", candidates[i].profile, candidates[i].baud, *heard ? heard : "silence");
    }
    table_print(&table);
    return cli_fail(EXIT_FAILURE, "%s", advice);
}

static int probe_port(struct probe *probe, const struct port_settings *port, json_t *tries, bool as_json)
{
    bool heard_any = false;
    for (int i = 0; i < COUNT(candidates); i++) {
        if (try_candidate(probe, &candidates[i], *port)) {
            char *stable = serial_stable_path(port->name);
            print_found(&candidates[i], stable ? stable : port->name, as_json);
            free(stable);
            return EXIT_SUCCESS;
        }
        if (probe->failure.length)
            return cli_fail(EXIT_FAILURE, "%s: %s", port->name, probe->failure.data);
        struct buffer shown = {0};
        buffer_add_escaped(&shown, probe->heard.data, probe->heard.length);
        json_array_append_new(tries, json_pack("{ss si ss}", "profile", candidates[i].profile, "baud",
                                               candidates[i].baud, "heard", buffer_text(&shown)));
        heard_any |= shown.length > 0;
        buffer_free(&shown);
    }
    return print_not_found(tries, port->name, heard_any, as_json);
}

static int probe_for_any(const struct invocation *invocation, const struct port_settings *port)
{
    if (invocation->options[OPTION_BAUD] || invocation->options[OPTION_ADDRESS])
        return cli_fail(EXIT_USAGE, "--baud and --address go with --profile");
    if (!direct_port_is_free(port))
        return EXIT_FAILURE;
    struct probe probe = {.loop = loop_new()};
    json_t *tries = json_array();
    int status = probe_port(&probe, port, tries, invocation->json);
    json_decref(tries);
    buffer_free(&probe.failure);
    buffer_free(&probe.heard);
    loop_free(probe.loop);
    return status;
}

int command_probe(const struct invocation *invocation)
{
    struct arena arena = {0};
    struct port_settings port;
    int status;
    if (port_parse(invocation->arguments[0], &arena, &port) && port.kind != PORT_SIMULATOR)
        status = (invocation->options[OPTION_PROFILE] ? probe_for_profile : probe_for_any)(invocation, &port);
    else
        status = cli_fail(EXIT_USAGE,
                          "PORT is a path such as /dev/ttyUSB0, or HOST:PORT after tcp://, telnet:// or rfc2217://");
    arena_free(&arena);
    return status;
}
