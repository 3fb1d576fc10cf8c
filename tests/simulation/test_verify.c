/* verify, on a fake clock. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/verify/remedies.h"
#include "av2mqtt/verify/survey.h"
#include "support/playback.h"
#include "support/rack.h"

#define VP724 "profile = \"vp724\";"
static const char AMPLIFIER[] =
    "driver = \"text\"; ack = \"OK\"; error = \"ERR\"; setup = \"PUSH ON\"; properties = {"
    "power = { kind = \"switch\"; set = \"PW{value}\"; get = \"PW?\"; reply = \"PW={value}\"; wakes = true; };"
    "input = { kind = \"select\"; set = \"IN{value}\"; get = \"IN?\"; reply = \"IN={value}\"; context = true;"
    "  options = ( (\"CD\", \"CD\"), (\"PC\", \"P0\", \"P0\", \"P1\") ); };"
    "volume = { kind = \"number\"; set = \"VO{value}\"; get = \"VO?\"; reply = \"VO={value}\"; min = 0; max = 60; };"
    "bass = { kind = \"number\"; set = \"BA{value}\"; get = \"BA?\"; reply = \"BA={value}\"; min = 0; max = 10; };"
    "mute = { kind = \"switch\"; set = \"MU{value}\"; get = \"MU?\"; reply = \"MU={value}\"; transient = true; };"
    "key = { kind = \"action\"; set = \"KEY{value}\"; options = ( (\"Menu\", 1) ); }; };";

static struct survey *survey;
static struct buffer scratch;
static char *state_before;

static void end_survey(void)
{
    if (survey)
        survey_free(survey);
    survey = NULL;
    free(state_before);
    state_before = NULL;
}

static int stop(void **state)
{
    end_survey();
    buffer_free(&scratch);
    rack_stop(state);
    return playback_end(state);
}

static void start(const char *device)
{
    end_survey();
    put_test_file("amp.conf", BYTES(AMPLIFIER));
    rack_start(device);
}

static void start_amplifier(void)
{
    start("profile = \"amp.conf\";");
    rack_panel("mute OFF");
}

static void begin(bool writes)
{
    end_survey();
    buffer_clear(&rack.frames);
    state_before = rack_state();
    survey = survey_new(rack.device, (struct survey_scope){writes, NULL}, rack_opener(), rack.now);
}

static bool step(void)
{
    survey_proceed(survey, rack.now);
    time_us wake_at = survey_run(survey, rack.now);
    if (survey_stage(survey) < SURVEY_DONE)
        rack_advance(survey_stage(survey) == SURVEY_PLANNED ? rack.now : wake_at);
    return survey_stage(survey) < SURVEY_DONE;
}

static void run_until_sent(const char *frame)
{
    while (!strstr(buffer_text(&rack.frames), frame))
        assert_true(step());
}

static const struct findings *finish(void)
{
    while (step())
        continue;
    return survey_findings(survey);
}

static const struct findings *verify(bool writes)
{
    begin(writes);
    return finish();
}

/* Also what the device would do later, if it lags. */
static void assert_is_as_it_began(void)
{
    for (time_us until = rack.now + from_ms(10000); rack.now < until;)
        rack_advance(until);
    char *state = rack_state();
    assert_string_equal(state, state_before);
    free(state);
}

static const char *failures(void)
{
    const struct findings *findings = survey_findings(survey);
    buffer_clear(&scratch);
    for (int i = 0; i < rack.device->profile->property_count; i++) {
        const char *name = rack.device->profile->properties[i].name;
        if (grade_is_failure(finding_grade(&findings->of[i])))
            buffer_printf(&scratch, "%s: %s; ", name, grade_name(finding_grade(&findings->of[i])));
        if (findings->of[i].is_left_changed)
            buffer_printf(&scratch, "%s: left; ", name);
    }
    return buffer_text(&scratch);
}

static const char *advice(void (*advise)(const struct findings *, struct buffer *))
{
    buffer_clear(&scratch);
    advise(survey_findings(survey), &scratch);
    return buffer_text(&scratch);
}

