/* Every call into Paho: one plain MQTT connection to a numeric address, through its blocking client. Only io/ includes
 * this. */
#ifndef AV2MQTT_IO_CONNECTION_H
#define AV2MQTT_IO_CONNECTION_H

#include "av2mqtt/model/message.h"
#include "av2mqtt/model/settings.h"

enum {
    WINDOW_MAX = 16,
    /* How long a subscribe or an unsubscribe may take. Paho waits this out even after the connection is lost. */
    ANSWER_WAIT_MS = 11000,
};

/* The MQTT reason codes that something is done about. */
enum {
    CODE_NO_ANSWER = -1,
    CODE_V3_BAD_VERSION = 1,
    CODE_FIRST_REFUSAL = 0x80,
    CODE_BAD_VERSION = 0x84,
    CODE_TOO_LARGE = 0x95,
    CODE_NO_RETAIN = 0x9A,
    CODE_BAD_QOS = 0x9B,
};

/* What we ask of a broker; and once connected, what it grants. */
struct terms {
    bool is_version_5, retains;
    int qos, keep_alive_s;
    int window; /* how many publishes may be unacknowledged before Paho would sleep */
    size_t packet_max;
};

/* Called on Paho's threads. */
struct connection_events {
    void *context;
    void (*received)(void *context, struct message *message); /* takes over the message */
    void (*acknowledged)(void *context, int code);            /* the oldest publish at QoS 1 */
    void (*lost)(void *context, const char *reason);
};

struct broker_login {
    const char *address; /* numeric, and in brackets for IPv6 */
    int port, patience_s;
    const char *client_id, *username, *password;
    const char *will_topic; /* or NULL */
};

struct connection *connection_new(struct connection_events events);
void connection_free(struct connection *connection);
/* Gives 0 and narrows the terms; or gives the broker's refusal, or a negative code. */
int connection_open(struct connection *connection, const struct broker_login *login, struct terms *terms);
void connection_explain_refusal(int code, struct buffer *reason);
const char *connection_code_text(int code);
/* The broker does not publish the will after this. */
void connection_close(struct connection *connection);
/* From any thread: ends the connection as a fault would, so that the will is published and `lost` is called. */
void connection_cut(struct connection *connection);

/* Each is false if the connection is gone. `codes` gets the QoS that each filter was granted, or a refusal. */
bool connection_subscribe(struct connection *connection, char *const *filters, int count, int *codes);
bool connection_unsubscribe(struct connection *connection, char *const *filters, int count);
bool connection_publish(struct connection *connection, const struct message *message, const struct terms *terms);

#endif
