#include "av2mqtt/io/connection.h"

#include "av2mqtt/base/text.h"
#include "av2mqtt/io/sockets.h"

#include <MQTTClient.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    /* An MQTT 5 broker drops larger messages for us, before Paho has buffered them twice. */
    PACKET_MAX = 1024 * 1024,
    /* Keeps a burst of commands out of the broker's own queue, which drops what it cannot hold. */
    RECEIVE_MAX = 20000,
    V3_BAD_CLIENT_ID = 2,
    V3_UNAVAILABLE = 3,
    V3_BAD_PASSWORD = 4,
    V3_NOT_AUTHORIZED = 5,
};

struct connection {
    struct connection_events events;
    MQTTClient client;
    char *client_id, *uri;
    bool is_version_5;
    int publish_code; /* between Paho's two callbacks for one acknowledgement */
    pthread_mutex_t lock;
    int descriptor; /* under the lock: our own, for Paho's socket */
};

static void acknowledge_now(struct connection *connection)
{
    pthread_mutex_lock(&connection->lock);
    socket_acknowledge_now(connection->descriptor);
    pthread_mutex_unlock(&connection->lock);
}

static void set_descriptor(struct connection *connection, int descriptor)
{
    pthread_mutex_lock(&connection->lock);
    if (connection->descriptor >= 0)
        close(connection->descriptor);
    connection->descriptor = descriptor;
    pthread_mutex_unlock(&connection->lock);
}

void connection_cut(struct connection *connection)
{
    pthread_mutex_lock(&connection->lock);
    if (connection->descriptor >= 0)
        shutdown(connection->descriptor, SHUT_RDWR);
    pthread_mutex_unlock(&connection->lock);
}

static char *copy_property(const MQTTClient_message *message, enum MQTTPropertyCodes code, size_t *length)
{
    const MQTTProperty *property = MQTTProperties_getProperty((MQTTProperties *)&message->properties, code);
    *length = property ? (size_t)property->value.data.len : 0;
    return property ? memory_copy(property->value.data.data, *length) : NULL;
}

static int on_message(void *context, char *topic, int topic_length, MQTTClient_message *arrived)
{
    struct connection *connection = context;
    struct message *message = memory_new(sizeof *message);
    size_t unused;
    (void)topic_length;
    message->topic = memory_text(topic);
    message->length = (size_t)arrived->payloadlen;
    message->payload = memory_copy(arrived->payload, message->length <= PACKET_MAX ? message->length : 0);
    message->retained = arrived->retained;
    message->response_topic = copy_property(arrived, MQTTPROPERTY_CODE_RESPONSE_TOPIC, &unused);
    message->correlation = copy_property(arrived, MQTTPROPERTY_CODE_CORRELATION_DATA, &message->correlation_length);
    MQTTClient_freeMessage(&arrived);
    MQTTClient_free(topic);
    connection->events.received(connection->events.context, message);
    acknowledge_now(connection);
    return 1;
}

static void on_published(void *context, int token, int packet_type, MQTTProperties *properties,
                         enum MQTTReasonCodes code)
{
    (void)token;
    (void)packet_type;
    (void)properties;
    ((struct connection *)context)->publish_code = (int)code;
}

static void on_delivered(void *context, MQTTClient_deliveryToken token)
{
    struct connection *connection = context;
    (void)token;
    acknowledge_now(connection);
    connection->events.acknowledged(connection->events.context, connection->publish_code);
    connection->publish_code = 0;
}

const char *connection_code_text(int code)
{
    const char *text = MQTTReasonCode_toString((enum MQTTReasonCodes)code);
    return text ? text : "no reason given";
}

static void on_lost(void *context, char *cause)
{
    struct connection *connection = context;
    (void)cause;
    connection->events.lost(connection->events.context, "the connection was lost");
}

static void on_disconnected(void *context, MQTTProperties *properties, enum MQTTReasonCodes code)
{
    struct connection *connection = context;
    const MQTTProperty *said =
        properties ? MQTTProperties_getProperty(properties, MQTTPROPERTY_CODE_REASON_STRING) : NULL;
    char words[160] = "";
    if (said)
        text_from_device(words, sizeof words, said->value.data.data, (size_t)said->value.data.len);
    const char *name = connection_code_text((int)code);
    char *reason = *words ? text_format("the broker closed the connection: %s, saying \"%s\"", name, words)
                          : text_format("the broker closed the connection: %s", name);
    connection->events.lost(connection->events.context, reason);
    free(reason);
}

