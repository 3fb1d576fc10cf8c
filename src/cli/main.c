/* The command line: which command, and with what. */
#include "av2mqtt/base/hint.h"
#include "av2mqtt/base/text.h"
#include "av2mqtt/base/version.h"
#include "av2mqtt/cli/cli.h"

#include <ctype.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char DEFAULT_FILE[] = "/etc/av2mqtt/av2mqtt.conf";

enum { TAKES_FILE = 1, TAKES_JSON = 2, TAKES_TRACE = 4, TAKES_SWITCHES = 8, TALKS = TAKES_FILE | TAKES_JSON };

struct command_entry {
    const char *name, *arguments;
    int least, most, takes;
    int (*run)(const struct invocation *invocation);
    const char *summary;
};

static const struct command_entry commands[] = {
    {"run", "", 0, 0, TAKES_FILE | TAKES_TRACE, command_run, "Run the gateway in the foreground"},
    {"check", "", 0, 0, TAKES_FILE, command_check, "Report every mistake in the configuration; opens no port"},
    {"ports", "", 0, 0, TAKES_JSON, command_ports, "List serial ports, with their stable names"},
    {"probe", " PORT", 1, 1, TAKES_JSON, command_probe, "Find which device is on a port, with reads only"},
    {"verify", " DEVICE [PROPERTY...]", 1, INT_MAX, TAKES_FILE | TAKES_JSON, command_verify,
     "Try every property on the device itself; needs no broker"},
    {"describe", " [PROFILE]", 0, 1, TAKES_JSON, command_describe, "List the profiles, or one profile's properties"},
    {"simulate", " [PROFILE]", 0, 1, TAKES_SWITCHES, command_simulate,
     "Play a device on --pty LINK or --listen HOST:PORT"},
    {"status", "", 0, 0, TALKS, command_status, "Show the running gateway and its devices"},
    {"get", " DEVICE [PROPERTY]", 1, 2, TALKS, command_get, "Read one property, or all, from the device"},
    {"set", " DEVICE PROPERTY VALUE...", 3, INT_MAX, TALKS, command_set,
     "Set properties, and wait until they are confirmed"},
    {"scene", " NAME", 1, 1, TALKS, command_scene, "Run a scene, and wait until it has ended"},
    {"backup", " DEVICE", 1, 1, TALKS, command_backup, "Write a device's settings as JSON to standard output"},
    {"restore", " DEVICE FILE", 2, 2, TALKS, command_restore, "Write the settings of a backup that differ"},
    {"send", " DEVICE TEXT", 2, INT_MAX, TALKS, command_send,
     "Send a raw request, such as 'LAMP?\\r', and print the reply"},
    {"watch", " [DEVICE]", 0, 1, TALKS, command_watch, "Show frames, results and changes as they happen"},
    {"reload", "", 0, 0, TALKS, command_reload, "Have the gateway read its configuration again"},
};

/* Those that only one command takes. */
static const struct {
    const char *command, *name, *value, *help;
} own_options[CLI_OPTIONS] = {
    [OPTION_WRITE] = {"verify", "--write", NULL, "also move each safe setting by one step, and put it back"},
    [OPTION_CAPTURE] = {"verify", "--capture", "FILE", "record the bytes, to replay or to send in"},
    [OPTION_PROFILE] = {"probe", "--profile", "NAME", "find this profile's baud rate and address"},
    [OPTION_BAUD] = {"probe", "--baud", "N", "with --profile: try only this baud rate, and every address"},
    [OPTION_ADDRESS] = {"probe", "--address", "N", "with --profile: try only this address"},
    [OPTION_HEX] = {"send", "--hex", NULL, "TEXT is bytes in hexadecimal, such as 'AA 11 01 00 12'"},
};

static void print_overview(FILE *out)
{
    fputs("Usage: av2mqtt COMMAND [OPTIONS]\nAn MQTT gateway for RS-232 AV equipment.\n\n", out);
    for (int i = 0; i < COUNT(commands); i++)
        fprintf(out, "  %s%-*s %s\n", commands[i].name, 29 - (int)strlen(commands[i].name), commands[i].arguments,
                commands[i].summary);
    fputs("\nav2mqtt COMMAND --help shows a command's options, and av2mqtt --version the version.\n"
          "Exit status: 0 success, 1 failure, 2 bad usage or configuration.\n",
          out);
}

static void print_help(const struct command_entry *command)
{
    printf("Usage: av2mqtt %s%s [OPTIONS]\n%s.\n\n", command->name, command->arguments, command->summary);
    if (command->takes & TAKES_FILE)
        printf("  -c, --config FILE  the configuration (default: %s)\n", DEFAULT_FILE);
    if (command->takes & TAKES_JSON)
        puts("  --json             print JSON, for scripts");
    if (command->takes & TAKES_TRACE)
        puts("  --trace            print each frame with its time");
    for (int i = 0; i < CLI_OPTIONS; i++)
        if (text_same(own_options[i].command, command->name))
            printf("  %s %-*s %s\n", own_options[i].name, 17 - (int)strlen(own_options[i].name),
                   own_options[i].value ? own_options[i].value : "", own_options[i].help);
    if (command->takes & TAKES_SWITCHES)
        simulate_print_switches();
}