TEST(names_exactly_a_lacking_function_an_ignored_set_and_an_unknown_code)
{
    start(VP724);
    rack_panel("lack treble");
    rack_panel("code zoom 77");
    rack_panel("mute ON");
    rack_panel("option ignore-sets 1");
    assert_false(findings_are_good(verify(true)));
    assert_string_equal(failures(), "volume: ignored; zoom: unknown code; treble: silent; ");
    assert_contains(advice(remedies_for_device), "  treble = { hidden = true; poll_ms = 0; };\n");
    assert_contains(advice(remedies_for_profile), "(\"400%\", 10),\n    (\"Code 77\", 77)");
    assert_is_as_it_began();
}

TEST(sends_only_reads_without_write)
{
    start_amplifier();
    assert_true(findings_are_good(verify(false)));
    assert_string_equal(buffer_text(&rack.frames), "PW?\\r IN?\\r VO?\\r BA?\\r MU?\\r ");
    assert_string_equal(advice(remedies_for_device), "");
    assert_string_equal(advice(remedies_for_profile), "");
    start("profile = \"ledsync820c\";");
    assert_true(findings_are_good(verify(false)));
    assert_int_equal(count_of(buffer_text(&rack.frames), "zzap"), count_of(buffer_text(&rack.frames), " "));
}

TEST(moves_each_setting_by_one_step_and_back)
{
    start_amplifier();
    assert_true(findings_are_good(verify(true)));
    assert_string_equal(buffer_text(&rack.frames), "PUSH ON\\r PW?\\r PUSH ON\\r IN?\\r VO?\\r BA?\\r MU?\\r "
                                                   "VO?\\r VO29\\r VO?\\r VO30\\r VO?\\r "
                                                   "BA?\\r BA4\\r BA?\\r BA5\\r BA?\\r "
                                                   "MU?\\r MU1\\r MU?\\r MU0\\r MU?\\r "
                                                   "PW?\\r IN?\\r VO?\\r BA?\\r MU?\\r ");
}

TEST(leaves_alone_power_keys_guarded_properties_and_the_picture)
{
    static const char *const starts[] = {"Y 6 0 ", "Y 0 ",    "Y 5 ",    "Y 3 23 ", "Y 3 0 ",  "Y 6 1 ",
                                         "Y 6 2 ", "Y 3 21 ", "Y 3 22 ", "Y 3 29 ", "Y 1 44 ", "Y 1 54 ",
                                         "Y 3 7 ", "Y 3 16 ", "Y 3 27 ", "Y 6 4 "};
    start(VP724 "allow_factory_reset = true;");
    rack_panel("option save-ms 2000");
    assert_true(findings_are_good(verify(true)));
    for (int i = 0; i < COUNT(starts); i++)
        assert_null(strstr(buffer_text(&rack.frames), starts[i]));
    assert_int_equal(count_of(buffer_text(&rack.frames), "Y 1 16 "), 2);
    assert_is_as_it_began();
}

static void interrupt_at_every_moment(const char *device, const char *control)
{
    bool was_running = true;
    for (int steps = 0; was_running; steps++) {
        start(device);
        rack_panel(control);
        begin(true);
        for (int i = 0; i < steps && was_running; i++)
            was_running = step();
        survey_interrupt(survey);
        assert_int_equal(finish()->halt, was_running ? HALT_INTERRUPTED : HALT_NONE);
        assert_null(strstr(failures(), "left"));
        assert_is_as_it_began();
    }
}

TEST(the_device_ends_as_it_began_whenever_it_is_interrupted)
{
    interrupt_at_every_moment("profile = \"amp.conf\";", "mute OFF");
    interrupt_at_every_moment("profile = \"amp.conf\";", "option lag-ms 1500");
    interrupt_at_every_moment("profile = \"ledsync820c\";", "option early drop");
}

