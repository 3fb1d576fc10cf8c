/* The scenes section. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/config/tests.h"

#include <string.h>

enum { WAIT_FOR_MS = 30 * 1000 };

static uint64_t hash_change(uint64_t hash, const struct change *change)
{
    return hash_bytes(hash, change, sizeof *change);
}

static void read_part(const struct reader *reader, node *at, int step, struct scene *scene)
{
    struct buffer error = {0};
    if (settings_find_device(reader->settings, config_setting_name(at), &error) == NO_INDEX) {
        buffer_add_text(&error, "; a step may also have wait_ms, wait_for and publish");
        complain_with(reader, at, &error);
        return;
    }
    int device = read_device_reference(reader, at, config_setting_name(at));
    if (device == NO_INDEX || !read_group(reader, at, NULL) || !config_setting_length(at))
        return;
    const struct device_settings *settings = &reader->settings->devices[device];
    struct scene_part *part = &scene->parts[scene->part_count++];
    *part =
        (struct scene_part){.step = step,
                            .device = device,
                            .changes = arena_array(reader->arena, config_setting_length(at), sizeof(struct change))};
    scene->fingerprint = hash_number(hash_number(scene->fingerprint, step), (int64_t)settings->fingerprint);
    for (int i = 0; i < config_setting_length(at); i++) {
        node *value = element(at, i);
        int property = read_property_reference(reader, value, settings, config_setting_name(value));
        if (property != NO_INDEX && read_write(reader, value, settings, property, &part->changes[part->change_count]))
            scene->fingerprint = hash_change(scene->fingerprint, &part->changes[part->change_count++]);
    }
}

static void read_wait_for(const struct reader *reader, node *at, struct step *step, struct scene *scene)
{
    static const char *const keys[] = {"device", "property", "equals", "above", "below", "timeout_ms", NULL};
    if (!read_group(reader, at, keys))
        return;
    struct test *test = arena_new(reader->arena, sizeof *test);
    step->wait_for = test;
    step->timeout_ms = read_int(reader, member(at, "timeout_ms"), 1, DAY_MS, WAIT_FOR_MS);
    scene->fingerprint =
        hash_number(hash_number(scene->fingerprint, (int64_t)read_state_test(reader, at, test)), step->timeout_ms);
}

static void read_publish(const struct reader *reader, node *at, struct step *step, struct scene *scene)
{
    static const char *const keys[] = {"topic", "payload", "retain", NULL};
    if (!read_group(reader, at, keys))
        return;
    struct publication *publication = arena_new(reader->arena, sizeof *publication);
    *publication = (struct publication){read_topic(reader, required(reader, at, "topic"), false, NULL),
                                        read_text(reader, required(reader, at, "payload"), ""),
                                        read_bool(reader, member(at, "retain"), false)};
    if (strlen(publication->payload) > PAYLOAD_MAX)
        complain(reader, member(at, "payload"), "payload is larger than the limit of 64 KiB");
    if (!publication->topic)
        return;
    step->publish = publication;
    scene->fingerprint = hash_text(hash_text(hash_number(scene->fingerprint, publication->retain), publication->topic),
                                   publication->payload);
}

/* A device may be called wait_for or publish, and then keeps its meaning. */
static bool is_keyword(const struct reader *reader, node *at, const char *keyword)
{
    return text_same(config_setting_name(at), keyword) &&
           settings_find_device(reader->settings, keyword, NULL) == NO_INDEX;
}

static void read_step(const struct reader *reader, node *at, int index, struct scene *scene)
{
    struct step *step = &scene->steps[index];
    step->wait_ms = read_int(reader, member(at, "wait_ms"), 0, DAY_MS, 0);
    scene->fingerprint = hash_number(scene->fingerprint, step->wait_ms);
    for (int i = 0; i < config_setting_length(at); i++) {
        node *entry = element(at, i);
        if (is_keyword(reader, entry, "wait_for"))
            read_wait_for(reader, entry, step, scene);
        else if (is_keyword(reader, entry, "publish"))
            read_publish(reader, entry, step, scene);
        else if (!is_keyword(reader, entry, "wait_ms"))
            read_part(reader, entry, index, scene);
    }
}

static void read_steps(const struct reader *reader, node *list, struct scene *scene)
{
    int parts = 0;
    scene->step_count = read_list(reader, list);
    if (list && !scene->step_count && config_setting_is_list(list))
        complain(reader, list, "steps is empty; add one, such as { scaler = { input = \"DVI\"; }; }");
    for (int i = 0; i < scene->step_count; i++)
        parts += config_setting_length(element(list, i));
    scene->parts = arena_array(reader->arena, parts, sizeof(struct scene_part));
    scene->steps = arena_array(reader->arena, scene->step_count, sizeof(struct step));
    for (int i = 0; i < scene->step_count; i++)
        if (read_group(reader, element(list, i), NULL))
            read_step(reader, element(list, i), i, scene);
}

static void add_names(const struct reader *reader, node *name, node *label, const struct scene *scene)
{
    struct settings *settings = reader->settings;
    int other = settings_find_scene(settings, scene->name, NULL), index = (int)(scene - settings->scenes);
    if (other == NO_INDEX)
        other = settings_find_scene(settings, scene->label, NULL);
    if (other != NO_INDEX && text_same_name(settings->scenes[other].name, scene->name))
        complain(reader, name, "duplicate scene name \"%s\"; give each scene its own", scene->name);
    else if (other != NO_INDEX)
        complain(reader, label ? label : name, "duplicate label: this name or label already stands for the scene %s",
                 settings->scenes[other].name);
    if (settings_find_scene(settings, scene->name, NULL) == NO_INDEX)
        lookup_table_add(&settings->scene_names, hash_name(scene->name), index);
    if (settings_find_scene(settings, scene->label, NULL) == NO_INDEX)
        lookup_table_add(&settings->scene_names, hash_name(scene->label), index);
}

static void read_scene(const struct reader *reader, node *at, struct scene *scene)
{
    static const char *const keys[] = {"name", "label", "steps", NULL};
    scene->name = scene->label = "";
    if (!read_group(reader, at, keys))
        return;
    node *name = required(reader, at, "name"), *label = member(at, "label");
    scene->name = read_name(reader, name, "");
    scene->label = read_label(reader, label, label_from_name(reader, scene->name));
    scene->fingerprint = hash_text(HASH_START, scene->name);
    if (text_same(scene->name, "none"))
        complain(reader, name,
                 "no scene can be called \"none\", which the state shows when no scene holds; try \"off\"");
    if (*scene->name)
        add_names(reader, name, label, scene);
    read_steps(reader, required(reader, at, "steps"), scene);
}

void read_scenes(const struct reader *reader, node *list)
{
    struct settings *settings = reader->settings;
    settings->scene_count = read_list(reader, list);
    settings->scenes = arena_array(reader->arena, settings->scene_count, sizeof(struct scene));
    for (int i = 0; i < settings->scene_count; i++)
        read_scene(reader, element(list, i), &settings->scenes[i]);
}
