#include "av2mqtt/automation/automation.h"

#include "av2mqtt/automation/scene_run.h"
#include "av2mqtt/automation/triggers.h"

#include <stdlib.h>

struct automation {
    struct stage stage;
    struct automation_listener listener;
    struct standing *standing;
    struct triggers *triggers;
    struct scene_run **runs; /* oldest first */
    int run_count;
    bool values_changed, is_winding_down;
    const struct settings *next; /* while it winds down; NULL for a stop */
};

static void watch_awaited_values(const struct stage *stage)
{
    for (const struct scene *scene = stage->settings->scenes;
         scene < stage->settings->scenes + stage->settings->scene_count; scene++)
        for (const struct step *step = scene->steps; step < scene->steps + scene->step_count; step++)
            if (step->wait_for)
                engine_watch(stage->engine, step->wait_for->device, step->wait_for->equals.property);
}

struct automation *automation_new(const struct settings *settings, struct engine *engine, struct wall_clock clock,
                                  struct automation_listener listener)
{
    struct automation *automation = memory_new(sizeof *automation);
    automation->stage =
        (struct stage){.settings = settings,
                       .engine = engine,
                       .publishing_runs = memory_new((size_t)settings->scene_count * sizeof(struct rate_limit))};
    automation->listener = listener;
    automation->standing = standing_new(settings, engine);
    automation->triggers = triggers_new(settings, engine, automation->standing, clock);
    automation->values_changed = true;
    watch_awaited_values(&automation->stage);
    return automation;
}

static void free_rate_limits(const struct stage *stage)
{
    for (int i = 0; i < stage->settings->scene_count; i++)
        rate_limit_free(&stage->publishing_runs[i]);
    free(stage->publishing_runs);
}

void automation_free(struct automation *automation)
{
    free_rate_limits(&automation->stage);
    triggers_free(automation->triggers);
    standing_free(automation->standing);
    free((void *)automation->runs);
    free(automation);
}

/* The scene's index in the next settings, if it is unchanged there. */
static int index_in(const struct settings *next, const struct scene *scene)
{
    int index = next ? settings_find_scene(next, scene->name, NULL) : NO_INDEX;
    return index != NO_INDEX && next->scenes[index].fingerprint == scene->fingerprint ? index : NO_INDEX;
}

static bool is_leaving(const struct automation *automation, int scene)
{
    return automation->is_winding_down &&
           index_in(automation->next, &automation->stage.settings->scenes[scene]) == NO_INDEX;
}

void automation_start_scene(struct automation *automation, int scene, void *caller, time_us now)
{
    const struct scene *scenes = automation->stage.settings->scenes;
    struct scene_run *run = scene_run_new(&automation->stage, scene, caller, now);
    if (is_leaving(automation, scene)) {
        scene_run_cut_short(run, STATUS_CANCELLED, now, now);
    } else {
        for (int i = 0; i < automation->run_count; i++)
            if (scenes_share_a_device(&scenes[scene], &scenes[scene_run_scene(automation->runs[i])]))
                scene_run_cut_short(automation->runs[i], STATUS_SUPERSEDED, NEVER, now);
        standing_note_start(automation->standing, scene);
        /* At once, so that a set which follows the scene's message also follows it in the queue. */
        scene_run_begin(run, now);
    }
    automation->runs =
        memory_resize((void *)automation->runs, (size_t)++automation->run_count * sizeof(struct scene_run *));
    automation->runs[automation->run_count - 1] = run;
    if (automation->run_count == 1)
        automation->listener.running_changed(automation->listener.context);
}

static void start_due_scenes(struct automation *automation, time_us now)
{
    for (int scene; (scene = triggers_next_scene(automation->triggers)) != NO_INDEX;)
        automation_start_scene(automation, scene, NULL, now);
}

void automation_take_message(struct automation *automation, const struct trigger_match *matches, int count, time_us now)
{
    triggers_take_message(automation->triggers, matches, count);
    start_due_scenes(automation, now);
}

