/* Finds a profile's file, and lays it over the one that it extends. */
#include "av2mqtt/base/hint.h"
#include "av2mqtt/base/text.h"
#include "av2mqtt/config/entries.h"
#include "av2mqtt/drivers/driver.h"

#include <stdlib.h>
#include <string.h>

enum { EXTENDS_MAX = 8 };

struct layers {
    struct profile *profile;
    struct draft *drafts, defaults;
    int draft_count;
    const char *sources[EXTENDS_MAX];
    int depth;
};

void read_line_format(const struct reader *reader, node *group, struct line_format *format)
{
    static const char *const rates[] = {"300",   "600",   "1200",  "2400",   "4800",   "9600", "14400",
                                        "19200", "38400", "57600", "115200", "230400", NULL};
    int rate = read_word(reader, member(group, "baud"), rates, NO_INDEX);
    if (rate != NO_INDEX)
        text_to_int(rates[rate], 0, INT32_MAX, &format->baud);
    format->data_bits = read_int(reader, member(group, "data_bits"), 7, 8, format->data_bits);
    format->stop_bits = read_int(reader, member(group, "stop_bits"), 1, 2, format->stop_bits);
    format->parity = (enum parity)read_word(reader, member(group, "parity"), parity_names, (int)format->parity);
}

static void read_driver(const struct reader *reader, node *at, struct profile *profile)
{
    const char *names[16] = {0};
    for (int i = 0; drivers[i] && i < COUNT(names) - 1; i++)
        names[i] = drivers[i]->name;
    int index = read_word(reader, at, names, NO_INDEX);
    if (index != NO_INDEX)
        profile->driver = drivers[index];
}

static void read_description(const struct reader *reader, node *root, struct profile *profile)
{
    int kind = read_word(reader, member(root, "kind"), device_kind_names, NO_INDEX);
    if (kind != NO_INDEX)
        profile->device_kind = device_kind_names[kind];
    profile->manufacturer = read_label(reader, member(root, "manufacturer"), profile->manufacturer);
    profile->model = read_label(reader, member(root, "model"), profile->model);
    profile->cabling = read_label(reader, member(root, "cabling"), profile->cabling);
    profile->source = read_text(reader, member(root, "source"), profile->source);
    profile->evidence =
        (enum evidence)read_word(reader, member(root, "evidence"), evidence_names, (int)profile->evidence);
}

static void read_head(const struct reader *reader, node *root, struct profile *profile)
{
    if (member(root, "driver") || config_setting_is_root(root))
        profile->origin = reader_origin(reader, member(root, "driver") ? member(root, "driver") : root);
    read_driver(reader, member(root, "driver"), profile);
    read_line_format(reader, root, &profile->format);
    profile->gap_ms = read_int(reader, member(root, "gap_ms"), 0, MINUTE_MS, profile->gap_ms);
    profile->timeout_ms = read_int(reader, member(root, "timeout_ms"), 10, MINUTE_MS, profile->timeout_ms);
    profile->warm_up_ms = read_int(reader, member(root, "warm_up_ms"), 0, MINUTE_MS, profile->warm_up_ms);
    profile->silent_standby = read_bool(reader, member(root, "silent_standby"), profile->silent_standby);
    profile->replies_named = read_bool(reader, member(root, "replies_named"), profile->replies_named);
    profile->closes_after_request =
        read_bool(reader, member(root, "one_request_per_connection"), profile->closes_after_request);
    profile->shape.address = read_int(reader, member(root, "address"), 0, 255, profile->shape.address);
    profile->shape.inputs = read_int(reader, member(root, "inputs"), 1, MATRIX_MAX, profile->shape.inputs);
    profile->shape.outputs = read_int(reader, member(root, "outputs"), 1, MATRIX_MAX, profile->shape.outputs);
}

