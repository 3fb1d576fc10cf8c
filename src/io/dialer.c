#include "av2mqtt/io/dialer.h"

#include "av2mqtt/base/log.h"
#include "av2mqtt/io/lookup.h"
#include "av2mqtt/io/sockets.h"
#include "av2mqtt/io/tunnel.h"

#include <errno.h>
#include <netdb.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Mosquitto 2.0.21 drops clients at random whose keep-alive equals its max_keepalive, so ours is no round number. */
enum { KEEP_ALIVE_S = 19, FIRST_PATIENCE_S = 3, LAST_PATIENCE_S = 12, OFFERS_MAX = 5 };

enum dial_outcome {
    ACCEPTED,
    REFUSED,     /* by MQTT, with `code` */
    FAILED,      /* below MQTT, with `reason` */
    UNREACHABLE, /* with `error` */
    HUNG_UP,
    SILENT,
};

struct dialer {
    const struct broker_settings *settings;
    const char *will_topic;
    struct connection *connection;
    struct inbox *inbox;
    struct tunnel *tunnel;
    int patience_s, keep_alive_s;
    bool fell_back;

    /* Of the attempt under way. */
    const struct sockaddr_storage *address;
    int code, error;
    struct buffer reason;
};

struct dialer *dialer_new(const struct broker_settings *settings, const char *will_topic, struct connection *connection,
                          struct inbox *inbox)
{
    struct dialer *dialer = memory_new(sizeof *dialer);
    *dialer = (struct dialer){.settings = settings,
                              .will_topic = will_topic,
                              .connection = connection,
                              .inbox = inbox,
                              .patience_s = FIRST_PATIENCE_S,
                              .keep_alive_s = KEEP_ALIVE_S};
    return dialer;
}

void dialer_free(struct dialer *dialer)
{
    buffer_free(&dialer->reason);
    free(dialer);
}

static void close_tunnel(struct dialer *dialer)
{
    tunnel_close(dialer->tunnel, &dialer->reason);
    dialer->tunnel = NULL;
}

void dialer_hang_up(struct dialer *dialer)
{
    connection_close(dialer->connection);
    close_tunnel(dialer);
}

static int dial(struct dialer *dialer)
{
    int descriptor = socket_dial(dialer->address, dialer->patience_s);
    /* Of several addresses, one that refuses tells the most. */
    if (descriptor < 0 && dialer->error != ECONNREFUSED)
        dialer->error = errno;
    return descriptor;
}

static enum dial_outcome log_in(struct dialer *dialer, const struct broker_login *login, struct terms *terms)
{
    time_us start = loop_now();
    dialer->code = connection_open(dialer->connection, login, terms);
    if (!dialer->code)
        return ACCEPTED;
    close_tunnel(dialer);
    if (dialer->code != CODE_NO_ANSWER)
        return REFUSED;
    return loop_now() - start > from_ms(login->patience_s * 900) ? SILENT : HUNG_UP;
}

static enum dial_outcome attempt(struct dialer *dialer, struct terms *terms, const char *client_id, int patience_s)
{
    const struct broker_settings *settings = dialer->settings;
    struct broker_login login = {"127.0.0.1",        settings->port,     patience_s,        client_id,
                                 settings->username, settings->password, dialer->will_topic};
    char host[NI_MAXHOST] = "";
    getnameinfo((const struct sockaddr *)dialer->address, sizeof *dialer->address, host, sizeof host, NULL, 0,
                NI_NUMERICHOST);
    buffer_clear(&dialer->reason);
    /* Paho would drop the interface from a link-local address. */
    if (settings->tls || settings->websocket_path || strchr(host, '%')) {
        int descriptor = dial(dialer);
        if (descriptor < 0)
            return UNREACHABLE;
        if (!(dialer->tunnel = tunnel_open(settings, descriptor, &dialer->reason)))
            return FAILED;
        login.port = tunnel_port(dialer->tunnel);
        return log_in(dialer, &login, terms);
    }
    char *address = text_format(strchr(host, ':') ? "[%s]" : "%s", host);
    login.address = address;
    enum dial_outcome outcome = log_in(dialer, &login, terms);
    free(address);
    if (outcome < HUNG_UP)
        return outcome;
    /* Paho gives one code for every failure below MQTT. */
    int descriptor = dial(dialer);
    if (descriptor < 0)
        return UNREACHABLE;
    close(descriptor);
    return outcome;
}

/* Gives up what the broker has refused in so many words. */
static bool concede(struct terms *terms, int code)
{
    if (terms->is_version_5 && (code == CODE_V3_BAD_VERSION || code == CODE_BAD_VERSION))
        terms->is_version_5 = false;
    else if (terms->retains && code == CODE_NO_RETAIN)
        terms->retains = false;
    else if (terms->qos && code == CODE_BAD_QOS)
        terms->qos = 0;
    else
        return false;
    return true;
}

static enum dial_outcome bargain(struct dialer *dialer, struct terms *terms, int patience_s)
{
    for (;;) {
        enum dial_outcome outcome = attempt(dialer, terms, dialer->settings->client_id, patience_s);
        if (outcome == ACCEPTED && terms->keep_alive_s < dialer->keep_alive_s) {
            /* Paho ignores the broker's shorter keep-alive, and would be dropped for it. Stay below it, as above. */
            dialer->keep_alive_s = terms->keep_alive_s = (int)later(1, terms->keep_alive_s * 9 / 10);
            dialer_hang_up(dialer);
        } else if (outcome != REFUSED || !concede(terms, dialer->code)) {
            return outcome;
        }
    }
}