TEST(a_value_is_put_back_after_any_fault_that_passes)
{
    static const char *const faults[] = {"option drop 1",        "option drop 2",       "option refuse 1",
                                         "option refuse 3",      "option late-ms 1800", "option noise 2",
                                         "option ignore-sets 2", "option lag-ms 3000"};
    static const char *const moments[] = {"VO29\\r ", "VO29\\r VO?\\r ", "VO30\\r "};
    for (int i = 0; i < COUNT(faults) * COUNT(moments); i++) {
        start_amplifier();
        begin(true);
        run_until_sent(moments[i % COUNT(moments)]);
        rack_panel(faults[i / COUNT(moments)]);
        finish();
        assert_null(strstr(failures(), "left"));
        assert_is_as_it_began();
    }
}

TEST(a_value_is_put_back_once_the_adapter_is_back)
{
    start_amplifier();
    begin(true);
    run_until_sent("VO29\\r VO?\\r ");
    rack_unplug();
    for (time_us until = rack.now + from_ms(15000); rack.now < until;)
        assert_true(step());
    rack.is_unplugged = false;
    finish();
    assert_is_as_it_began();
}

TEST(names_a_value_that_it_could_not_put_back_and_moves_no_other)
{
    static const char *const faults[] = {"option mute on", "option ignore-sets 99", "refuse volume"};
    for (int i = 0; i < COUNT(faults); i++) {
        start_amplifier();
        begin(true);
        run_until_sent("VO29\\r VO?\\r ");
        rack_panel(faults[i]);
        const struct findings *findings = finish();
        assert_contains(failures(), "volume: left; ");
        assert_int_equal(findings->of[2].original, 30);
        assert_null(strstr(buffer_text(&rack.frames), "BA4"));
        assert_false(findings_are_good(findings));
    }
}

TEST(puts_back_what_changed_by_the_way)
{
    start_amplifier();
    rack_panel("mute ON");
    begin(true);
    run_until_sent("VO29\\r ");
    rack_panel("mute OFF");
    assert_true(findings_are_good(finish()));
    assert_is_as_it_began();
}

TEST(one_inputs_levels_are_not_written_to_another)
{
    start_amplifier();
    begin(true);
    run_until_sent("VO30\\r VO?\\r ");
    rack_panel("input PC");
    rack_panel("bass 9");
    assert_int_equal(finish()->halt, HALT_CHANGED);
    assert_string_equal(failures(), "input: left; ");
    assert_contains(buffer_text(&rack.frames), "BA8\\r BA?\\r BA9\\r ");
    assert_null(strstr(buffer_text(&rack.frames), "BA5"));
    assert_null(strstr(buffer_text(&rack.frames), "INCD"));
}

TEST(finds_the_gap_that_a_device_needs)
{
    start(VP724);
    rack_panel("option min-gap-ms 150");
    assert_false(findings_are_good(verify(false)));
    assert_string_equal(failures(), "input: slow; ");
    assert_contains(advice(remedies_for_device), "gap_ms = 200;");
    start(VP724 "gap_ms = 200;");
    rack_panel("option min-gap-ms 150");
    assert_true(findings_are_good(verify(false)));
    assert_string_equal(advice(remedies_for_device), "");
}

TEST(finds_the_timeout_that_a_device_needs)
{
    start_amplifier();
    rack_panel("option delay-ms 1400");
    verify(true);
    assert_string_equal(failures(), "power: slow; input: slow; volume: slow; bass: slow; mute: slow; ");
    assert_contains(advice(remedies_for_device), "timeout_ms = 2900;");
    assert_is_as_it_began();
    rack_panel("option delay-ms 800");
    assert_true(findings_are_good(verify(false)));
    assert_contains(advice(remedies_for_device), "timeout_ms = 1700;");
}

TEST(one_lost_reply_is_no_failure)
{
    start_amplifier();
    rack_panel("option drop 3");
    assert_true(findings_are_good(verify(false)));
    assert_contains(advice(remedies_for_device), "gap_ms = 100;  # safer: 1 read worked only at the second try");
}

TEST(finds_that_a_value_lags_behind_its_write)
{
    start_amplifier();
    rack_panel("option lag-ms 1200");
    verify(true);
    assert_string_equal(failures(), "volume: slow; bass: slow; mute: slow; ");
    assert_contains(advice(remedies_for_profile), "  volume = { confirm_ms = 2500; };");
    assert_is_as_it_began();
}

