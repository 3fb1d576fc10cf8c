#include "av2mqtt/base/text.h"
#include "av2mqtt/cli/cli.h"
#include "av2mqtt/config/source.h"
#include "av2mqtt/io/device_end.h"
#include "av2mqtt/io/system.h"
#include "av2mqtt/model/address.h"
#include "av2mqtt/sim/simulator.h"

#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct simulation {
    struct loop *loop;
    struct simulator *simulator;
    struct capture *capture;
    struct replay *replay;
    struct device_end *end;
    struct settings *units[SWITCHES_MAX];
    int unit_count;
    const char *link, *listen, *capture_file, *username, *password;
    int addresses[SWITCHES_MAX], address_count, baud;
    struct profile_shape shape;
    bool strict_baud, quiet;
};

void simulate_print_switches(void)
{
    struct table table = {0};
    table_add(&table, "  --pty LINK\tmake a pseudo-terminal, and a symbolic link to it\n"
                      "  --listen HOST:PORT\tact as a raw serial server instead\n"
                      "  --replay FILE\tplay the device of a capture, in place of a profile\n"
                      "  --address N\tthe device's address; repeat it for several on one line\n"
                      "  --inputs N, --outputs N\tthe size of a matrix\n"
                      "  --lan\tplay the device's own LAN port, with its greeting\n"
                      "  --password TEXT, --username TEXT\task for this login, on the LAN port if there is one\n"
                      "  --baud N\tanother wire speed than the profile's\n"
                      "  --strict-baud\thear nothing while the pseudo-terminal is set to another speed\n"
                      "  --quiet\tprint no frames\n"
                      "  --set 'PROPERTY VALUE'\tstart with this value\n\nReply styles and faults:");
    for (const struct sim_option *option = sim_options; option->name; option++)
        table_add(&table, "  --%s %s\t%s%s%s%s", option->name, option->words ? option->words : "N", option->help,
                  option->drivers ? " (" : "", option->drivers ? option->drivers : "", option->drivers ? ")" : "");
    table_add(&table, "\nLines on standard input:\n"
                      "  PROPERTY VALUE\ta change at the front panel, such as: input DVI\n"
                      "  option NAME VALUE\tany style or fault from above, such as: option mute on\n"
                      "  code PROPERTY CODE\treport this code, even if the profile lacks it\n"
                      "  mains off, mains on\tswitch it at the wall; it comes back in standby\n"
                      "  refuse PROPERTY, lack PROPERTY\trefuse, or do not answer, its reads and sets\n"
                      "  restore PROPERTY\tserve it again\n"
                      "  address N\tapply the next lines to this device only\n"
                      "  state\tprint every value");
    table_print(&table);
}

bool simulate_is_flag(const char *name)
{
    for (const struct sim_option *option = sim_options; option->name; option++)
        if (text_same(option->name, name))
            return option->words && text_starts(option->words, "off|on");
    return text_same(name, "quiet") || text_same(name, "lan") || text_same(name, "strict-baud");
}

static void on_event(void *context, const char *kind, const char *text, time_us at)
{
    if (((struct simulation *)context)->quiet && (text_same(kind, "rx") || text_same(kind, "tx")))
        return;
    printf("%" PRId64 ".%06" PRId64 " %s %s\n", at / 1000000, at % 1000000, kind, text);
}

static void on_bytes(void *context, const uint8_t *bytes, size_t length, time_us now)
{
    struct simulation *simulation = context;
    if (!simulation->strict_baud ||
        device_end_has_baud(simulation->end, simulation->units[0]->devices[0].port.format.baud))
        simulator_receive(simulation->simulator, bytes, length, now);
}

static void on_connected(void *context, time_us now)
{
    simulator_connect(((struct simulation *)context)->simulator, now);
}

static void on_line(void *context, const char *line)
{
    struct simulation *simulation = context;
    struct buffer error = {0};
    if (simulation->replay)
        buffer_add_text(&error, "a replay has no front panel");
    bool done = !simulation->replay && simulator_control(simulation->simulator, line, loop_now(), &error);
    on_event(simulation, done ? "ok" : "error", done ? line : buffer_text(&error), loop_now());
    buffer_free(&error);
}

