/* One run of one scene, step by step. */
#ifndef AV2MQTT_AUTOMATION_SCENE_RUN_H
#define AV2MQTT_AUTOMATION_SCENE_RUN_H

#include "av2mqtt/automation/rate_limit.h"
#include "av2mqtt/automation/report.h"
#include "av2mqtt/engine/engine.h"

/* What all runs share. */
struct stage {
    const struct settings *settings;
    struct engine *engine;
    struct rate_limit *publishing_runs; /* one for each scene */
    bool has_broker;
    bool is_restless; /* a run has something to do */
};

/* Nothing is sent before scene_run_begin. */
struct scene_run *scene_run_new(struct stage *stage, int scene, void *caller, time_us now);
void scene_run_free(struct scene_run *run);
void scene_run_begin(struct scene_run *run, time_us now);
/* Whether it has ended. */
bool scene_run_advance(struct scene_run *run, time_us now, time_us *wake_at);
/* Writes under way are finished, but not awaited past `stop_by`. */
void scene_run_cut_short(struct scene_run *run, enum status status, time_us stop_by, time_us now);
void scene_run_take_reading(struct scene_run *run, const struct engine_event *event);
const struct publication *scene_run_take_publication(struct scene_run *run);

int scene_run_scene(const struct scene_run *run);
/* The same scene has another index after a reload. */
void scene_run_move(struct scene_run *run, int scene);
struct scene_report scene_run_report(const struct scene_run *run, time_us now);

#endif