TEST(tells_a_lacking_function_from_a_device_that_has_gone)
{
    start(VP724);
    rack_panel("option firmware old");
    assert_int_equal(verify(false)->halt, HALT_NONE);
    assert_contains(failures(), "timing_h_total: silent; timing_h_sync_width: silent; ");
    start_amplifier();
    rack_panel("lack power");
    rack_panel("refuse bass");
    assert_int_equal(verify(false)->halt, HALT_NONE);
    assert_string_equal(failures(), "power: silent; bass: refused; ");
    start_amplifier();
    begin(true);
    run_until_sent("VO?");
    rack_panel("option mute on");
    assert_int_equal(finish()->halt, HALT_FELL_SILENT);
    assert_string_equal(failures(), "");
}

TEST(stops_early_and_says_why)
{
    start("profile = \"samsung-mdc\"; silent_standby = true;");
    rack_panel("option mute on");
    verify(true);
    assert_contains(advice(remedies_for_halt),
                    "baud rate and address, run: av2mqtt probe /dev/device --profile samsung-mdc");
    assert_string_equal(advice(remedies_for_device), "");
    start("profile = \"ledsync820c\";");
    rack_panel("option mute on");
    assert_int_equal(verify(false)->halt, HALT_SILENCE);
    start_amplifier();
    rack_panel("power OFF");
    assert_int_equal(verify(true)->halt, HALT_NOT_ON);
    assert_null(strstr(buffer_text(&rack.frames), "VO"));
    rack_unplug();
    verify(false);
    assert_string_equal(advice(remedies_for_halt), "/dev/device: no such port");
    assert_false(survey_has_traffic(survey));
}

/* The advice goes into a file that extends the profile, and then all must work. */
static void assert_advice_mends(const char *profile, const char *control, const char *line)
{
    char *device = text_format("profile = \"%s\";", profile);
    start(device);
    free(device);
    rack_panel(control);
    verify(false);
    assert_contains(failures(), "unknown code");
    assert_contains(advice(remedies_for_profile), line);
    if (rack.device->profile->path)
        buffer_printf(&scratch, "extends = \"%s\";", profile);
    put_test_file("mended.conf", scratch.data, scratch.length);
    start("profile = \"mended.conf\";");
    rack_panel(control);
    assert_true(findings_are_good(verify(false)));
}

TEST(the_lines_to_paste_mend_the_profile)
{
    assert_advice_mends("amp.conf", "code input 8\"K",
                        "(\"PC\", \"P0\", \"P0\", \"P1\"),\n    (\"Code 8\\\"K\", \"8\\\"K\")");
    assert_advice_mends("amp.conf", "code volume 75", "volume = { max = 75; };");
    assert_advice_mends("samsung-mdc", "code input 254", "(\"Code 254\", 0xFE)");
    assert_advice_mends("vp724", "code input 12", "extends = \"vp724\";");
    start("profile = \"extron-sis\"; inputs = 8; outputs = 2;");
    rack_panel("code output_1 12");
    verify(false);
    assert_contains(advice(remedies_for_device), "inputs = 12;");
}

static const char *values(void)
{
    buffer_clear(&scratch);
    for (int i = 0; i < rack.device->profile->property_count; i++) {
        const struct finding *finding = &survey_findings(survey)->of[i];
        buffer_printf(&scratch, "\n%s %s ", rack.device->profile->properties[i].name,
                      grade_name(finding_grade(finding)));
        remedies_add_value(rack.device, &finding->read, &scratch);
    }
    return buffer_text(&scratch);
}

/* Once to verify, as a maintainer would play it, and once to the gateway, as a file among the tests. */
static void assert_capture_gives_the_same(bool writes)
{
    struct buffer text = {0};
    struct problems problems = {0};
    assert_int_equal(verify(writes)->halt, HALT_NONE);
    assert_is_as_it_began();
    char *expected = memory_text(values());
    survey_write_capture(survey, &text);
    assert_null(strstr(text.data, "hunter22"));
    struct capture *capture = capture_parse("the capture", text.data, text.length, &problems);
    assert_string_equal(buffer_text(&problems.lines), "");
    struct replay *replay = replay_new(capture, (struct sim_observer){0});
    simulator_hand_over(rack.simulator, replay);
    verify(writes);
    assert_string_equal(values(), expected);
    end_survey();
    playback(rack.device->profile->name, text.data);
    playback_end(NULL);
    rack_stop(NULL);
    replay_free(replay);
    capture_free(capture);
    buffer_free(&text);
    free(expected);
}

