/* The commands' way to the running gateway: through its broker, as any other client. */
#ifndef AV2MQTT_CLI_CLIENT_H
#define AV2MQTT_CLI_CLIENT_H

#include "av2mqtt/cli/cli.h"
#include "av2mqtt/hub/json.h"
#include "av2mqtt/model/message.h"

struct client {
    struct settings *settings;
    const struct device_settings *device; /* the one that the command is about, or NULL */
    /* Called for each state that the gateway publishes anew for that device. May be NULL. */
    void (*on_state)(struct client *client);
    /* While this is set, it gets every message, and nothing else does. */
    void (*on_message)(struct client *client, const struct message *message);
    int states_seen;
    time_us extra_time; /* that the result is known to take, as with a scene's waits */

    struct loop *loop;
    struct mqtt *mqtt;
    json_t *retained; /* by topic */
    json_t *results;  /* by id, of our own requests */
    char id_prefix[40];
    int requests;
    bool connected;
    struct buffer failure;
};

/* Each of these prints what went wrong. The first two give an exit status; close the client either way. */
int client_load(struct client *client, const char *file, enum config_part needed, const char *device);
int client_connect(struct client *client);
/* Also gets what is retained at BASE/NAME/availability and health, for each name in the JSON array. */
int client_fetch_devices(struct client *client, const json_t *names);
/* Publishes `payload` (taken over) with an id to BASE/OWNER/VERB[/PROPERTY], and gives the result or NULL. */
json_t *client_ask(struct client *client, const char *owner, const char *verb, const char *property, json_t *payload);
/* Gives `status` back, for a command to return. */
int client_close(struct client *client, int status);

/* What is retained at BASE/OWNER/ENDING, or NULL. The caller frees the JSON. */
const char *client_retained(const struct client *client, const char *owner, const char *ending);
json_t *client_retained_json(const struct client *client, const char *owner, const char *ending);

/* For a result, or one of its properties. */
bool outcome_succeeded(const json_t *outcome);
/* A row for each property of a result. */
void table_add_outcomes(struct table *table, const char *prefix, json_t *properties);
/* Reports a command that the gateway would call invalid, and gives the exit status. */
int client_reject(struct buffer *error, bool as_json);
/* Prints a result as JSON, or else the table, and frees both. Gives the exit status, having printed the error. */
int client_report(json_t *result, struct table *table, bool as_json);

#endif