/* Not getopt, which would take the value in `set scaler user1_gamma -5` for an option. */
static bool is_option(const char *word)
{
    return word[0] == '-' && word[1] && word[1] != '.' && !isdigit((unsigned char)word[1]);
}

static int find_own_option(const struct command_entry *command, const char *word)
{
    size_t length = strcspn(word, "=");
    for (int i = 0; i < CLI_OPTIONS; i++)
        if (text_same(own_options[i].command, command->name) && strlen(own_options[i].name) == length &&
            text_starts(word, own_options[i].name))
            return i;
    return NO_INDEX;
}

static const char *take_own_option(int option, char **words, int *at, struct invocation *invocation)
{
    const char *equals = strchr(words[*at], '='), *next = words[*at + 1];
    if (!own_options[option].value) {
        invocation->options[option] = "";
        return equals ? "takes no value" : NULL;
    }
    if (equals ? !equals[1] : !next || is_option(next))
        return "needs a value";
    invocation->options[option] = equals ? equals + 1 : words[++*at];
    return NULL;
}

/* Takes the option at words[*at], and its value. Gives what is wrong with it, or NULL. */
static const char *take_option(const struct command_entry *command, char **words, int *at,
                               struct invocation *invocation)
{
    const char *word = words[*at], *equals = text_starts(word, "--") ? strchr(word, '=') : NULL;
    bool is_file = command->takes & TAKES_FILE &&
                   (text_same(word, "-c") || text_same(word, "--config") || text_starts(word, "--config="));
    int own = find_own_option(command, word);
    if (own != NO_INDEX)
        return take_own_option(own, words, at, invocation);
    if (command->takes & TAKES_JSON && text_same(word, "--json")) {
        invocation->json = true;
    } else if (command->takes & TAKES_TRACE && text_same(word, "--trace")) {
        invocation->trace = true;
    } else if (is_file) {
        invocation->file = equals ? equals + 1 : words[++*at];
        if (!invocation->file)
            return "needs a file";
    } else if (command->takes & TAKES_SWITCHES && text_starts(word, "--") && invocation->switch_count < SWITCHES_MAX) {
        const char *next = words[*at + 1];
        bool is_flag = simulate_is_flag(word + 2),
             has_value = next && (is_flag ? text_same(next, "on") || text_same(next, "off") || text_same(next, "as-get")
                                          : !is_option(next));
        if (!equals && !is_flag && !has_value)
            return "needs a value";
        invocation->switches[invocation->switch_count].name = memory_copy(word + 2, strcspn(word + 2, "="));
        invocation->switches[invocation->switch_count++].value = equals ? equals + 1 : has_value ? words[++*at] : "on";
    } else {
        return "is not an option of this command";
    }
    return NULL;
}

static int parse_and_run(const struct command_entry *command, char **words, struct invocation *invocation)
{
    bool options_ended = false;
    for (int at = 0; words[at]; at++) {
        const char *word = words[at], *problem = NULL;
        if (options_ended || !is_option(word)) {
            invocation->arguments[invocation->argument_count++] = word;
        } else if (text_same(word, "--")) {
            options_ended = true;
        } else if (text_same(word, "--help") || text_same(word, "-h")) {
            print_help(command);
            return EXIT_SUCCESS;
        } else if ((problem = take_option(command, words, &at, invocation))) {
            return cli_fail(EXIT_USAGE, "%s %s; see av2mqtt %s --help", word, problem, command->name);
        }
    }
    if (invocation->argument_count < command->least || invocation->argument_count > command->most)
        return cli_fail(EXIT_USAGE, "usage: av2mqtt %s%s [OPTIONS]", command->name, command->arguments);
    return command->run(invocation);
}

static int dispatch(const char *name, char **words, int count)
{
    struct hint hint = {.given = name};
    struct buffer error = {0};
    for (int i = 0; i < COUNT(commands); i++) {
        if (!text_same(commands[i].name, name))
            continue;
        struct invocation invocation = {.file = DEFAULT_FILE,
                                        .arguments = memory_new((size_t)(count + 1) * sizeof(char *))};
        int status = parse_and_run(&commands[i], words, &invocation);
        for (int k = 0; k < invocation.switch_count; k++)
            free(invocation.switches[k].name);
        free((void *)invocation.arguments);
        return status;
    }
    for (int i = 0; i < COUNT(commands); i++)
        hint_offer(&hint, commands[i].name);
    hint_finish(&hint, "command", &error);
    return cli_fail_with(EXIT_USAGE, &error);
}

int main(int count, char **words)
{
    int status = EXIT_SUCCESS;
    if (count < 2) {
        print_overview(stderr);
        status = EXIT_USAGE;
    } else if (text_same(words[1], "--help") || text_same(words[1], "-h") || text_same(words[1], "help")) {
        print_overview(stdout);
    } else if (text_same(words[1], "--version")) {
        puts("av2mqtt " AV2MQTT_VERSION);
    } else {
        status = dispatch(words[1], words + 2, count - 2);
    }
    return cli_flush(status);
}
