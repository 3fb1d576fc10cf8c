#include "av2mqtt/automation/standing.h"

#include <stdlib.h>

enum place { PLACE_NONE, PLACE_RESTORING, PLACE_RUNNING, PLACE_IN_EFFECT };

/* From the best to the worst. */
enum holding { HOLDS_NOTHING_TO_READ, HOLDS, HOLDS_UNREAD, HOLDS_OFFLINE, HOLDS_NOT };

struct standing {
    const struct settings *settings;
    const struct engine *engine;
    enum place *places;
    int last, current;
    bool last_is_recalled, has_run_any, is_restoring;
};

struct standing *standing_new(const struct settings *settings, const struct engine *engine)
{
    struct standing *standing = memory_new(sizeof *standing);
    *standing = (struct standing){settings, engine,   memory_new((size_t)settings->scene_count * sizeof(enum place)),
                                  NO_INDEX, NO_INDEX, .is_restoring = true};
    for (const struct trigger *trigger = settings->triggers; trigger < settings->triggers + settings->trigger_count;
         trigger++)
        for (int i = 0; i < trigger->during_count; i++)
            standing->places[trigger->during[i]] = PLACE_RESTORING;
    return standing;
}

void standing_free(struct standing *standing)
{
    free(standing->places);
    free(standing);
}

/* An edited scene keeps its place, so that a reload does not disarm a show's failover. */
void standing_switch(struct standing *standing, const struct settings *next)
{
    const struct settings *old = standing->settings;
    enum place *places = memory_new((size_t)next->scene_count * sizeof *places);
    for (int i = 0; i < old->scene_count; i++) {
        int index = standing->places[i] ? settings_find_scene(next, old->scenes[i].name, NULL) : NO_INDEX;
        if (index != NO_INDEX)
            places[index] = standing->places[i];
    }
    if (standing->last != NO_INDEX)
        standing->last = settings_find_scene(next, old->scenes[standing->last].name, NULL);
    free(standing->places);
    standing->places = places;
    standing->settings = next;
    standing->current = NO_INDEX;
}

bool scenes_share_a_device(const struct scene *a, const struct scene *b)
{
    for (int i = 0; i < a->part_count; i++)
        for (int k = 0; k < b->part_count; k++)
            if (a->parts[i].device == b->parts[k].device)
                return true;
    return a == b;
}

void standing_note_start(struct standing *standing, int scene)
{
    const struct scene *scenes = standing->settings->scenes;
    for (int i = 0; i < standing->settings->scene_count; i++)
        if (standing->places[i] && scenes_share_a_device(&scenes[scene], &scenes[i]))
            standing->places[i] = PLACE_NONE;
    standing->places[scene] = PLACE_RUNNING;
    standing->has_run_any = true;
}

/* Whether a later read can tell if the change took effect. */
static bool is_checkable(const struct device_settings *device, const struct change *change)
{
    return change->operation == OPERATION_SET &&
           device_has_state(device, profile_target(device->profile, change->property));
}

static bool was_carried_out(const struct settings *settings, const struct scene_report *report)
{
    const struct scene *scene = &settings->scenes[report->scene];
    for (int i = 0; i < scene->part_count; i++)
        for (int k = 0; k < scene->parts[i].change_count; k++)
            if (!status_is_success(report->parts[i]->items[k].status) &&
                !is_checkable(&settings->devices[scene->parts[i].device], &scene->parts[i].changes[k]))
                return false;
    return report->cut_short == STATUS_PENDING;
}

void standing_note_end(struct standing *standing, const struct scene_report *report)
{
    if (report->cut_short != STATUS_SUPERSEDED && standing->places[report->scene] == PLACE_RUNNING)
        standing->places[report->scene] = PLACE_IN_EFFECT;
    if (!was_carried_out(standing->settings, report))
        return;
    standing->last = report->scene;
    standing->last_is_recalled = false;
}

