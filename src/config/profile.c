/* Finds a profile's file, and lays it over the one that it extends. */
#include "av2mqtt/base/hint.h"
#include "av2mqtt/base/text.h"
#include "av2mqtt/config/reader.h"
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

static void read_wire(const struct reader *reader, node *root, struct profile *profile)
{
    profile->request_end = read_text(reader, member(root, "request_end"), profile->request_end);
    profile->reply_end = read_text(reader, member(root, "reply_end"), profile->reply_end);
    profile->echo = read_bool(reader, member(root, "echo"), profile->echo);
    profile->replies_named = read_bool(reader, member(root, "replies_named"), profile->replies_named);
    profile->errors = read_strings(reader, member(root, "error"), profile->errors);
    profile->ignored = read_strings(reader, member(root, "ignore"), profile->ignored);
    profile->refresh = read_strings(reader, member(root, "refresh"), profile->refresh);
    profile->frame_start = read_text(reader, member(root, "frame_start"), profile->frame_start);
    profile->frame_body = read_text(reader, member(root, "frame_body"), profile->frame_body);
    profile->frame_length = read_int(reader, member(root, "frame_length"), 1, 16, profile->frame_length);
    profile->length_at = read_int(reader, member(root, "length_at"), 1, 15, profile->length_at);
    profile->checksum_from = read_int(reader, member(root, "checksum_from"), 0, 15, profile->checksum_from);
}

static void read_head(const struct reader *reader, node *root, struct profile *profile)
{
    profile->origin = reader_origin(reader, member(root, "driver") ? member(root, "driver") : root);
    read_driver(reader, member(root, "driver"), profile);
    profile->manufacturer = read_label(reader, member(root, "manufacturer"), profile->manufacturer);
    profile->model = read_label(reader, member(root, "model"), profile->model);
    profile->source = read_text(reader, member(root, "source"), profile->source);
    read_line_format(reader, root, &profile->format);
    profile->gap_ms = read_int(reader, member(root, "gap_ms"), 0, MINUTE_MS, profile->gap_ms);
    profile->timeout_ms = read_int(reader, member(root, "timeout_ms"), 10, MINUTE_MS, profile->timeout_ms);
    profile->warm_up_ms = read_int(reader, member(root, "warm_up_ms"), 0, MINUTE_MS, profile->warm_up_ms);
    profile->silent_standby = read_bool(reader, member(root, "silent_standby"), profile->silent_standby);
    profile->shape.inputs = read_int(reader, member(root, "inputs"), 1, MATRIX_MAX, profile->shape.inputs);
    profile->shape.outputs = read_int(reader, member(root, "outputs"), 1, MATRIX_MAX, profile->shape.outputs);
}

static void read_properties(const struct reader *reader, node *group, struct layers *layers)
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

static const char *const KEYS[] = {
    "extends",   "driver",        "manufacturer",   "model",      "source",      "baud",          "data_bits",
    "parity",    "stop_bits",     "gap_ms",         "timeout_ms", "busy_ms",     "confirm_ms",    "warm_up_ms",
    "inputs",    "outputs",       "request_end",    "reply_end",  "echo",        "replies_named", "ack",
    "push",      "error",         "ignore",         "refresh",    "frame_start", "frame_body",    "frame_length",
    "length_at", "checksum_from", "silent_standby", "properties", NULL,
};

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
    if (laid) {
        read_group(&reader, root, KEYS);
        read_head(&reader, root, layers->profile);
        read_wire(&reader, root, layers->profile);
        read_inheritable(&reader, root, &layers->defaults);
        read_properties(&reader, member(root, "properties"), layers);
    }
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
        .format = {9600, 8, 1, PARITY_NONE},
        .gap_ms = 50,
        .timeout_ms = 1000,
        .request_end = "\r",
        .reply_end = "\r\n",
        .frame_start = "00-FF",
        .frame_body = "00-FF",
        .length_at = NO_INDEX,
        .checksum_from = NO_INDEX,
        .fingerprint = HASH_START,
    };
    struct layers layers = {.profile = profile};
    int problems = reader->problems->count;
    if (lay(reader, at, source, &layers) && problems == reader->problems->count) {
        if ((shape.inputs || shape.outputs) && !profile->shape.outputs)
            complain(reader, at, "inputs and outputs are for a matrix, and the profile %s is none", profile->name);
        profile->shape = (struct profile_shape){shape.address, shape.inputs ? shape.inputs : profile->shape.inputs,
                                                shape.outputs ? shape.outputs : profile->shape.outputs};
        profile->fingerprint = hash_bytes(profile->fingerprint, &profile->shape, sizeof profile->shape);
        finish_profile(reader, profile, layers.drafts, layers.draft_count, &layers.defaults);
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
