/* The devices section. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/config/credentials.h"
#include "av2mqtt/config/entries.h"
#include "av2mqtt/model/address.h"
#include "av2mqtt/model/spelling.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

enum { LOCAL_MARGIN_MS = 2, NETWORK_MARGIN_MS = 20 };

/* As relative paths these would pass, and then never open. */
static bool is_mistaken_path(const char *name)
{
    return !strchr(name, '/') && (text_starts(name, "tty") || strncasecmp(name, "simul", 5) == 0 ||
                                  (strncasecmp(name, "COM", 3) == 0 && isdigit((unsigned char)name[3])));
}

static void read_port(const struct reader *reader, node *at, struct port_settings *port)
{
    if (!port_parse(text_trim(arena_text(reader->arena, read_text(reader, at, "simulator"))), reader->arena, port) ||
        (port->kind == PORT_SERIAL && is_mistaken_path(port->name)))
        complain(reader, at,
                 "port must be a path such as \"/dev/ttyUSB0\", \"tcp://HOST:PORT\", \"telnet://HOST:PORT\", "
                 "\"rfc2217://HOST:PORT\" or "
                 "\"simulator\"");
    else if (port->kind == PORT_SERIAL)
        port->name = reader_path(reader, port->name);
}

/* A host alone passes as a relative path, so that can only be a warning. */
static void advise_on_host(const struct reader *reader, node *at, const struct device_settings *device)
{
    if (!at || config_setting_type(at) != CONFIG_TYPE_STRING)
        return;
    const char *given = config_setting_get_string(at), *scheme_end = strstr(given, "://");
    int number = device->profile->lan_port;
    struct address address;
    if (!address_parse(scheme_end ? scheme_end + 3 : given, &address) || address.port || *address.path)
        return;
    struct origin origin = reader_origin(reader, at);
    if (number && (scheme_end || strchr(given, '.')))
        problem_warn(reader->problems, origin, "for the device's own LAN port, write port = \"tcp://%s:%d\"",
                     strchr(address.host, ':') ? "HOST" : address.host, number);
    else if (!scheme_end && strchr(given, '.'))
        problem_warn(reader->problems, origin,
                     "this port is taken for a file; for a serial server, write port = \"tcp://%s:PORT\"",
                     address.host);
}

static void apply_poll_intervals(struct device_settings *device)
{
    for (int i = 0; i < device->profile->property_count; i++)
        device->properties[i].poll_ms = device->profile->properties[i].fast ? device->poll_ms : device->slow_poll_ms;
}

void device_set_defaults(const struct reader *reader, struct device_settings *device)
{
    const struct profile *profile = device->profile;
    device->label = device->name;
    device->port.format = profile->format;
    device->gap_ms = profile->gap_ms;
    device->timeout_ms = profile->timeout_ms;
    device->margin_ms = port_is_network(&device->port) ? NETWORK_MARGIN_MS : LOCAL_MARGIN_MS;
    device->poll_ms = 1000;
    device->slow_poll_ms = 30000;
    device->command_ttl_ms = 5000;
    device->feedback = profile->probe != NO_INDEX;
    device->listens = true;
    device->silent_standby = profile->silent_standby;
    device->properties = arena_array(reader->arena, profile->property_count, sizeof(struct property_settings));
    for (int i = 0; i < profile->property_count; i++)
        device->properties[i] = (struct property_settings){.label = profile->properties[i].label,
                                                           .minimum = profile->properties[i].minimum,
                                                           .maximum = profile->properties[i].maximum};
    apply_poll_intervals(device);
}

static void read_timing(const struct reader *reader, node *at, struct device_settings *device)
{
    read_line_format(reader, at, &device->port.format);
    device->gap_ms = read_int(reader, member(at, "gap_ms"), 0, MINUTE_MS, device->gap_ms);
    device->timeout_ms = read_int(reader, member(at, "timeout_ms"), 10, MINUTE_MS, device->timeout_ms);
    device->margin_ms = read_int(reader, member(at, "margin_ms"), 0, MINUTE_MS, device->margin_ms);
    device->poll_ms = read_int(reader, member(at, "poll_ms"), 0, DAY_MS, device->poll_ms);
    device->slow_poll_ms = read_int(reader, member(at, "slow_poll_ms"), 0, DAY_MS, device->slow_poll_ms);
    device->command_ttl_ms = read_int(reader, member(at, "command_ttl_ms"), 0, DAY_MS, device->command_ttl_ms);
}

static void read_switches(const struct reader *reader, node *at, struct device_settings *device)
{
    const struct profile *profile = device->profile;
    device->listens = read_bool(reader, member(at, "feedback"), true);
    device->feedback &= device->listens;
    device->silent_standby = read_bool(reader, member(at, "silent_standby"), device->silent_standby);
    device->allow_raw = read_bool(reader, member(at, "allow_raw"), false);
    device->allow_factory_reset = read_bool(reader, member(at, "allow_factory_reset"), false);
    device->entries = entries_read(reader, at, PLACE_DEVICE, NULL);
    entries_check_owner(reader, profile, device->entries, PLACE_DEVICE);
    if (profile->shape.address != 1 && !profile->addressed)
        complain(reader, member(at, "address"), "the profile %s has no addresses", profile->name);
}

