#include "av2mqtt/cli/direct.h"

#include "av2mqtt/base/log.h"
#include "av2mqtt/base/text.h"
#include "av2mqtt/cli/cli.h"
#include "av2mqtt/io/ports.h"
#include "av2mqtt/sim/ports.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { PROGRESS_WIDTH = 78 };

struct direct_run {
    struct direct *direct;
    loop_tick *tick;
    void *context;
};

bool direct_port_is_free(const struct port_settings *port)
{
    if (!port_is_held(port))
        return true;
    cli_fail(EXIT_FAILURE,
             "%s: the port is busy: the gateway or another program has it open, so nothing was sent. Stop the gateway "
             "first (sudo systemctl stop av2mqtt), or go through it with av2mqtt get, send and watch",
             port->name);
    return false;
}

static void on_signal(void *context, int number)
{
    (void)number;
    ((struct direct *)context)->is_interrupted = true;
}

/* The engine's log is about a running gateway; these commands say the same in their own terms. */
static void drop_log_line(enum log_level level, const char *line)
{
    (void)level;
    (void)line;
}

void direct_start(struct direct *direct)
{
    static const int signals[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM};
    *direct = (struct direct){.loop = loop_new(), .shows_progress = isatty(STDERR_FILENO)};
    list_init(&direct->simulators);
    log_redirect(drop_log_line);
    for (int i = 0; i < COUNT(signals); i++)
        loop_watch_signal(direct->loop, signals[i], on_signal, direct);
}

void direct_end(struct direct *direct)
{
    sim_ports_free(&direct->simulators);
    loop_free(direct->loop);
    buffer_free(&direct->progress);
}

static struct port *open_port(void *context, const struct device_settings *device, struct port_listener listener,
                              time_us now)
{
    struct direct *direct = context;
    if (device->port.kind == PORT_SIMULATOR)
        return sim_port_open(&direct->simulators, device, listener, now);
    return port_open(direct->loop, &device->port, listener);
}

struct port_opener direct_opener(struct direct *direct)
{
    return (struct port_opener){direct, open_port};
}

static time_us tick(void *context, time_us now)
{
    struct direct_run *run = context;
    sim_ports_run(&run->direct->simulators, now);
    time_us wake_at = run->tick(run->context, now);
    return earlier(wake_at, sim_ports_deadline(&run->direct->simulators));
}

void direct_run(struct direct *direct, loop_tick *run, void *context)
{
    loop_run(direct->loop, tick, &(struct direct_run){direct, run, context});
    direct_show_progress(direct, "");
}

void direct_show_progress(struct direct *direct, const char *text)
{
    if (!direct->shows_progress || text_same(text, buffer_text(&direct->progress)))
        return;
    fprintf(stderr, "\r\033[K%.*s", PROGRESS_WIDTH, text);
    buffer_clear(&direct->progress);
    buffer_add_text(&direct->progress, text);
}
