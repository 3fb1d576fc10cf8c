#include "av2mqtt/cli/probe_profile.h"

#include "av2mqtt/base/text.h"
#include "av2mqtt/cli/direct.h"
#include "av2mqtt/io/ports.h"
#include "av2mqtt/io/system.h"
#include "av2mqtt/verify/search.h"

#include <stdio.h>
#include <stdlib.h>

enum { HEARD_SHOWN = 48, BAUD_MIN = 50, BAUD_MAX = 4000000, ADDRESS_MAX = 255 };

struct probing {
    const char *name; /* of the profile, as it was given */
    const struct profile *profile;
    struct search_scope scope;
    bool is_lan, as_json;
    struct direct direct;
    struct search *search;
};

static struct settings *load(void *context, int address)
{
    const struct probing *self = context;
    struct problems problems = {0};
    struct settings *settings = config_for_profile(
        self->name, (struct profile_shape){.address = address, .lan = self->is_lan}, system_read_file, &problems);
    buffer_free(&problems.lines);
    return settings;
}

static time_us tick(void *context, time_us now)
{
    struct probing *self = context;
    time_us wake_at = search_run(self->search, now);
    const struct search_outcome *outcome = search_outcome(self->search);
    struct buffer text = {0};
    buffer_printf(&text, "Try %d of %d", outcome->done + 1, outcome->total);
    if (outcome->baud)
        buffer_printf(&text, ", %d baud", outcome->baud);
    if (outcome->address != NO_INDEX)
        buffer_printf(&text, ", address %d", outcome->address);
    direct_show_progress(&self->direct, buffer_text(&text));
    buffer_free(&text);
    if (outcome->state != SEARCH_RUNNING || self->direct.is_interrupted)
        loop_stop(self->direct.loop);
    return wake_at;
}

/* libconfig quotes plain text as JSON does. */
static void print_key(const char *key, const char *value)
{
    json_t *text = json_string(value);
    char *quoted = json_dumps(text, JSON_ENCODE_ANY);
    printf(" %s = %s;", key, quoted ? quoted : "\"\"");
    free(quoted);
    json_decref(text);
}

static void print_block(const struct probing *self, const struct search_outcome *outcome, const char *port)
{
    const struct profile *profile = self->profile;
    printf("# A device answers as %s. Add this to the list of devices, and run av2mqtt verify:\n", profile->name);
    if (outcome->state == SEARCH_NEEDS_PASSWORD)
        puts("# It asks for a login, so nothing could be read. Fill that in.");
    else if (outcome->answer.grade == GRADE_REFUSED)
        puts("# It refused the read, as many do in standby.");
    putchar('{');
    print_key("name", profile->device_kind ? profile->device_kind : "device");
    print_key("profile", profile->path ? profile->path : profile->name);
    print_key("port", port);
    if (outcome->baud)
        printf(" baud = %d;", outcome->baud);
    if (outcome->address != NO_INDEX)
        printf(" address = %d;", outcome->address);
    if (outcome->state == SEARCH_NEEDS_PASSWORD)
        printf("%s password = \"PASSWORD\";", profile->needs_username ? " username = \"USER\";" : "");
    puts(" }");
}

static int print_found(const struct probing *self, const struct search_outcome *outcome)
{
    char *stable = serial_stable_path(self->scope.port.name);
    const char *port = stable ? stable : self->scope.port.name;
    if (self->as_json)
        cli_print_json(json_pack("{sb ss ss so? so? sb}", "found", true, "port", port, "profile", self->profile->name,
                                 "baud", outcome->baud ? json_integer(outcome->baud) : NULL, "address",
                                 outcome->address == NO_INDEX ? NULL : json_integer(outcome->address), "needs_password",
                                 outcome->state == SEARCH_NEEDS_PASSWORD));
    else
        print_block(self, outcome, port);
    free(stable);
    return EXIT_SUCCESS;
}

static void advise(const struct probing *self, const struct search_outcome *outcome, struct buffer *out)
{
    const struct profile *profile = self->profile;
    int heard = 0, echoes = 0;
    for (int i = 0; i < outcome->try_count; i++) {
        heard += outcome->tries[i].heard.length > 0;
        echoes += outcome->tries[i].is_echo;
    }
    if (heard && heard == echoes)
        buffer_add_text(out, "only our own request comes back: the cable loops TX back to RX, or the device echoes and "
                             "speaks another protocol");
    else if (heard)
        buffer_printf(out,
                      "something answers, but not as %s. Readable text above means another profile, and garbage "
                      "another line format",
                      profile->name);
    else if (self->is_lan)
        buffer_add_text(out, "nothing answered. Switch the device on, and enable network control in its menu");
    else
        buffer_printf(out,
                      "nothing answered. Switch the device on, and check that the adapter is RS-232 (not TTL or "
                      "RS-485), and the cable: %s",
                      profile->cabling ? profile->cabling : "try it with pins 2 and 3 crossed");
    const char *stop = text_ends(buffer_text(out), ".") ? "" : ".";
    if (self->scope.port.kind == PORT_TCP && !self->is_lan)
        buffer_printf(out, "%s A serial server must be set to the device's baud rate, usually %d", stop,
                      profile->format.baud);
    else if (outcome->try_count > 1 && profile->addressed && !profile->fixed_address && self->scope.address == NO_INDEX)
        buffer_printf(out, "%s High addresses were tried only at %d baud; --baud N tries them at another rate", stop,
                      profile->format.baud);
}

