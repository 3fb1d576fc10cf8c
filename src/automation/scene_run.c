#include "av2mqtt/automation/scene_run.h"

#include <stdlib.h>

enum {
    WAIT_FOR_POLL_MS = 250,
    PUBLISH_PATIENCE_MS = 2000,
    /* Something beyond the broker may answer a publish by starting the scene again. */
    PUBLISHING_RUNS_PER_MINUTE = 60,
};

struct scene_run {
    struct stage *stage;
    int scene;
    void *caller;
    time_us started_at, stop_by;
    struct command **parts;
    struct step_report *steps;
    int step, next_part, unfinished_parts;
    enum { PHASE_SENDING, PHASE_WAITING_FOR, PHASE_PAUSING } phase;
    time_us phase_since, ask_at;
    bool wants_to_publish;
    enum { LOOP_UNCHECKED, LOOP_UNLIKELY, LOOP_LIKELY } loop;
    enum status cut_short;
};

static const struct scene *scene_of(const struct scene_run *run)
{
    return &run->stage->settings->scenes[run->scene];
}

static const struct step *step_of(const struct scene_run *run)
{
    return &scene_of(run)->steps[run->step];
}

static void on_part_done(struct command *command, time_us now)
{
    struct scene_run *run = command->sender;
    (void)now;
    run->unfinished_parts--;
    run->stage->is_restless = true;
}

struct scene_run *scene_run_new(struct stage *stage, int index, void *caller, time_us now)
{
    const struct scene *scene = &stage->settings->scenes[index];
    struct scene_run *run = memory_new(sizeof *run);
    *run = (struct scene_run){.stage = stage,
                              .scene = index,
                              .caller = caller,
                              .started_at = now,
                              .stop_by = NEVER,
                              .parts = memory_new((size_t)scene->part_count * sizeof(struct command *)),
                              .steps = memory_new((size_t)scene->step_count * sizeof(struct step_report))};
    for (int i = 0; i < scene->part_count; i++) {
        run->parts[i] = command_new(COMMAND_ENSURE, scene->parts[i].changes, scene->parts[i].change_count);
        run->parts[i]->done = on_part_done;
        run->parts[i]->sender = run;
    }
    stage->is_restless = true;
    return run;
}

void scene_run_free(struct scene_run *run)
{
    for (int i = 0; i < scene_of(run)->part_count; i++)
        command_free(run->parts[i]);
    free((void *)run->parts);
    free(run->steps);
    free(run);
}

static const char *why_cut_short(enum status status)
{
    if (status == STATUS_TIMEOUT)
        return "not sent, as a wait_for before it timed out";
    return status == STATUS_SUPERSEDED ? "a newer scene replaced it"
                                       : "the gateway stopped, or a reload changed the scene";
}

static void end_publishing(struct scene_run *run, enum status status, const char *why)
{
    run->wants_to_publish = false;
    run->steps[run->step].published = status;
    run->steps[run->step].why_unpublished = why;
    run->stage->is_restless = true;
}

void scene_run_cut_short(struct scene_run *run, enum status status, time_us stop_by, time_us now)
{
    const struct scene *scene = scene_of(run);
    enum status of_items = status == STATUS_TIMEOUT ? STATUS_CANCELLED : status;
    run->stop_by = earlier(run->stop_by, stop_by);
    run->stage->is_restless = true;
    if (run->cut_short != STATUS_PENDING)
        return;
    run->cut_short = status;
    if (run->wants_to_publish)
        end_publishing(run, of_items, why_cut_short(status));
    for (int i = 0; i < scene->part_count; i++) {
        struct command *command = run->parts[i];
        if (i >= run->next_part) {
            for (int k = 0; k < command->item_count; k++)
                item_end(&command->items[k], of_items, why_cut_short(status));
        } else if (command->unfinished) {
            engine_withdraw(run->stage->engine, scene->parts[i].device, command, of_items, why_cut_short(status), now);
        }
    }
}