struct connection *connection_new(struct connection_events events)
{
    /* Paho would send even a connection to 127.0.0.1 through these, whatever no_proxy says. */
    unsetenv("http_proxy");
    unsetenv("https_proxy");
    struct connection *connection = memory_new(sizeof *connection);
    connection->events = events;
    connection->descriptor = -1;
    pthread_mutex_init(&connection->lock, NULL);
    return connection;
}

static void destroy(struct connection *connection)
{
    if (connection->client)
        MQTTClient_destroy(&connection->client);
    free(connection->client_id);
    free(connection->uri);
}

void connection_free(struct connection *connection)
{
    destroy(connection);
    free(connection);
}

/* A client is made for one id and version. It is kept while they hold, as Paho's threads may outlive a call. */
static int create(struct connection *connection, const struct broker_login *login, bool is_version_5)
{
    char *uri = text_format("%s:%d", login->address, login->port);
    if (connection->client && connection->is_version_5 == is_version_5 &&
        text_same(connection->client_id, login->client_id)) {
        free(connection->uri);
        connection->uri = uri;
        return MQTTCLIENT_SUCCESS;
    }
    destroy(connection);
    connection->uri = uri;
    connection->client_id = memory_text(login->client_id);
    connection->is_version_5 = is_version_5;
    MQTTClient_createOptions options = MQTTClient_createOptions_initializer;
    options.MQTTVersion = is_version_5 ? MQTTVERSION_5 : MQTTVERSION_3_1_1;
    int code = MQTTClient_createWithOptions(&connection->client, uri, login->client_id, MQTTCLIENT_PERSISTENCE_NONE,
                                            NULL, &options);
    if (code != MQTTCLIENT_SUCCESS)
        return code;
    MQTTClient_setCallbacks(connection->client, connection, on_lost, on_message, on_delivered);
    MQTTClient_setCommandTimeout(connection->client, ANSWER_WAIT_MS);
    MQTTClient_setDisconnected(connection->client, connection, on_disconnected);
    return MQTTClient_setPublished(connection->client, connection, on_published);
}

static int limit_by(MQTTResponse response, enum MQTTPropertyCodes code, int least, int ours)
{
    int64_t theirs = response.properties ? MQTTProperties_getNumericValue(response.properties, code) : -1;
    return theirs >= least && theirs < ours ? (int)theirs : ours;
}

static int code_of(MQTTResponse response)
{
    int code = (int)response.reasonCode;
    MQTTResponse_free(response);
    return code;
}

static int connect_5(struct connection *connection, MQTTClient_connectOptions *options, struct terms *terms)
{
    MQTTProperties properties = MQTTProperties_initializer;
    MQTTProperties_add(&properties, &(MQTTProperty){.identifier = MQTTPROPERTY_CODE_MAXIMUM_PACKET_SIZE,
                                                    .value.integer4 = PACKET_MAX});
    MQTTProperties_add(&properties,
                       &(MQTTProperty){.identifier = MQTTPROPERTY_CODE_RECEIVE_MAXIMUM, .value.integer2 = RECEIVE_MAX});
    MQTTResponse response = MQTTClient_connect5(connection->client, options, &properties, NULL);
    terms->window = limit_by(response, MQTTPROPERTY_CODE_RECEIVE_MAXIMUM, 1, terms->window);
    terms->keep_alive_s = limit_by(response, MQTTPROPERTY_CODE_SERVER_KEEP_ALIVE, 1, terms->keep_alive_s);
    terms->packet_max = (size_t)limit_by(response, MQTTPROPERTY_CODE_MAXIMUM_PACKET_SIZE, 1, (int)terms->packet_max);
    terms->qos = limit_by(response, MQTTPROPERTY_CODE_MAXIMUM_QOS, 0, terms->qos);
    terms->retains = limit_by(response, MQTTPROPERTY_CODE_RETAIN_AVAILABLE, 0, terms->retains);
    MQTTProperties_free(&properties);
    return code_of(response);
}

