/* The commands, and what they share. */
#ifndef AV2MQTT_CLI_CLI_H
#define AV2MQTT_CLI_CLI_H

#include "av2mqtt/config/config.h"

#include <jansson.h>

enum { EXIT_USAGE = 2, SWITCHES_MAX = 300 };

enum cli_option { OPTION_WRITE, OPTION_CAPTURE, OPTION_PROFILE, OPTION_BAUD, OPTION_ADDRESS, OPTION_HEX, CLI_OPTIONS };

struct invocation {
    const char *file;
    bool json, trace;
    const char *options[CLI_OPTIONS]; /* each one's value, "" for a flag, or NULL if it was not given */
    const char **arguments;           /* NULL for an optional one that was not given */
    int argument_count;
    /* --NAME VALUE, for a command that reads its own. */
    struct {
        char *name;
        const char *value;
    } switches[SWITCHES_MAX];
    int switch_count;
};

/* Each gives the exit status. */
int command_run(const struct invocation *invocation);
int command_check(const struct invocation *invocation);
int command_simulate(const struct invocation *invocation);
int command_describe(const struct invocation *invocation);
int command_ports(const struct invocation *invocation);
int command_probe(const struct invocation *invocation);
int command_verify(const struct invocation *invocation);
int command_status(const struct invocation *invocation);
int command_get(const struct invocation *invocation);
int command_set(const struct invocation *invocation);
int command_send(const struct invocation *invocation);
int command_watch(const struct invocation *invocation);
int command_reload(const struct invocation *invocation);
int command_scene(const struct invocation *invocation);
int command_backup(const struct invocation *invocation);
int command_restore(const struct invocation *invocation);

void simulate_print_switches(void);
/* Whether the switch means "on" when it stands alone. */
bool simulate_is_flag(const char *name);

/* Prints "av2mqtt: ..." and gives `status` back. */
int cli_fail(int status, const char *format, ...) PRINTF_LIKE(2, 3);
/* Likewise for a buffer, which it frees. */
int cli_fail_with(int status, struct buffer *error);
/* The status to exit with, once all output is out. */
int cli_flush(int status);
/* Each prints the problems and gives NULL if there are any. */
struct settings *cli_load(const char *file);
/* Mistakes in a later part of the file are printed, and passed over. */
struct settings *cli_load_needed(const char *file, enum config_part needed);
struct settings *cli_load_profile(const char *profile, struct profile_shape shape);
/* Takes over the JSON. */
void cli_print_json(json_t *json);
/* A value from a result or a state, as a person reads it. */
void cli_add_value(struct buffer *out, json_t *value);
/* Bytes that came as the `hex` of a reply or frame, as frames are shown. */
void cli_add_frame(struct buffer *out, const char *hex, bool is_binary);

/* Rows of cells, which are printed in aligned columns. A zeroed table is empty. */
struct table {
    struct buffer cells;
};

/* Tabs divide the cells. */
void table_add(struct table *table, const char *format, ...) PRINTF_LIKE(2, 3);
/* Also empties the table. */
void table_print(struct table *table);

#endif