void scene_run_begin(struct scene_run *run, time_us now)
{
    const struct scene *scene = scene_of(run);
    run->phase = PHASE_SENDING;
    run->phase_since = now;
    run->wants_to_publish = step_of(run)->publish != NULL;
    if (run->wants_to_publish && !run->loop)
        run->loop = rate_limit_admits(&run->stage->publishing_runs[run->scene], PUBLISHING_RUNS_PER_MINUTE, now)
                        ? LOOP_UNLIKELY
                        : LOOP_LIKELY;
    if (run->wants_to_publish && run->loop == LOOP_LIKELY)
        end_publishing(run, STATUS_REFUSED,
                       "the scene has published in 60 runs within a minute, which looks like a loop");
    while (run->next_part < scene->part_count && scene->parts[run->next_part].step == run->step) {
        int part = run->next_part++;
        run->unfinished_parts++;
        engine_submit(run->stage->engine, scene->parts[part].device, run->parts[part], now);
    }
}

const struct publication *scene_run_take_publication(struct scene_run *run)
{
    if (!run->wants_to_publish)
        return NULL;
    end_publishing(run, STATUS_SENT, NULL);
    return step_of(run)->publish;
}

void scene_run_take_reading(struct scene_run *run, const struct engine_event *event)
{
    const struct test *test = run->phase == PHASE_WAITING_FOR ? step_of(run)->wait_for : NULL;
    /* What was read before the wait began may be from before the step that it waits for. */
    if (!test || event->device != test->device || event->property != test->equals.property ||
        (event->at >= 0 && event->at < run->phase_since))
        return;
    if (test_passes(test, run->stage->settings->devices[test->device].profile,
                    engine_value(run->stage->engine, test->device, event->property))) {
        run->steps[run->step].waited = STATUS_OK;
        run->stage->is_restless = true;
    }
}

static bool has_sent(struct scene_run *run, time_us now, time_us *wake_at)
{
    if (run->wants_to_publish && !run->stage->has_broker)
        end_publishing(run, STATUS_OFFLINE, "the broker is not connected; nothing was sent");
    else if (run->wants_to_publish && has_come(run->phase_since + from_ms(PUBLISH_PATIENCE_MS), now, wake_at))
        end_publishing(run, STATUS_OFFLINE, "the broker takes no messages; nothing was sent");
    return !run->wants_to_publish && !run->unfinished_parts;
}

static bool has_waited(struct scene_run *run, time_us now, time_us *wake_at)
{
    const struct step *step = step_of(run);
    if (!step->wait_for || run->steps[run->step].waited)
        return true;
    if (has_come(run->phase_since + from_ms(step->timeout_ms), now, wake_at)) {
        run->steps[run->step].waited = STATUS_TIMEOUT;
        scene_run_cut_short(run, STATUS_TIMEOUT, NEVER, now);
        return true;
    }
    if (run->ask_at <= now) {
        engine_hurry(run->stage->engine, step->wait_for->device, step->wait_for->equals.property);
        run->ask_at = now + from_ms(WAIT_FOR_POLL_MS);
    }
    *wake_at = earlier(*wake_at, run->ask_at);
    return false;
}

bool scene_run_advance(struct scene_run *run, time_us now, time_us *wake_at)
{
    const struct scene *scene = scene_of(run);
    /* A reload must not wait out a projector's warm-up. */
    for (int i = 0; i < run->next_part && has_come(run->stop_by, now, wake_at); i++)
        if (run->parts[i]->unfinished)
            engine_abandon_write(run->stage->engine, scene->parts[i].device, "a reload changed the scene", now);
    while (run->cut_short == STATUS_PENDING) {
        if (run->phase == PHASE_PAUSING) {
            if (!has_come(run->phase_since + from_ms(step_of(run)->wait_ms), now, wake_at))
                return false;
            if (run->step + 1 == scene->step_count)
                return true;
            run->step++;
            scene_run_begin(run, now);
        } else if (run->phase == PHASE_SENDING ? has_sent(run, now, wake_at) : has_waited(run, now, wake_at)) {
            run->phase++;
            run->phase_since = run->ask_at = now;
        } else {
            return false;
        }
    }
    return !run->unfinished_parts;
}

int scene_run_scene(const struct scene_run *run)
{
    return run->scene;
}

void scene_run_move(struct scene_run *run, int scene)
{
    run->scene = scene;
}

struct scene_report scene_run_report(const struct scene_run *run, time_us now)
{
    return (struct scene_report){run->scene, run->caller,    now - run->started_at,        run->parts,
                                 run->steps, run->cut_short, why_cut_short(run->cut_short)};
}