static void start_shipped(const char *profile, const char *keys)
{
    char *device = text_format("profile = \"%s\"; %s", profile, keys);
    start(device);
    free(device);
}

TEST(a_capture_of_each_simulator_gives_the_same_state)
{
    for (const struct shipped_profile *shipped = shipped_profiles; shipped->name; shipped++) {
        start_shipped(shipped->name, "");
        bool has_lan = rack.device->profile->lan_port;
        if (!rack.device->feedback)
            continue;
        assert_capture_gives_the_same(true);
        if (!has_lan)
            continue;
        start_shipped(shipped->name, "lan = true;");
        if (rack.device->profile->password_max)
            start_shipped(shipped->name, rack.device->profile->needs_username
                                             ? "username = \"av\"; password = \"hunter22\";"
                                             : "password = \"hunter22\";");
        assert_capture_gives_the_same(false);
    }
}

TEST(a_capture_reproduces_faults_too)
{
    start_amplifier();
    rack_panel("lack bass");
    rack_panel("code input XX");
    rack_panel("option ignore-sets 1");
    assert_capture_gives_the_same(true);
    start("profile = \"amp.conf\"; properties = { input = { labels = ( (\"CD\", \"Disc\") ); }; };");
    rack_panel("refuse volume");
    assert_capture_gives_the_same(false);
}

TEST(a_password_that_the_device_echoes_is_in_no_capture)
{
    put_test_file("login.conf",
                  BYTES("driver = \"text\"; echo = true; one_request_per_connection = true; denied = \"No\";"
                        "login = ( { expect = \"Password:\"; send = \"{password}\\r\"; }, { expect = \"OK\\r\\n\"; } );"
                        "properties = { mute = { kind = \"switch\"; get = \"M?\"; reply = \"M{value}\"; };"
                        "  loud = { kind = \"switch\"; get = \"L?\"; reply = \"L{value}\"; }; };"));
    start("profile = \"login.conf\"; password = \"hunter22\";");
    rack_panel("option echo on");
    verify(false);
    assert_contains(buffer_text(&rack.frames), "hunter22\\r");
    buffer_clear(&scratch);
    survey_write_capture(survey, &scratch);
    assert_contains(scratch.data, "> \"***\\r\"");
    assert_capture_gives_the_same(false);
}

int main(void)
{
#define CASE(name) cmocka_unit_test_teardown(name, stop)
    const struct CMUnitTest tests[] = {
        CASE(names_exactly_a_lacking_function_an_ignored_set_and_an_unknown_code),
        CASE(sends_only_reads_without_write),
        CASE(moves_each_setting_by_one_step_and_back),
        CASE(leaves_alone_power_keys_guarded_properties_and_the_picture),
        CASE(the_device_ends_as_it_began_whenever_it_is_interrupted),
        CASE(a_value_is_put_back_after_any_fault_that_passes),
        CASE(a_value_is_put_back_once_the_adapter_is_back),
        CASE(names_a_value_that_it_could_not_put_back_and_moves_no_other),
        CASE(puts_back_what_changed_by_the_way),
        CASE(one_inputs_levels_are_not_written_to_another),
        CASE(finds_the_gap_that_a_device_needs),
        CASE(finds_the_timeout_that_a_device_needs),
        CASE(one_lost_reply_is_no_failure),
        CASE(finds_that_a_value_lags_behind_its_write),
        CASE(tells_a_lacking_function_from_a_device_that_has_gone),
        CASE(stops_early_and_says_why),
        CASE(the_lines_to_paste_mend_the_profile),
        CASE(a_capture_of_each_simulator_gives_the_same_state),
        CASE(a_capture_reproduces_faults_too),
        CASE(a_password_that_the_device_echoes_is_in_no_capture),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
