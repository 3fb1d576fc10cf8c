/* The configuration file as a whole. */
#include "av2mqtt/config/reader.h"

#include <stdlib.h>
#include <string.h>

static void read_identity(const struct reader *reader, node *root)
{
    static const char *const gateway_keys[] = {"name", "label", NULL}, *const discovery_keys[] = {"enabled", "prefix",
                                                                                                  NULL};
    struct settings *settings = reader->settings;
    node *gateway = member(root, "gateway"), *discovery = member(root, "homeassistant");
    read_group(reader, gateway, gateway_keys);
    settings->gateway = read_name(reader, member(gateway, "name"), "gateway");
    char *label = text_format("av2mqtt %s", settings->gateway);
    settings->gateway_label = read_label(reader, member(gateway, "label"), arena_text(reader->arena, label));
    free(label);
    read_group(reader, discovery, discovery_keys);
    settings->discovery = read_bool(reader, member(discovery, "enabled"), true);
    settings->discovery_prefix = read_topic(reader, member(discovery, "prefix"), false, "homeassistant");
    size_t length = strlen(settings->discovery_prefix);
    if (settings->discovery_prefix[length - 1] == '/' || length > LABEL_MAX)
        complain(reader, member(discovery, "prefix"), "prefix must not end in /, and has at most %d bytes", LABEL_MAX);
}

static void read_root(const struct reader *reader, node *root, enum config_part part)
{
    static const char *const keys[] = {"mqtt",   "gateway",  "homeassistant", "devices", "mappings",
                                       "scenes", "triggers", "web",           NULL};
    if (!member(root, "devices") && (member(root, "driver") || member(root, "extends"))) {
        complain(reader, root,
                 "this is a profile, not a configuration; check it with av2mqtt describe, and name it as a device's "
                 "profile");
        return;
    }
    read_group(reader, root, keys);
    read_identity(reader, root);
    read_broker(reader, member(root, "mqtt"));
    if (part >= CONFIG_DEVICES)
        read_devices(reader, required(reader, root, "devices"));
    if (part >= CONFIG_SCENES)
        read_scenes(reader, member(root, "scenes"));
    if (part < CONFIG_WHOLE)
        return;
    read_web(reader, member(root, "web"));
    read_mappings(reader, member(root, "mappings"));
    read_triggers(reader, member(root, "triggers"));
    check_outputs(reader, member(root, "mappings"), member(root, "scenes"));
}

static struct reader begin(const char *file, file_reader *read_file, struct problems *problems)
{
    struct settings *settings = memory_new(sizeof *settings);
    struct arena *arena = &settings->arena;
    return (struct reader){settings,
                           arena,
                           problems,
                           read_file,
                           arena_new(arena, sizeof(struct loaded_profile *)),
                           arena_text(arena, file)};
}

static struct settings *end(const struct reader *reader)
{
    if (!reader->problems->count)
        return reader->settings;
    settings_free(reader->settings);
    return NULL;
}

struct settings *config_load_part(const char *path, enum config_part part, file_reader *read_file,
                                  struct problems *problems)
{
    struct reader reader = begin(path, read_file, problems);
    struct buffer bytes = {0};
    int error = read_file(path, FILE_MAX, &bytes);
    if (error) {
        complain(&reader, NULL, "cannot read the configuration: %s", strerror(error));
    } else {
        config_t tree;
        if (reader_parse(&reader, buffer_text(&bytes), bytes.length, &tree))
            read_root(&reader, config_root_setting(&tree), part);
        config_destroy(&tree);
    }
    buffer_free(&bytes);
    return end(&reader);
}

struct settings *config_load(const char *path, file_reader *read_file, struct problems *problems)
{
    return config_load_part(path, CONFIG_WHOLE, read_file, problems);
}

struct settings *config_for_profile(const char *profile, struct profile_shape shape, file_reader *read_file,
                                    struct problems *problems)
{
    struct reader reader = begin("av2mqtt", read_file, problems);
    struct device_settings *device = reader.settings->devices = arena_new(reader.arena, sizeof *device);
    reader.settings->device_count = 1;
    device->profile = read_profile(&reader, NULL, arena_text(reader.arena, profile), shape);
    if (device->profile) {
        device->name = device->profile->name;
        device->port = (struct port_settings){.kind = PORT_SIMULATOR, .name = "simulator"};
        device_set_defaults(&reader, device);
    }
    return end(&reader);
}