static void check_shared_line(const struct reader *reader, node *at, const struct device_settings *device)
{
    for (const struct device_settings *other = reader->settings->devices; other < device; other++) {
        if (!other->profile || !port_is_shared(&other->port, &device->port))
            continue;
        bool is_same_zone =
            device->profile->fixed_address && other->profile->shape.address == device->profile->shape.address;
        if (!other->profile->addressed || !device->profile->addressed || is_same_zone)
            complain(reader, at,
                     "%s already uses this port, and only devices whose profile has addresses can share one",
                     other->name);
        else if (other->profile->shape.address == device->profile->shape.address)
            complain(reader, at, "%s already has address %d on this port; give each device its own address",
                     other->name, other->profile->shape.address);
        else if (memcmp(&other->port.format, &device->port.format, sizeof device->port.format) != 0)
            complain(reader, at, "%s shares this port, so both need the same baud rate, parity and bits", other->name);
    }
}

static void read_device_name(const struct reader *reader, node *at, struct device_settings *device)
{
    node *name = required(reader, at, "name");
    device->name = read_name(reader, name, "");
    if (text_same(device->name, reader->settings->gateway))
        complain(reader, name, "the gateway is called \"%s\" too; give the device another name", device->name);
    else if (*device->name &&
             settings_find_device(reader->settings, device->name, NULL) != device - reader->settings->devices)
        complain(reader, name, "duplicate device name \"%s\"; give each device its own", device->name);
}

static const char *const KEYS[] = {
    "name",
    "profile",
    "port",
    "label",
    "baud",
    "data_bits",
    "parity",
    "stop_bits",
    "gap_ms",
    "timeout_ms",
    "margin_ms",
    "poll_ms",
    "slow_poll_ms",
    "command_ttl_ms",
    "feedback",
    "address",
    "inputs",
    "outputs",
    "lan",
    "username",
    "password",
    "password_file",
    "allow_factory_reset",
    "silent_standby",
    "allow_raw",
    "properties",
    NULL,
};

/* A serial server is reached by tcp:// as well, so the port's number or a password has to tell. */
static bool is_on_own_lan_port(const struct device_settings *device, int lan_port)
{
    enum port_kind kind = device->port.kind;
    return lan_port && kind != PORT_SERIAL && kind != PORT_RFC2217 &&
           (device->port.number == lan_port || device->password);
}

static const struct profile *read_device_profile(const struct reader *reader, node *at,
                                                 const struct device_settings *device)
{
    node *key = required(reader, at, "profile"), *lan = member(at, "lan");
    struct profile_shape shape = {.address = read_int(reader, member(at, "address"), 0, 255, NO_INDEX),
                                  .inputs = read_int(reader, member(at, "inputs"), 1, MATRIX_MAX, 0),
                                  .outputs = read_int(reader, member(at, "outputs"), 1, MATRIX_MAX, 0)};
    const char *name = key ? text_trim(arena_text(reader->arena, read_text(reader, key, ""))) : NULL;
    const struct profile *profile = name ? read_profile(reader, key, name, shape) : NULL;
    if (!profile)
        return NULL;
    shape.lan = read_bool(reader, lan, is_on_own_lan_port(device, profile->lan_port));
    if (shape.lan && !profile->lan_port)
        complain(reader, lan, "the profile %s knows of no LAN port; leave lan out for a serial server", name);
    return shape.lan ? read_profile(reader, key, name, shape) : profile;
}

static uint64_t fingerprint(const struct device_settings *device)
{
    uint64_t hash = hash_text(hash_text(device->profile->fingerprint, device->name), device->port.name);
    hash = hash_number(hash_bytes(hash, &device->port.format, sizeof device->port.format), device->listens);
    hash =
        hash_text(hash_text(hash, device->username ? device->username : ""), device->password ? device->password : "");
    for (const struct entry *entry = device->entries; entry; entry = entry->next) {
        /* A key that spells out its default is no change. */
        hash = entry->number ? hash_number(hash_text(hash, entry->name), entry->number) : hash;
        for (int i = 0; i < entry->texts.count; i++)
            hash = hash_text(hash, entry->texts.items[i]);
    }
    return hash;
}

static void read_device(const struct reader *reader, node *at, struct device_settings *device)
{
    device->name = "";
    if (!entries_check_group(reader, at, KEYS, PLACE_DEVICE))
        return;
    read_device_name(reader, at, device);
    read_port(reader, required(reader, at, "port"), &device->port);
    credentials_read(reader, at, device);
    device->profile = read_device_profile(reader, at, device);
    node *properties = member(at, "properties");
    if (device->profile)
        device_set_defaults(reader, device);
    device->label = read_label(reader, member(at, "label"), device->name);
    read_timing(reader, at, device);
    if (!device->profile)
        return;
    apply_poll_intervals(device);
    read_switches(reader, at, device);
    for (int i = 0, count = read_group(reader, properties, NULL) ? config_setting_length(properties) : 0; i < count;
         i++)
        read_property_settings(reader, element(properties, i), device);
    advise_on_host(reader, member(at, "port"), device);
    check_shared_line(reader, member(at, "port"), device);
    credentials_check(reader, at, device);
    device->fingerprint = fingerprint(device);
}

void read_devices(const struct reader *reader, node *list)
{
    struct settings *settings = reader->settings;
    int count = read_list(reader, list);
    if (count > DEVICES_MAX) {
        complain(reader, element(list, DEVICES_MAX),
                 "there are %d devices, and the limit is %d; run a second gateway for the rest", count, DEVICES_MAX);
        count = DEVICES_MAX;
    }
    if (list && !count && config_setting_is_list(list))
        complain(
            reader, list,
            "devices is empty; add one, such as { name = \"scaler\"; profile = \"vp724\"; port = \"/dev/ttyUSB0\"; }");
    settings->devices = arena_array(reader->arena, count, sizeof(struct device_settings));
    for (int i = 0; i < count; i++)
        read_device(reader, element(list, i), &settings->devices[settings->device_count++]);
}