static void on_signal(void *context, int number)
{
    (void)number;
    loop_stop(((struct simulation *)context)->loop);
}

static time_us tick(void *context, time_us now)
{
    struct simulation *simulation = context;
    struct buffer out = {0};
    time_us wake_at = simulator_run(simulation->simulator, now, &out);
    if (out.length)
        device_end_send(simulation->end, out.data, out.length);
    if (simulation->replay && replay_take_hang_up(simulation->replay))
        device_end_hang_up(simulation->end);
    buffer_free(&out);
    fflush(stdout);
    return wake_at;
}

/* False if the switch is not one of the command's own. */
static bool take_switch(struct simulation *simulation, const char *name, const char *value, struct buffer *error)
{
    const struct {
        const char *name;
        int *number, least, most;
    } numbers[] = {
        {"address", &simulation->addresses[simulation->address_count], 0, 255},
        {"inputs", &simulation->shape.inputs, 1, MATRIX_MAX},
        {"outputs", &simulation->shape.outputs, 1, MATRIX_MAX},
        {"baud", &simulation->baud, 300, 230400},
    };
    simulation->address_count += text_same(name, "address");
    for (int i = 0; i < COUNT(numbers); i++) {
        if (!text_same(name, numbers[i].name))
            continue;
        if (!text_to_int(value, numbers[i].least, numbers[i].most, numbers[i].number) && !error->length)
            buffer_printf(error, "--%s takes a number from %d to %d", name, numbers[i].least, numbers[i].most);
        return true;
    }
    if ((text_same(name, "username") || text_same(name, "password")) && strlen(value) > CREDENTIAL_MAX &&
        !error->length)
        buffer_printf(error, "--%s takes at most %d bytes", name, CREDENTIAL_MAX);
    if (text_same(name, "pty"))
        simulation->link = value;
    else if (text_same(name, "listen"))
        simulation->listen = value;
    else if (text_same(name, "strict-baud"))
        simulation->strict_baud = true;
    else if (text_same(name, "replay"))
        simulation->capture_file = value;
    else if (text_same(name, "lan"))
        simulation->shape.lan = true;
    else if (text_same(name, "username"))
        simulation->username = value;
    else if (text_same(name, "password"))
        simulation->password = value;
    else if (text_same(name, "quiet"))
        simulation->quiet = true;
    else
        return false;
    return true;
}

static bool add_units(struct simulation *simulation, const char *profile)
{
    if (!simulation->address_count)
        simulation->addresses[simulation->address_count++] = NO_INDEX;
    simulation->shape.lan |= simulation->password != NULL;
    for (int i = 0; i < simulation->address_count; i++) {
        simulation->shape.address = simulation->addresses[i];
        struct settings *settings = cli_load_profile(profile, simulation->shape);
        if (!settings)
            return false;
        simulation->units[simulation->unit_count++] = settings;
        settings->devices[0].username = simulation->username;
        settings->devices[0].password = simulation->password;
        if (simulation->baud)
            settings->devices[0].port.format.baud = simulation->baud;
        simulator_add(simulation->simulator, &settings->devices[0]);
    }
    return true;
}

/* A capture that comes by mail may have been saved again in another encoding. */
static struct capture *parse_as_saved(const char *file, const struct buffer *bytes, struct problems *problems)
{
    if (bytes->length > CAPTURE_SIZE_MAX)
        return capture_parse(file, bytes->data, bytes->length, problems);
    char *text = source_decode(file, buffer_text(bytes), bytes->length, problems);
    struct capture *capture = text ? capture_parse(file, text, strlen(text), problems) : NULL;
    free(text);
    return capture;
}