void automation_take(struct automation *automation, const struct engine_event *event)
{
    if (event->kind != ENGINE_VALUE && event->kind != ENGINE_READING && event->kind != ENGINE_AVAILABILITY)
        return;
    triggers_take_event(automation->triggers, event);
    for (int i = 0; i < automation->run_count && event->kind == ENGINE_READING; i++)
        scene_run_take_reading(automation->runs[i], event);
    automation->values_changed |= event->kind != ENGINE_READING;
    automation->stage.is_restless = true;
}

static void update_standing(struct automation *automation)
{
    automation->values_changed = false;
    if (standing_update(automation->standing))
        automation->listener.current_scene_changed(automation->listener.context);
}

static void end_run(struct automation *automation, struct scene_run *run, time_us now)
{
    struct scene_report report = scene_run_report(run, now);
    standing_note_end(automation->standing, &report);
    update_standing(automation);
    if (!automation->run_count)
        automation->listener.running_changed(automation->listener.context);
    automation->listener.scene_ended(automation->listener.context, &report, now);
    scene_run_free(run);
}

time_us automation_run(struct automation *automation, time_us now)
{
    time_us wake_at = NEVER;
    automation->stage.is_restless = false;
    /* Advancing a run can raise events, which go to every run; so ended ones leave the list before they are freed. */
    for (int i = 0; i < automation->run_count;) {
        struct scene_run *run = automation->runs[i];
        if (!scene_run_advance(run, now, &wake_at)) {
            i++;
            continue;
        }
        automation->run_count--;
        for (int k = i; k < automation->run_count; k++)
            automation->runs[k] = automation->runs[k + 1];
        end_run(automation, run, now);
    }
    if (automation->values_changed)
        update_standing(automation);
    triggers_run(automation->triggers, now, &wake_at);
    start_due_scenes(automation, now);
    return wake_at;
}

bool automation_is_restless(const struct automation *automation)
{
    return automation->stage.is_restless;
}

int automation_current_scene(const struct automation *automation)
{
    return standing_current(automation->standing);
}

bool automation_is_running(const struct automation *automation)
{
    return automation->run_count > 0;
}

void automation_recall_scene(struct automation *automation, int scene)
{
    standing_recall(automation->standing, scene);
    update_standing(automation);
}

bool automation_note_broker(struct automation *automation, bool is_connected)
{
    bool was_connected = automation->stage.has_broker;
    automation->stage.has_broker = is_connected;
    return was_connected != is_connected;
}

const struct publication *automation_take_publication(struct automation *automation)
{
    const struct publication *publication = NULL;
    for (int i = 0; i < automation->run_count && !publication; i++)
        publication = scene_run_take_publication(automation->runs[i]);
    return publication;
}

void automation_wind_down(struct automation *automation, const struct settings *next, time_us now)
{
    automation->is_winding_down = true;
    automation->next = next;
    for (int i = 0; i < automation->run_count; i++)
        if (is_leaving(automation, scene_run_scene(automation->runs[i])))
            scene_run_cut_short(automation->runs[i], STATUS_CANCELLED, now + from_ms(WIND_DOWN_MS), now);
}

bool automation_is_settled(const struct automation *automation)
{
    for (int i = 0; i < automation->run_count; i++)
        if (is_leaving(automation, scene_run_scene(automation->runs[i])))
            return false;
    return true;
}

void automation_switch(struct automation *automation, const struct settings *next)
{
    struct stage *stage = &automation->stage;
    for (int i = 0; i < automation->run_count; i++)
        scene_run_move(automation->runs[i],
                       index_in(next, &stage->settings->scenes[scene_run_scene(automation->runs[i])]));
    free_rate_limits(stage);
    stage->publishing_runs = memory_new((size_t)next->scene_count * sizeof(struct rate_limit));
    stage->settings = next;
    stage->is_restless = true;
    automation->is_winding_down = false;
    automation->next = NULL;
    standing_switch(automation->standing, next);
    standing_update(automation->standing);
    triggers_switch(automation->triggers, next);
    watch_awaited_values(stage);
}
