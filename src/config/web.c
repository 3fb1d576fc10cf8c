/* The web section. No message here quotes a password. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/config/reader.h"
#include "av2mqtt/model/address.h"

#include <arpa/inet.h>
#include <stdlib.h>
#include <string.h>

enum { PASSWORD_MAX = 256, DEFAULT_PORT = 8080 };

/* In the one spelling that the system gives a peer's address, or NULL. */
static const char *ip_address(const struct reader *reader, const char *text)
{
    struct in6_addr bytes;
    char spelled[INET6_ADDRSTRLEN];
    int family = strchr(text, ':') ? AF_INET6 : AF_INET;
    if (inet_pton(family, text, &bytes) != 1 || !inet_ntop(family, &bytes, spelled, sizeof spelled))
        return NULL;
    return arena_text(reader->arena, spelled);
}

static bool parse_listen(const struct reader *reader, const char *text, struct web_settings *web)
{
    struct address address;
    if (!address_parse(text_trim(arena_text(reader->arena, text)), &address) || !address.port || *address.path)
        return false;
    web->address = ip_address(reader, text_same_letters(address.host, "localhost") ? "127.0.0.1" : address.host);
    web->port = address.port;
    return web->address;
}

static bool is_loopback(const char *address)
{
    return text_starts(address, "127.") || text_same(address, "::1");
}

static const char *read_password(const struct reader *reader, node *group, const char *key, const char *file_key)
{
    node *given = member(group, key), *file = member(group, file_key);
    if (given && file)
        complain(reader, file, "give %s or %s, not both", key, file_key);
    /* As a number, 0x10 or 1.50 would come back as other text than was typed. */
    if (given && config_setting_type(given) != CONFIG_TYPE_STRING) {
        complain(reader, given, "%s must be text in double quotes", key);
        return NULL;
    }
    const char *password = file ? read_first_line(reader, file) : read_text(reader, given, NULL);
    if (!password)
        return NULL;
    /* HTTP takes the white space off a header's ends, so neither side of a comparison has any. */
    password = text_trim(arena_text(reader->arena, password));
    if (!*password || strlen(password) > PASSWORD_MAX || !text_is_plain(password))
        complain(reader, file ? file : given, "%s must %s one line of UTF-8 text, of 1 to %d bytes",
                 file ? file_key : key, file ? "start with" : "be", PASSWORD_MAX);
    return password;
}

static void read_certificate(const struct reader *reader, node *group, struct web_settings *web)
{
    node *certificate = member(group, "cert_file"), *key = member(group, "key_file");
    struct buffer content = {0};
    web->cert_origin = reader_origin(reader, certificate);
    web->cert_file = read_readable_file(reader, certificate, &content);
    web->key_file = key ? read_readable_file(reader, key, &content) : web->cert_file;
    if (key && !certificate)
        complain(reader, key, "key_file needs cert_file");
    buffer_free(&content);
}

static void read_hosts(const struct reader *reader, node *at, struct web_settings *web)
{
    struct strings hosts = read_strings(reader, at, (struct strings){0});
    web->hosts = hosts.items;
    web->host_count = hosts.count;
    for (int i = 0; i < hosts.count; i++) {
        struct address address;
        hosts.items[i] = text_trim(arena_text(reader->arena, hosts.items[i]));
        if (!address_parse(hosts.items[i], &address) || address.port || *address.path)
            complain(reader, at, "each of hosts must be a bare name, such as \"hall.example.org\"");
    }
}

/* Home Assistant's add-on sets these, so that its panel is there whatever the file says. */
static void read_ingress(const struct reader *reader, node *listen, struct web_settings *web)
{
    const char *from = getenv("AV2MQTT_INGRESS_FROM"), *address = getenv("AV2MQTT_INGRESS_LISTEN");
    if (!from || !address)
        return;
    struct web_settings wanted = {.ingress = ip_address(reader, from)};
    if (!wanted.ingress || !parse_listen(reader, address, &wanted)) {
        complain(reader, NULL, "AV2MQTT_INGRESS_FROM must be an IP address, and AV2MQTT_INGRESS_LISTEN ADDRESS:PORT");
        return;
    }
    if (web->cert_file || (listen && (!text_same(web->address, wanted.address) || web->port != wanted.port)))
        problem_warn(reader->problems, web->cert_file ? web->cert_origin : web->listen_origin,
                     "Home Assistant can show the panel only with listen = \"%s\" and without cert_file", address);
    web->ingress = wanted.ingress;
    web->ingress_only = !listen;
    if (!listen)
        parse_listen(reader, address, web);
}

void read_web(const struct reader *reader, node *at)
{
    static const char *const keys[] = {"listen", "password", "password_file", "admin_password", "admin_password_file",
                                       "open",   "hosts",    "cert_file",     "key_file",       NULL};
    struct web_settings *web = &reader->settings->web;
    node *listen = member(at, "listen");
    if (read_group(reader, at, keys))
        *web = (struct web_settings){.address = "127.0.0.1", .port = DEFAULT_PORT};
    web->listen_origin = reader_origin(reader, listen ? listen : at);
    if (listen && !parse_listen(reader, read_text(reader, listen, ""), web))
        complain(reader, listen,
                 "listen must be an IP address and a port: \"127.0.0.1:8080\" for this machine alone, or "
                 "\"0.0.0.0:8080\" for the network");
    web->password = read_password(reader, at, "password", "password_file");
    web->admin_password = read_password(reader, at, "admin_password", "admin_password_file");
    bool guarded = member(at, "password") || member(at, "password_file"),
         open = read_bool(reader, member(at, "open"), false);
    if (web->address && !is_loopback(web->address) && !guarded && !open)
        complain(reader, listen,
                 "anyone on the network could work the equipment; give a password, or say so with open = true");
    if (guarded && open)
        problem_warn(reader->problems, reader_origin(reader, member(at, "open")),
                     "open has no effect beside a password");
    if (web->password && text_same(web->password, web->admin_password))
        problem_warn(reader->problems, reader_origin(reader, at),
                     "password and admin_password are the same, so every operator is a technician");
    read_certificate(reader, at, web);
    read_hosts(reader, member(at, "hosts"), web);
    read_ingress(reader, listen, web);
}
