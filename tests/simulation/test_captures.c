/* Every file under tests/captures is a test, and so is every example of the profile reference. Files that are named on
 * the command line are replayed alone. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/io/system.h"
#include "av2mqtt/sim/capture.h"
#include "support/playback.h"

#include <glob.h>
#include <stdio.h>

static glob_t found;

static char *read_whole(const char *path)
{
    struct buffer text = {0};
    if (system_read_file(path, CAPTURE_SIZE_MAX, &text))
        fail_msg("cannot read %s; run this from the project's folder", path);
    return buffer_take(&text);
}

static struct capture *parse_file(const char *path)
{
    struct problems problems = {0};
    char *text = read_whole(path);
    struct capture *capture = capture_parse(path, text, strlen(text), &problems);
    assert_string_equal(buffer_text(&problems.lines), "");
    free(text);
    return capture;
}

static void replay_file(void **state)
{
    static char *own_name;
    const char *path = *state, *slash = strrchr(path, '/');
    struct capture *capture = parse_file(path);
    if (strchr(capture->head.profile, '.')) {
        char *own_path = text_format("%.*s%s", slash ? (int)(slash + 1 - path) : 0, path, capture->head.profile);
        char *profile = read_whole(own_path);
        own_name = own_name ? own_name : memory_new(FILENAME_MAX);
        snprintf(own_name, FILENAME_MAX, "%s", capture->head.profile);
        put_test_file(own_name, profile, strlen(profile));
        free(profile);
        free(own_path);
    }
    capture_free(capture);
    char *text = read_whole(path);
    playback(path, text);
    free(text);
}

/* Cuts the next fenced block of this language out of the page, or gives NULL. */
static char *take_block(char **page, const char *fence)
{
    char *start = strstr(*page, fence), *end = start ? strstr(start + 1, "\n```\n") : NULL;
    if (!end)
        return NULL;
    end[1] = '\0';
    *page = end + 2;
    return start + strlen(fence);
}

TEST(each_example_of_the_reference_does_what_it_says)
{
    char *text = read_whole("docs/profile-reference.md"), *page = text;
    int count = count_of(text, "```profile\n");
    assert_true(count >= 10);
    assert_int_equal(count_of(text, "```capture\n"), count);
    for (char *profile; (profile = take_block(&page, "```profile\n"));) {
        print_message("%.*s\n", (int)strcspn(profile, "\n"), profile);
        put_test_file("example.conf", profile, strlen(profile));
        playback_lines("example.conf", take_block(&page, "```capture\n"));
    }
    free(text);
}

TEST(the_example_of_the_capture_page_is_true)
{
    char *text = read_whole("docs/captures.md"), *page = text;
    playback("docs/captures.md", take_block(&page, "```capture\n"));
    free(text);
}

TEST(each_profile_claims_the_evidence_that_its_captures_give)
{
    static const enum evidence by_origin[] = {
        [ORIGIN_SIMULATOR] = EVIDENCE_DOCUMENTS, [ORIGIN_MANUAL] = EVIDENCE_DOCUMENTS,
        [ORIGIN_DRIVER] = EVIDENCE_DOCUMENTS,    [ORIGIN_EMULATOR] = EVIDENCE_EMULATOR,
        [ORIGIN_PUBLISHED] = EVIDENCE_CAPTURE,   [ORIGIN_HARDWARE] = EVIDENCE_HARDWARE};
    json_t *best = json_object();
    for (size_t i = 0; i < found.gl_pathc; i++) {
        struct capture *capture = parse_file(found.gl_pathv[i]);
        if (by_origin[capture->head.origin] > json_integer_value(json_object_get(best, capture->head.profile)))
            json_object_set_new(best, capture->head.profile, json_integer(by_origin[capture->head.origin]));
        capture_free(capture);
    }
    for (const struct shipped_profile *shipped = shipped_profiles; shipped->name; shipped++) {
        struct settings *settings = config_for_profile(shipped->name, (struct profile_shape){.address = NO_INDEX},
                                                       read_test_file, &(struct problems){0});
        json_t *shown = json_object_get(best, shipped->name);
        assert_non_null(settings);
        /* Dropping in a better capture must not fail the tests, so a profile may claim less. */
        enum evidence claimed = settings->devices[0].profile->evidence;
        if (claimed == EVIDENCE_UNSTATED || claimed > (shown ? json_integer_value(shown) : EVIDENCE_DOCUMENTS))
            fail_msg("%s has evidence = \"%s\", which its captures do not bear out", shipped->name,
                     evidence_names[claimed]);
        settings_free(settings);
    }
    json_decref(best);
}

int main(int count, char **words)
{
    const struct CMUnitTest fixed[] = {
        cmocka_unit_test(each_example_of_the_reference_does_what_it_says),
        cmocka_unit_test(the_example_of_the_capture_page_is_true),
        cmocka_unit_test(each_profile_claims_the_evidence_that_its_captures_give),
    };
    for (int i = 1; i < count; i++)
        glob(words[i], GLOB_NOCHECK | (i > 1 ? GLOB_APPEND : 0), NULL, &found);
    if (count == 1) {
        glob("tests/captures/*/*.capture", GLOB_NOCHECK, NULL, &found);
        glob("tests/captures/*.capture", GLOB_APPEND, NULL, &found);
    }
    size_t total = found.gl_pathc + (count == 1 ? COUNT(fixed) : 0);
    struct CMUnitTest *tests = memory_new(total * sizeof *tests);
    for (size_t i = 0; i < total; i++)
        tests[i] = i < found.gl_pathc
                       ? (struct CMUnitTest){found.gl_pathv[i], replay_file, .initial_state = found.gl_pathv[i]}
                       : fixed[i - found.gl_pathc];
    int failures = _cmocka_run_group_tests("captures", tests, total, NULL, playback_end);
    free(tests);
    globfree(&found);
    return failures > 0;
}