static bool add_capture(struct simulation *simulation)
{
    const char *file = simulation->capture_file;
    struct buffer text = {0};
    struct problems problems = {0};
    int error = system_read_file(file, CAPTURE_SIZE_MAX, &text);
    if (error)
        cli_fail(EXIT_USAGE, "cannot read the capture %s: %s", file, strerror(error));
    else
        simulation->capture = parse_as_saved(file, &text, &problems);
    fputs(buffer_text(&problems.lines), stderr);
    buffer_free(&problems.lines);
    buffer_free(&text);
    if (!simulation->capture)
        return false;
    simulation->replay = replay_new(simulation->capture, (struct sim_observer){simulation, on_event});
    simulator_hand_over(simulation->simulator, simulation->replay);
    return true;
}

static void check_replay_switches(const struct invocation *invocation, struct buffer *error)
{
    for (int i = 0; i < invocation->switch_count && !error->length; i++) {
        const char *name = invocation->switches[i].name;
        if (!text_same(name, "replay") && !text_same(name, "pty") && !text_same(name, "listen") &&
            !text_same(name, "quiet"))
            buffer_printf(error, "--%s is for a profile; --replay takes only --pty, --listen and --quiet", name);
    }
}

static int play(struct simulation *simulation, const struct invocation *invocation)
{
    struct buffer error = {0};
    struct address address = {0};
    bool is_own[SWITCHES_MAX] = {0};
    for (int i = 0; i < invocation->switch_count; i++)
        is_own[i] = take_switch(simulation, invocation->switches[i].name, invocation->switches[i].value, &error);
    if (simulation->capture_file)
        check_replay_switches(invocation, &error);
    if (error.length)
        return cli_fail_with(EXIT_USAGE, &error);
    if (!simulation->capture_file == !invocation->argument_count)
        return cli_fail(EXIT_USAGE,
                        "usage: av2mqtt simulate PROFILE [OPTIONS], or av2mqtt simulate --replay FILE [OPTIONS]");
    if (!simulation->link == !simulation->listen)
        return cli_fail(EXIT_USAGE, "give either --pty LINK or --listen HOST:PORT");
    if (simulation->listen && (!address_parse(simulation->listen, &address) || !address.port))
        return cli_fail(EXIT_USAGE, "--listen takes HOST:PORT, such as 127.0.0.1:4001");
    if (simulation->capture_file ? !add_capture(simulation) : !add_units(simulation, invocation->arguments[0]))
        return EXIT_USAGE;
    for (int i = 0; i < invocation->switch_count; i++) {
        const char *name = invocation->switches[i].name;
        char *line =
            text_format("%s%s %s", text_same(name, "set") ? "" : "option ", name, invocation->switches[i].value);
        bool done = is_own[i] || simulator_control(simulation->simulator, line, loop_now(), &error);
        free(line);
        if (!done)
            return cli_fail_with(EXIT_USAGE, &error);
    }
    struct device_end_listener listener = {simulation, on_bytes, on_connected};
    simulation->end = simulation->link
                          ? device_end_pty(simulation->loop, simulation->link, listener, &error)
                          : device_end_listen(simulation->loop, address.host, address.port, listener, &error);
    if (!simulation->end)
        return cli_fail_with(EXIT_FAILURE, &error);
    if (simulation->link)
        on_connected(simulation, loop_now());
    on_event(simulation, "ready", simulation->link ? simulation->link : simulation->listen, loop_now());
    struct line_reader *reader = line_reader_start(simulation->loop, on_line, simulation);
    loop_run(simulation->loop, tick, simulation);
    line_reader_free(reader);
    device_end_close(simulation->end);
    return EXIT_SUCCESS;
}

int command_simulate(const struct invocation *invocation)
{
    static const int signals[] = {SIGHUP, SIGINT, SIGTERM};
    struct simulation simulation = {.loop = loop_new()};
    simulation.simulator = simulator_new((struct sim_observer){&simulation, on_event});
    for (int i = 0; i < COUNT(signals); i++)
        loop_watch_signal(simulation.loop, signals[i], on_signal, &simulation);
    int status = play(&simulation, invocation);
    simulator_free(simulation.simulator);
    if (simulation.replay)
        replay_free(simulation.replay);
    capture_free(simulation.capture);
    for (int i = 0; i < simulation.unit_count; i++)
        settings_free(simulation.units[i]);
    loop_free(simulation.loop);
    return status;
}