static void read_properties(const struct reader *reader, node *group, struct layers *layers, bool are_extras)
{
    for (int i = 0; read_group(reader, group, NULL) && i < config_setting_length(group); i++) {
        node *at = element(group, i);
        int index = 0;
        while (index < layers->draft_count && !text_same(layers->drafts[index].property.name, config_setting_name(at)))
            index++;
        if (index == PROPERTIES_MAX) {
            complain(reader, at, "a profile holds at most %d properties", PROPERTIES_MAX);
            return;
        }
        if (index == layers->draft_count) {
            layers->drafts = memory_resize(layers->drafts, (size_t)++layers->draft_count * sizeof(struct draft));
            layers->drafts[index] = (struct draft){0};
        }
        read_property(reader, at, &layers->drafts[index]);
        layers->drafts[index].is_extra |= are_extras;
    }
}

static bool is_path(const char *name)
{
    return strpbrk(name, "/.");
}

/* "./a/../b.conf" and "b.conf" are one file; a cycle through differing spellings ends at the depth limit instead. */
static bool check_chain(const struct reader *reader, node *at, const struct layers *layers, const char *source)
{
    bool cycle = layers->depth == EXTENDS_MAX;
    for (int i = 0; i < layers->depth; i++)
        cycle |= text_same(layers->sources[i], source);
    if (!cycle)
        return true;
    struct buffer error = {0};
    buffer_printf(&error, "extends forms a cycle, or goes more than %d files deep: ", EXTENDS_MAX);
    for (int i = 0; i < layers->depth; i++)
        buffer_printf(&error, "%s -> ", layers->sources[i]);
    buffer_add_text(&error, source);
    complain_with(reader, at, &error);
    return false;
}

static const char *locate(const struct reader *reader, node *at, const char *name)
{
    if (is_path(name))
        return reader_path(reader, name);
    for (const struct shipped_profile *shipped = shipped_profiles; shipped->name; shipped++)
        if (text_same_name(shipped->name, name))
            return shipped->name;
    struct hint hint = {.given = name};
    struct buffer error = {0};
    for (const struct shipped_profile *shipped = shipped_profiles; shipped->name; shipped++)
        hint_offer(&hint, shipped->name);
    hint_finish(&hint, "profile", &error);
    buffer_add_text(&error, ", or a file such as \"./mine.conf\"");
    complain_with(reader, at, &error);
    return NULL;
}

static bool fetch(const struct reader *reader, node *at, const char *source, struct buffer *bytes)
{
    for (const struct shipped_profile *shipped = shipped_profiles; shipped->name; shipped++) {
        if (text_same(shipped->name, source)) {
            buffer_add_text(bytes, (const char *)shipped->text);
            return true;
        }
    }
    int error = reader->read_file(source, FILE_MAX, bytes);
    if (error)
        complain(reader, at, "cannot read the profile %s: %s", source, strerror(error));
    return !error;
}

/* What both a profile and its `lan` group may hold. */
#define COMMON_KEYS                                                                                                    \
    "driver", "gap_ms", "timeout_ms", "busy_ms", "confirm_ms", "warm_up_ms", "replies_named", "silent_standby",        \
        "one_request_per_connection", "properties"

static const char *const KEYS[] = {
    "extends",   "extras", "manufacturer", "model",   "kind",   "source",  "evidence", "cabling",   "baud",
    "data_bits", "parity", "stop_bits",    "address", "inputs", "outputs", "lan",      COMMON_KEYS, NULL,
};
static const char *const LAN_KEYS[] = {"port", COMMON_KEYS, NULL};

static void read_layer(const struct reader *reader, node *group, struct layers *layers)
{
    read_head(reader, group, layers->profile);
    read_inheritable(reader, group, &layers->defaults);
    layers->profile->entries = entries_read(reader, group, PLACE_PROFILE, layers->profile->entries);
    read_properties(reader, member(group, "properties"), layers, false);
    read_properties(reader, member(group, "extras"), layers, true);
}

static void read_root(const struct reader *reader, node *root, struct layers *layers)
{
    struct profile *profile = layers->profile;
    node *lan = member(root, "lan");
    entries_check_group(reader, root, KEYS, PLACE_PROFILE);
    read_description(reader, root, profile);
    read_layer(reader, root, layers);
    if (!entries_check_group(reader, lan, LAN_KEYS, PLACE_PROFILE))
        return;
    profile->lan_port = read_int(reader, profile->lan_port ? member(lan, "port") : required(reader, lan, "port"), 1,
                                 65535, profile->lan_port);
    if (profile->shape.lan)
        read_layer(reader, lan, layers);
}