static int print_not_found(const struct probing *self, const struct search_outcome *outcome)
{
    struct buffer advice = {0};
    struct table table = {0};
    json_t *tries = json_array();
    advise(self, outcome, &advice);
    for (const struct search_try *try = outcome->tries; try < outcome->tries + outcome->try_count; try++) {
        struct buffer heard = {0};
        buffer_add_frame(&heard, try->heard.data, try->heard.length < HEARD_SHOWN ? try->heard.length : HEARD_SHOWN,
                         self->profile->is_binary);
        json_array_append_new(tries,
                              json_pack("{ss so? ss}", "profile", self->profile->name, "baud",
                                        try->baud ? json_integer(try->baud) : NULL, "heard", buffer_text(&heard)));
        if (!self->as_json && try->baud)
            table_add(&table, "at %d baud:\t%s", try->baud, heard.length ? heard.data : "silence");
        else if (!self->as_json && heard.length)
            table_add(&table, "heard:\t%s", heard.data);
        buffer_free(&heard);
    }
    table_print(&table);
    if (self->as_json)
        cli_print_json(json_pack("{sb ss sO ss}", "found", false, "port", self->scope.port.name, "tries", tries,
                                 "advice", buffer_text(&advice)));
    json_decref(tries);
    return cli_fail_with(EXIT_FAILURE, &advice);
}

static int search(struct probing *self, const struct device_settings *own)
{
    direct_start(&self->direct);
    self->search = search_new(own, self->scope, direct_opener(&self->direct), loop_now());
    direct_run(&self->direct, tick, self);
    const struct search_outcome *outcome = search_outcome(self->search);
    int status = outcome->state == SEARCH_RUNNING       ? cli_fail(EXIT_FAILURE, "interrupted")
                 : outcome->state == SEARCH_PORT_FAILED ? cli_fail(EXIT_FAILURE, "%s", outcome->port_failure)
                 : outcome->state == SEARCH_NOT_FOUND   ? print_not_found(self, outcome)
                                                        : print_found(self, outcome);
    search_free(self->search);
    direct_end(&self->direct);
    return status;
}

static int read_limits(const struct invocation *invocation, struct probing *self)
{
    const char *baud = invocation->options[OPTION_BAUD], *address = invocation->options[OPTION_ADDRESS];
    enum port_kind kind = self->scope.port.kind;
    if (baud && !text_to_int(baud, BAUD_MIN, BAUD_MAX, &self->scope.baud))
        return cli_fail(EXIT_USAGE, "--baud takes a number such as 9600");
    if (baud && kind != PORT_SERIAL && kind != PORT_RFC2217)
        return cli_fail(EXIT_USAGE, "--baud has no effect on this port; a serial server has its own setting");
    if (address && !text_to_int(address, 0, ADDRESS_MAX, &self->scope.address))
        return cli_fail(EXIT_USAGE, "--address takes a number from 0 to %d", ADDRESS_MAX);
    if (address && (!self->profile->addressed || self->profile->fixed_address))
        return cli_fail(EXIT_USAGE, "the profile %s has no addresses to choose from", self->profile->name);
    return EXIT_SUCCESS;
}

int probe_for_profile(const struct invocation *invocation, const struct port_settings *port)
{
    struct probing self = {.name = invocation->options[OPTION_PROFILE], .as_json = invocation->json};
    struct settings *settings = cli_load_profile(self.name, (struct profile_shape){.address = NO_INDEX});
    if (!settings)
        return EXIT_USAGE;
    self.profile = settings->devices->profile;
    self.is_lan = (port->kind == PORT_TCP || port->kind == PORT_TELNET) && port->number == self.profile->lan_port;
    self.scope = (struct search_scope){*port, 0, NO_INDEX, &self, load};
    int status = read_limits(invocation, &self);
    if (!status && !settings->devices->feedback)
        status = cli_fail(EXIT_USAGE, "the profile %s has no reads, and probe sends nothing else", self.profile->name);
    if (!status)
        status = direct_port_is_free(port) ? search(&self, settings->devices) : EXIT_FAILURE;
    settings_free(settings);
    return status;
}