/* The best first. An old broker may hang up on MQTT 5 or ignore it, and under 3.1.1 hanging up is the only way to
 * refuse a will that is retained or has QoS 1. */
static int list_offers(const struct dialer *dialer, struct terms best, struct terms offers[OFFERS_MAX])
{
    int count = 0;
    if (best.is_version_5)
        offers[count++] = best;
    best.is_version_5 = false;
    for (int i = 0; i < (dialer->will_topic ? 4 : 1); i++) {
        best.qos = i % 2 == 0;
        best.retains = i < 2;
        offers[count++] = best;
    }
    return count;
}

/* Whether the broker answers this offer. A trial has an id of its own, and leaves no session. */
static enum dial_outcome try_offer(struct dialer *dialer, struct terms offer)
{
    char *client_id = text_format("%s-trial", dialer->settings->client_id);
    enum dial_outcome outcome = attempt(dialer, &offer, client_id, dialer->patience_s);
    free(client_id);
    if (outcome == ACCEPTED)
        dialer_hang_up(dialer);
    return outcome;
}

static enum dial_outcome negotiate(struct dialer *dialer, struct terms *terms)
{
    struct terms offers[OFFERS_MAX];
    enum dial_outcome outcome = bargain(dialer, terms, dialer->patience_s);
    if (outcome < HUNG_UP)
        return outcome;
    int count = list_offers(dialer, *terms, offers), tried = 0;
    time_us start = 0;
    while (++tried < count && (outcome == HUNG_UP || (outcome == SILENT && offers[tried - 1].is_version_5))) {
        start = loop_now();
        outcome = try_offer(dialer, offers[tried]);
    }
    if (outcome > REFUSED)
        return outcome;
    inbox_put(dialer->inbox, (struct letter){.kind = LETTER_PROGRESS});
    /* The broker may have been hung or starting until now, so the better offers get a second chance. */
    int patience_s = 1 + (int)(2 * (loop_now() - start) / from_ms(1000));
    for (int i = 0; i < tried && (i == 0 || outcome >= HUNG_UP); i++) {
        *terms = offers[i];
        outcome = bargain(dialer, terms, i == tried - 1 ? dialer->patience_s : patience_s);
    }
    return outcome;
}

static void explain(const struct dialer *dialer, enum dial_outcome outcome, struct buffer *reason)
{
    if (outcome == REFUSED)
        connection_explain_refusal(dialer->code, reason);
    else if (outcome == UNREACHABLE)
        buffer_printf(reason, "%s; is the broker running?", strerror(dialer->error));
    else if (dialer->reason.length)
        buffer_add_text(reason, buffer_text(&dialer->reason));
    else if (outcome == SILENT)
        buffer_add_text(reason, "the port is open, but no MQTT broker answers; is it hung, or is this another port?");
    else
        buffer_add_text(reason, "the port is open, but it hangs up and no MQTT broker answers; does the url's scheme "
                                "(mqtt, mqtts, ws, wss) fit it, and does the broker take more connections?");
}

static enum dial_outcome try_addresses(struct dialer *dialer, const struct addresses *addresses, struct terms *terms)
{
    enum dial_outcome outcome = UNREACHABLE;
    dialer->error = 0;
    /* IPv4 first: an IPv6 address with no route behind it takes seconds to fail. */
    for (int i = 0; i < 2 * addresses->count && outcome == UNREACHABLE; i++) {
        dialer->address = &addresses->items[i % addresses->count];
        if ((dialer->address->ss_family == AF_INET) != (i < addresses->count))
            continue;
        *terms = (struct terms){dialer->settings->version == 5, true, 1, dialer->keep_alive_s, WINDOW_MAX, INT32_MAX};
        outcome = negotiate(dialer, terms);
    }
    dialer->address = NULL;
    return outcome;
}

enum dial dialer_connect(struct dialer *dialer, struct terms *terms, struct buffer *reason)
{
    const struct broker_settings *settings = dialer->settings;
    struct addresses addresses;
    lookup_now(settings->host, settings->port, false, &addresses);
    inbox_put(dialer->inbox, (struct letter){.kind = LETTER_PROGRESS});
    if (addresses.error) {
        buffer_printf(reason, "cannot look up the host: %s", gai_strerror(addresses.error));
        return DIAL_FOUND_NOBODY;
    }
    time_us start = loop_now();
    enum dial_outcome outcome = try_addresses(dialer, &addresses, terms);
    if (outcome == ACCEPTED) {
        bool falls_back = settings->version == 5 && !terms->is_version_5;
        if (falls_back && !dialer->fell_back)
            log_info("the broker does not speak MQTT 5; using 3.1.1");
        dialer->fell_back = falls_back;
        return DIAL_CONNECTED;
    }
    /* A broker may just be slow, as one is that asks another server about each login. */
    if (outcome == UNREACHABLE)
        dialer->patience_s = FIRST_PATIENCE_S;
    else if (loop_now() - start > from_ms(dialer->patience_s * 900) && dialer->patience_s < LAST_PATIENCE_S)
        dialer->patience_s *= 2;
    explain(dialer, outcome, reason);
    return outcome == UNREACHABLE ? DIAL_FOUND_NOBODY : DIAL_TURNED_AWAY;
}