void standing_recall(struct standing *standing, int scene)
{
    if (standing->has_run_any || standing->last != NO_INDEX)
        return;
    standing->last = scene;
    standing->last_is_recalled = standing->is_restoring = true;
    if (!standing->places[scene])
        standing->places[scene] = PLACE_RESTORING;
}

/* The fields of `target` that a later change in the scene sets again. */
static unsigned fields_set_later(const struct profile *profile, const struct scene *scene, int part, int change,
                                 int target)
{
    unsigned fields = 0;
    for (int i = part; i < scene->part_count; i++) {
        for (int k = i == part ? change + 1 : 0;
             k < scene->parts[i].change_count && scene->parts[i].device == scene->parts[part].device; k++) {
            struct change wide = change_widen(profile, &scene->parts[i].changes[k]);
            if (wide.property == target)
                fields |= wide.given;
        }
    }
    return fields;
}

static enum holding holding_of_change(const struct standing *standing, const struct scene *scene, int part, int change)
{
    int index = scene->parts[part].device;
    const struct device_settings *device = &standing->settings->devices[index];
    enum availability availability = engine_availability(standing->engine, index);
    if (availability != AVAILABILITY_ONLINE)
        return availability == AVAILABILITY_OFFLINE ? HOLDS_OFFLINE : HOLDS_UNREAD;
    struct change wide = change_widen(device->profile, &scene->parts[part].changes[change]);
    wide.given &= ~fields_set_later(device->profile, scene, part, change, wide.property);
    bool is_asleep = engine_is_in_standby(standing->engine, index);
    if (!wide.given || !is_checkable(device, &wide) ||
        (is_asleep && fields_set_later(device->profile, scene, part, change, device->profile->power)))
        return HOLDS_NOTHING_TO_READ;
    const struct value *value = engine_value(standing->engine, index, wide.property);
    if (!value || (!value->known && !is_asleep && !engine_value_was_read(standing->engine, index, wide.property)))
        return HOLDS_UNREAD;
    return change_is_near(device->profile, &wide, value) ? HOLDS : HOLDS_NOT;
}

static enum holding holding_of(const struct standing *standing, int index)
{
    const struct scene *scene = &standing->settings->scenes[index];
    enum holding worst = HOLDS_NOTHING_TO_READ;
    for (int i = 0; i < scene->part_count; i++) {
        for (int k = 0; k < scene->parts[i].change_count && worst != HOLDS_NOT; k++) {
            enum holding holding = holding_of_change(standing, scene, i, k);
            worst = holding > worst ? holding : worst;
        }
    }
    return worst;
}

static void restore(struct standing *standing)
{
    standing->is_restoring = false;
    for (int i = 0; i < standing->settings->scene_count; i++) {
        if (standing->places[i] != PLACE_RESTORING)
            continue;
        enum holding holding = holding_of(standing, i);
        if (holding == HOLDS_UNREAD || holding == HOLDS_OFFLINE)
            standing->is_restoring = true;
        else
            standing->places[i] = holding == HOLDS || (holding == HOLDS_NOTHING_TO_READ && i == standing->last)
                                      ? PLACE_IN_EFFECT
                                      : PLACE_NONE;
    }
}

bool standing_update(struct standing *standing)
{
    int before = standing->current;
    if (standing->is_restoring)
        restore(standing);
    /* Like any retained value, a recalled scene stands until its values have been read. */
    bool holds = standing->last != NO_INDEX &&
                 holding_of(standing, standing->last) <= (standing->last_is_recalled ? HOLDS_UNREAD : HOLDS);
    standing->current = holds ? standing->last : NO_INDEX;
    return standing->current != before;
}

enum effect standing_effect(const struct standing *standing, int scene)
{
    enum place place = standing->places[scene];
    return place == PLACE_IN_EFFECT ? EFFECT_FULL : place == PLACE_NONE ? EFFECT_NONE : EFFECT_PENDING;
}

int standing_current(const struct standing *standing)
{
    return standing->current;
}
