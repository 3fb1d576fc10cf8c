/* The mqtt section. No message here quotes the URL or the password. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/config/reader.h"
#include "av2mqtt/config/source.h"
#include "av2mqtt/model/address.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { PASSWORD_MAX = 4096 };

/* A token in the query may have any character. */
static bool holds_login(const char *url)
{
    return strcspn(url, "@") < strcspn(url, "?");
}

static void read_url(const struct reader *reader, node *at, const char *fallback, struct broker_settings *broker)
{
    static const struct {
        const char *written, *scheme;
        int port;
        bool tls, has_path;
    } schemes[] = {
        {"mqtt://", "mqtt", 1883, false, false},  {"tcp://", "mqtt", 1883, false, false},
        {"mqtts://", "mqtts", 8883, true, false}, {"ssl://", "mqtts", 8883, true, false},
        {"ws://", "ws", 80, false, true},         {"wss://", "wss", 443, true, true},
    };
    const char *url = text_trim(arena_text(reader->arena, read_text(reader, at, fallback)));
    struct address address;
    for (int i = 0; i < COUNT(schemes); i++) {
        size_t length = strlen(schemes[i].written);
        if (strncasecmp(url, schemes[i].written, length) != 0 || !address_parse(url + length, &address))
            continue;
        if (!text_is_plain(url) || holds_login(url) || (!schemes[i].has_path && strlen(address.path) > 1))
            break;
        bool bracket = strchr(address.host, ':');
        broker->host = arena_text(reader->arena, address.host);
        broker->port = address.port ? address.port : schemes[i].port;
        broker->tls = schemes[i].tls;
        char *whole = text_format("%s://%s%s%s:%d%s", schemes[i].scheme, bracket ? "[" : "", address.host,
                                  bracket ? "]" : "", broker->port, schemes[i].has_path ? address.path : "");
        broker->url = arena_text(reader->arena, whole);
        whole[strcspn(whole, "?")] = '\0';
        broker->shown_url = arena_text(reader->arena, whole);
        if (schemes[i].has_path)
            broker->websocket_path = *address.path ? address.path : "/mqtt";
        free(whole);
        return;
    }
    if (holds_login(url))
        complain(reader, at,
                 "the url must not hold a user name or password; use username, and password or password_file");
    else
        complain(reader, at, "%s must look like mqtt://HOST:PORT; allowed schemes: mqtt, mqtts, ws, wss",
                 at ? "url" : "AV2MQTT_URL");
}

static void read_password(const struct reader *reader, node *group, struct broker_settings *broker)
{
    node *inline_password = member(group, "password"), *file = member(group, "password_file");
    struct buffer content = {0};
    broker->password = read_text(reader, inline_password, NULL);
    /* As a number, 0x10 or 1.50 would come back as other text than was typed. */
    if (inline_password && config_setting_type(inline_password) != CONFIG_TYPE_STRING)
        complain(reader, inline_password, "password must be text in double quotes");
    else if (broker->password && !utf8_valid(broker->password, strlen(broker->password)))
        complain(reader, inline_password,
                 "password must be UTF-8 text; write its letters as they are, not as \\x escapes");
    if (inline_password && file)
        complain(reader, file, "give password or password_file, not both");
    if ((inline_password || file) && !broker->username)
        complain(reader, file ? file : inline_password, "a password needs a username");
    const char *path = read_readable_file(reader, file, &content);
    char *text = path ? source_decode(path, buffer_text(&content), content.length, reader->problems) : NULL;
    if (text) {
        text[strcspn(text, "\n")] = '\0';
        if (!*text || content.length > PASSWORD_MAX)
            complain(reader, file, "the password file must hold the password on its first line, and at most %d bytes",
                     PASSWORD_MAX);
        broker->password = arena_text(reader->arena, text);
    }
    free(text);
    buffer_free(&content);
}

static void read_tls(const struct reader *reader, node *group, struct broker_settings *broker)
{
    static const char *const keys[] = {"ca_file", "cert_file", "key_file", "verify_host"};
    const char **files[] = {&broker->ca_file, &broker->cert_file, &broker->key_file};
    struct buffer content = {0};
    for (int i = 0; i < COUNT(keys); i++) {
        node *at = member(group, keys[i]);
        if (at && broker->url && !broker->tls)
            complain(reader, at, "%s needs TLS, and this url would connect in clear text; use mqtts:// or wss://",
                     keys[i]);
        else if (i < COUNT(files))
            *files[i] = read_readable_file(reader, at, &content);
        buffer_free(&content);
    }
    broker->verify_host = read_bool(reader, member(group, "verify_host"), true);
    if (member(group, "key_file") && !member(group, "cert_file"))
        complain(reader, member(group, "key_file"), "key_file needs cert_file");
}

static const char *from_environment(const struct reader *reader, const char *name)
{
    const char *value = getenv(name);
    return value && *value ? arena_text(reader->arena, value) : NULL;
}

void read_broker(const struct reader *reader, node *at)
{
    static const char *const keys[] = {"url",       "base_topic", "client_id",     "version",
                                       "username",  "password",   "password_file", "ca_file",
                                       "cert_file", "key_file",   "verify_host",   NULL};
    static const char *const versions[] = {"5", "3.1.1", "311", "3", NULL};
    struct settings *settings = reader->settings;
    struct broker_settings *broker = &settings->broker;
    read_group(reader, at, keys);
    /* The environment's login belongs to the environment's broker, and never goes to one that the file names. */
    const char *outside_url = member(at, "url") ? NULL : from_environment(reader, "AV2MQTT_URL");
    read_url(reader, member(at, "url"), outside_url ? outside_url : "mqtt://localhost", broker);
    settings->base_topic = read_topic(reader, member(at, "base_topic"), false, "av");
    size_t length = strlen(settings->base_topic);
    if (settings->base_topic[length - 1] == '/' || length > LABEL_MAX)
        complain(reader, member(at, "base_topic"), "base_topic must not end in /, and has at most %d bytes", LABEL_MAX);
    char *client_id = text_format("av2mqtt-%s", settings->gateway);
    broker->client_id = read_label(reader, member(at, "client_id"), arena_text(reader->arena, client_id));
    free(client_id);
    broker->version = read_word(reader, member(at, "version"), versions, 0) ? 3 : 5;
    broker->username = read_label(reader, member(at, "username"), NULL);
    read_password(reader, at, broker);
    if (outside_url && !broker->username) {
        broker->username = from_environment(reader, "AV2MQTT_USERNAME");
        broker->password = broker->username ? from_environment(reader, "AV2MQTT_PASSWORD") : NULL;
    }
    read_tls(reader, at, broker);
}