/* NOLINTNEXTLINE(misc-no-recursion): check_chain bounds the depth. */
static bool lay(const struct reader *from, node *at, const char *source, struct layers *layers)
{
    struct buffer bytes = {0};
    if (!source || !check_chain(from, at, layers, source) || !fetch(from, at, source, &bytes)) {
        buffer_free(&bytes);
        return false;
    }
    struct reader reader = *from;
    config_t tree;
    reader.file = layers->sources[layers->depth++] = source;
    layers->profile->fingerprint = hash_bytes(layers->profile->fingerprint, bytes.data, bytes.length);
    bool laid = reader_parse(&reader, buffer_text(&bytes), bytes.length, &tree);
    buffer_free(&bytes);
    node *root = config_root_setting(&tree), *base = member(root, "extends");
    if (laid && base)
        laid = lay(&reader, base, locate(&reader, base, read_text(&reader, base, "")), layers);
    if (laid)
        read_root(&reader, root, layers);
    config_destroy(&tree);
    return laid;
}

static const char *name_from_source(const struct reader *reader, const char *source)
{
    const char *slash = strrchr(source, '/'), *base = slash ? slash + 1 : source;
    char *name = arena_new(reader->arena, NAME_LENGTH_MAX + 1);
    text_from_device(name, NAME_LENGTH_MAX + 1, base, strcspn(base, "."));
    return name;
}

static const struct profile *load(const struct reader *reader, node *at, const char *source, struct profile_shape shape)
{
    struct profile *profile = arena_new(reader->arena, sizeof *profile);
    *profile = (struct profile){
        .name = name_from_source(reader, source),
        .path = is_path(source) ? source : NULL,
        .format = {9600, 8, 1, PARITY_NONE},
        .gap_ms = 50,
        .timeout_ms = 1000,
        .shape = {.address = NO_INDEX, .lan = shape.lan},
        .fingerprint = HASH_START,
    };
    struct layers layers = {.profile = profile};
    int problems = reader->problems->count;
    if (lay(reader, at, source, &layers) && problems == reader->problems->count) {
        if ((shape.inputs || shape.outputs) && !profile->shape.outputs)
            complain(reader, at, "inputs and outputs are for a matrix, and the profile %s is none", profile->name);
        int own_address = profile->shape.address;
        profile->shape.address = shape.address != NO_INDEX ? shape.address : own_address != NO_INDEX ? own_address : 1;
        profile->shape.inputs = shape.inputs ? shape.inputs : profile->shape.inputs;
        profile->shape.outputs = shape.outputs ? shape.outputs : profile->shape.outputs;
        profile->fingerprint = hash_bytes(profile->fingerprint, &profile->shape, sizeof profile->shape);
        finish_profile(reader, profile, layers.drafts, layers.draft_count, &layers.defaults);
        profile->fixed_address = own_address == profile->shape.address && !profile->addressed;
        profile->addressed |= profile->fixed_address;
        if (own_address != NO_INDEX && !profile->addressed && problems == reader->problems->count)
            complain(reader, at, "the profile %s is one zone, whose address is always %d", profile->name, own_address);
    }
    free(layers.drafts);
    return problems == reader->problems->count ? profile : NULL;
}

const struct profile *read_profile(const struct reader *reader, node *at, const char *name, struct profile_shape shape)
{
    const char *source = locate(reader, at, name);
    if (!source)
        return NULL;
    for (const struct loaded_profile *loaded = *reader->profiles; loaded; loaded = loaded->next)
        if (text_same(loaded->source, source) && memcmp(&loaded->asked, &shape, sizeof shape) == 0)
            return loaded->profile;
    struct loaded_profile *loaded = arena_new(reader->arena, sizeof *loaded);
    *loaded = (struct loaded_profile){*reader->profiles, source, shape, load(reader, at, source, shape)};
    *reader->profiles = loaded;
    return loaded->profile;
}
