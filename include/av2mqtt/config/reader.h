/* Typed access to libconfig's tree, and what the files of config/ call in each other. Each read_ function reports a
 * wrong value and then gives the fallback, so that one run finds every mistake. */
#ifndef AV2MQTT_CONFIG_READER_H
#define AV2MQTT_CONFIG_READER_H

#include "av2mqtt/config/config.h"

#include <libconfig.h>

enum { MINUTE_MS = 60 * 1000, DAY_MS = 24 * 3600 * 1000, LABEL_MAX = 120, NAME_LENGTH_MAX = 48 };

struct loaded_profile {
    struct loaded_profile *next;
    const char *source;
    struct profile_shape asked;
    const struct profile *profile;
};

struct reader {
    struct settings *settings;
    struct arena *arena;
    struct problems *problems;
    file_reader *read_file;
    struct loaded_profile **profiles;
    const char *file; /* in the arena */
};

typedef const config_setting_t node;

/* reader.c */
/* Parses a file's bytes into `tree`, which the caller destroys either way. */
bool reader_parse(const struct reader *reader, const char *bytes, size_t length, config_t *tree);
struct origin reader_origin(const struct reader *reader, node *at);
void complain(const struct reader *reader, node *at, const char *format, ...) PRINTF_LIKE(3, 4);
/* Reports the buffer's text, and frees it. */
void complain_with(const struct reader *reader, node *at, struct buffer *error);
/* A path relative to the file being read. */
const char *reader_path(const struct reader *reader, const char *path);

/* `group` may be NULL, as for a section that was left out. */
node *member(node *group, const char *key);
node *required(const struct reader *reader, node *group, const char *key);
node *element(node *list, int index);
/* Whether `at` is a group. `keys` ends with NULL, or is NULL to allow any. */
bool read_group(const struct reader *reader, node *at, const char *const *keys);
/* The length of a list, or 0. */
int read_list(const struct reader *reader, node *at);
/* Any single value as text, in the arena. */
const char *read_text(const struct reader *reader, node *at, const char *fallback);
/* Text for people: trimmed, and safe in state, JSON and logs. */
const char *read_label(const struct reader *reader, node *at, const char *fallback);
const char *read_name(const struct reader *reader, node *at, const char *fallback);
const char *read_topic(const struct reader *reader, node *at, bool wildcards, const char *fallback);
int read_int(const struct reader *reader, node *at, int minimum, int maximum, int fallback);
double read_real(const struct reader *reader, node *at, double fallback);
bool read_bool(const struct reader *reader, node *at, bool fallback);
/* Reads the start of the file that `at` names, and gives its path. */
const char *read_readable_file(const struct reader *reader, node *at, struct buffer *content);
/* The first line of that file. */
const char *read_first_line(const struct reader *reader, node *at);
/* The index of one of `words`, which end with NULL. */
int read_word(const struct reader *reader, node *at, const char *const *words, int fallback);
/* One text, or a list of them. */
struct strings read_strings(const struct reader *reader, node *at, struct strings fallback);
/* Whether `at` is a list of two; `example` shows one. */
bool read_pair(const struct reader *reader, node *at, const char *example);
void check_name(const struct reader *reader, node *at, const char *name);
/* "window_x" as "Window x". */
const char *label_from_name(const struct reader *reader, const char *name);

/* profile.c: NULL after a problem. `at` is where it was asked for, or NULL. */
const struct profile *read_profile(const struct reader *reader, node *at, const char *name, struct profile_shape shape);
void read_line_format(const struct reader *reader, node *group, struct line_format *format);

/* property.c */
enum { PROPERTIES_MAX = 1000 };

/* A property while its profile's files are still being laid over each other. */
struct draft {
    struct property property;
    bool crosspoint, per_output, has_kind;
    bool is_extra; /* a later file that gives it a kind starts it afresh */
    bool has_busy, has_confirm, lacks_off;
    double minimum, maximum, tolerance;
    struct strings field_names, field_properties;
};

void read_property(const struct reader *reader, node *at, struct draft *draft);
/* `busy_ms` and `confirm_ms`, which a profile may give for all of its properties. */
void read_inheritable(const struct reader *reader, node *group, struct draft *draft);

/* finish.c */
void finish_profile(const struct reader *reader, struct profile *profile, struct draft *drafts, int count,
                    const struct draft *defaults);

/* property_settings.c */
void read_property_settings(const struct reader *reader, node *at, struct device_settings *device);

/* broker.c, web.c, device.c, mapping.c, scene.c, trigger.c, outputs.c */
void read_broker(const struct reader *reader, node *at);
void read_web(const struct reader *reader, node *at);
void read_devices(const struct reader *reader, node *list);
void device_set_defaults(const struct reader *reader, struct device_settings *device);
void read_mappings(const struct reader *reader, node *list);
void read_scenes(const struct reader *reader, node *list);
void read_triggers(const struct reader *reader, node *list);
/* Checks the topics of mappings' states and of publish steps against every input, once all are known. */
void check_outputs(const struct reader *reader, node *mappings, node *scenes);

/* references.c: NO_INDEX or false after a problem, also after one with the device's own profile. */
int read_device_reference(const struct reader *reader, node *at, const char *name);
int read_property_reference(const struct reader *reader, node *at, const struct device_settings *device,
                            const char *name);
int read_scene_reference(const struct reader *reader, node *at);
bool read_change(const struct reader *reader, node *at, const struct device_settings *device, int property,
                 struct change *change);
/* Like read_change, for a value that will be written. */
bool read_write(const struct reader *reader, node *at, const struct device_settings *device, int property,
                struct change *change);
/* A filter that the gateway will listen to. */
const char *read_input_topic(const struct reader *reader, node *at);

#endif