int connection_open(struct connection *connection, const struct broker_login *login, struct terms *terms)
{
    MQTTClient_connectOptions options = MQTTClient_connectOptions_initializer;
    MQTTClient_willOptions will = MQTTClient_willOptions_initializer;
    int code = create(connection, login, terms->is_version_5);
    if (code != MQTTCLIENT_SUCCESS)
        return code;
    options.serverURIs = &connection->uri;
    options.serverURIcount = 1;
    options.MQTTVersion = terms->is_version_5 ? MQTTVERSION_5 : MQTTVERSION_3_1_1;
    options.cleanstart = terms->is_version_5;
    options.cleansession = !terms->is_version_5;
    options.keepAliveInterval = terms->keep_alive_s;
    options.connectTimeout = login->patience_s;
    options.maxInflightMessages = 2 * WINDOW_MAX;
    options.username = login->username;
    options.password = login->password;
    will.topicName = login->will_topic;
    will.message = "offline";
    will.retained = terms->retains;
    will.qos = terms->qos;
    options.will = login->will_topic ? &will : NULL;
    code =
        terms->is_version_5 ? connect_5(connection, &options, terms) : MQTTClient_connect(connection->client, &options);
    if (code == MQTTCLIENT_SUCCESS)
        set_descriptor(connection, socket_find_pahos(login->port));
    return code;
}

void connection_explain_refusal(int code, struct buffer *reason)
{
    switch (code) {
    case V3_BAD_PASSWORD:
    case V3_NOT_AUTHORIZED:
    case MQTTREASONCODE_BAD_USER_NAME_OR_PASSWORD:
    case MQTTREASONCODE_NOT_AUTHORIZED:
        buffer_add_text(reason, "the broker refused the login (not authorized); check username and password");
        break;
    case CODE_V3_BAD_VERSION:
        buffer_add_text(reason, "the broker refused the protocol version");
        break;
    case V3_BAD_CLIENT_ID:
        buffer_add_text(reason, "the broker refused the client_id");
        break;
    case V3_UNAVAILABLE:
        buffer_add_text(reason, "the broker says that it is unavailable");
        break;
    default:
        if (code > 0)
            buffer_printf(reason, "the broker refused the connection: %s", connection_code_text(code));
        else
            buffer_printf(reason, "the MQTT library cannot use the settings: %s",
                          MQTTClient_strerror(code) ? MQTTClient_strerror(code) : "no reason given");
    }
}

void connection_close(struct connection *connection)
{
    /* First, or our copy would keep the socket open while Paho waits for its thread to end. */
    set_descriptor(connection, -1);
    MQTTClient_disconnect(connection->client, 0);
}

bool connection_subscribe(struct connection *connection, char *const *filters, int count, int *codes)
{
    for (int i = 0; i < count; i++)
        codes[i] = 1;
    int code;
    if (connection->is_version_5) {
        MQTTResponse response = MQTTClient_subscribeMany5(connection->client, count, filters, codes, NULL, NULL);
        for (int i = 0; i < count; i++)
            codes[i] = (int)(response.reasonCodes && i < response.reasonCodeCount ? response.reasonCodes[i]
                                                                                  : response.reasonCode);
        code = code_of(response);
    } else {
        code = MQTTClient_subscribeMany(connection->client, count, filters, codes);
    }
    acknowledge_now(connection);
    return code >= 0;
}

bool connection_unsubscribe(struct connection *connection, char *const *filters, int count)
{
    int code = code_of(MQTTClient_unsubscribeMany5(connection->client, count, filters, NULL));
    acknowledge_now(connection);
    return code >= 0;
}

bool connection_publish(struct connection *connection, const struct message *message, const struct terms *terms)
{
    int length = (int)message->length, retain = message->retained && terms->retains;
    if (!connection->is_version_5)
        return MQTTClient_publish(connection->client, message->topic, length, message->payload, terms->qos, retain,
                                  NULL) == MQTTCLIENT_SUCCESS;
    MQTTProperties properties = MQTTProperties_initializer;
    if (message->correlation)
        MQTTProperties_add(&properties,
                           &(MQTTProperty){.identifier = MQTTPROPERTY_CODE_CORRELATION_DATA,
                                           .value.data = {(int)message->correlation_length, message->correlation}});
    int code = code_of(MQTTClient_publish5(connection->client, message->topic, length, message->payload, terms->qos,
                                           retain, &properties, NULL));
    MQTTProperties_free(&properties);
    return code == MQTTCLIENT_SUCCESS;
}
