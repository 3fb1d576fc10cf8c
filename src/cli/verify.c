/* av2mqtt verify: tries a device's profile on the device itself, through its own port. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/cli/cli.h"
#include "av2mqtt/cli/direct.h"
#include "av2mqtt/cli/verify_report.h"
#include "av2mqtt/io/system.h"
#include "av2mqtt/sim/capture.h"
#include "av2mqtt/verify/survey.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* For a person to read what is about to be written, and to think better of it. */
enum { WARNING_MS = 3000 };

struct verification {
    const struct invocation *invocation;
    struct direct direct;
    struct survey *survey;
    time_us writes_at;
};

static void show_progress(struct verification *self)
{
    const struct findings *findings = survey_findings(self->survey);
    enum survey_stage stage = survey_stage(self->survey);
    if (stage == SURVEY_PLANNED || stage == SURVEY_DONE || !self->direct.shows_progress)
        return;
    const char *name = findings->device->profile->properties[findings->current].name;
    char *text = stage == SURVEY_READING
                     ? text_format("Reading %s (%d of %d done)", name, findings->done, findings->total)
                 : findings->halt
                     ? text_format("Stopping; wait until %s is as it was", name)
                     : text_format("Writing and checking %s (%d of %d begun)", name, findings->done, findings->total);
    direct_show_progress(&self->direct, text);
    free(text);
}

static void announce(struct verification *self, time_us now)
{
    const struct findings *findings = survey_findings(self->survey);
    direct_show_progress(&self->direct, "");
    verify_report_plan(findings, self->invocation->json ? stderr : stdout);
    self->writes_at = now + (self->direct.shows_progress && findings->total ? from_ms(WARNING_MS) : 0);
}

static time_us tick(void *context, time_us now)
{
    struct verification *self = context;
    if (self->direct.is_interrupted)
        survey_interrupt(self->survey);
    if (now >= self->writes_at)
        survey_proceed(self->survey, now);
    time_us wake_at = survey_run(self->survey, now);
    enum survey_stage stage = survey_stage(self->survey);
    if (stage == SURVEY_PLANNED && self->writes_at == NEVER)
        announce(self, now);
    if (stage == SURVEY_DONE)
        loop_stop(self->direct.loop);
    show_progress(self);
    return stage == SURVEY_PLANNED ? earlier(wake_at, self->writes_at) : wake_at;
}

/* Before the device is touched. It is often run as root, so a slip of the hand must not cost another file. */
static int check_capture_file(const char *path)
{
    struct buffer start = {0};
    FILE *file = fopen(path, "ae");
    if (!file)
        return cli_fail(EXIT_USAGE, "cannot write the capture %s: %s", path, strerror(errno));
    bool is_other =
        ftell(file) > 0 && (system_read_file(path, 0, &start) || !text_starts(buffer_text(&start), capture_first_line));
    fclose(file);
    buffer_free(&start);
    return is_other ? cli_fail(EXIT_USAGE, "%s exists and is no capture; choose another name", path) : EXIT_SUCCESS;
}

static bool save_capture(struct survey *survey, const char *path)
{
    struct buffer text = {0};
    survey_write_capture(survey, &text);
    FILE *file = fopen(path, "we");
    bool is_saved = file && fwrite(buffer_text(&text), 1, text.length, file) == text.length;
    is_saved = file && fclose(file) == 0 && is_saved;
    if (!is_saved)
        cli_fail(EXIT_FAILURE, "cannot write the capture %s: %s", path, strerror(errno));
    buffer_free(&text);
    return is_saved;
}

static int verify(const struct invocation *invocation, const struct device_settings *device, const bool *wanted)
{
    struct verification self = {.invocation = invocation, .writes_at = NEVER};
    const char *capture = invocation->options[OPTION_CAPTURE];
    direct_start(&self.direct);
    self.survey = survey_new(device, (struct survey_scope){invocation->options[OPTION_WRITE] != NULL, wanted},
                             direct_opener(&self.direct), loop_now());
    direct_run(&self.direct, tick, &self);
    const struct findings *findings = survey_findings(self.survey);
    /* A port that does not open is no reason to lose an earlier capture. */
    bool is_saved = !capture || !survey_has_traffic(self.survey) || save_capture(self.survey, capture);
    (invocation->json ? verify_report_json : verify_report_text)(findings);
    verify_report_troubles(findings);
    int status = is_saved && findings_are_good(findings) ? EXIT_SUCCESS : EXIT_FAILURE;
    survey_free(self.survey);
    direct_end(&self.direct);
    return status;
}

static int choose_properties(const struct invocation *invocation, const struct profile *profile, bool *wanted)
{
    for (int i = 1; i < invocation->argument_count; i++) {
        struct buffer error = {0};
        int property = profile_require(profile, invocation->arguments[i], &error);
        if (property == NO_INDEX)
            return cli_fail_with(EXIT_USAGE, &error);
        if (!profile->properties[property].readable)
            return cli_fail(EXIT_USAGE, "%s cannot be read, so it cannot be verified; try it with av2mqtt set",
                            profile->properties[property].name);
        wanted[profile->properties[property].derived ? profile->power_switch : property] = true;
    }
    return EXIT_SUCCESS;
}

static int check_and_verify(const struct invocation *invocation, const struct device_settings *device)
{
    bool *wanted = memory_new((size_t)device->profile->property_count * sizeof *wanted);
    int status = choose_properties(invocation, device->profile, wanted);
    if (!status && !device->feedback)
        status = cli_fail(EXIT_FAILURE, "%s cannot be read, as %s; try it with av2mqtt set, and watch the device",
                          device->name, device->listens ? "its profile has no get" : "it has feedback = false");
    if (!status && !direct_port_is_free(&device->port))
        status = EXIT_FAILURE;
    if (!status && invocation->options[OPTION_CAPTURE])
        status = check_capture_file(invocation->options[OPTION_CAPTURE]);
    if (!status)
        status = verify(invocation, device, invocation->argument_count > 1 ? wanted : NULL);
    free(wanted);
    return status;
}

int command_verify(const struct invocation *invocation)
{
    struct buffer error = {0};
    struct settings *settings = cli_load_needed(invocation->file, CONFIG_DEVICES);
    if (!settings)
        return EXIT_USAGE;
    int device = settings_find_device(settings, invocation->arguments[0], &error);
    int status = device == NO_INDEX ? cli_fail_with(EXIT_USAGE, &error)
                                    : check_and_verify(invocation, &settings->devices[device]);
    settings_free(settings);
    return status;
}
