/* What the panel does in time, and for clients that are slow or gone. */
#include "support/browser.h"

#include <stdio.h>

#define SITE BOTH "web = { password = \"op\"; admin_password = \"tech\"; };"
#define AS_TECHNICIAN .headers[HEADER_AUTHORIZATION] = "Bearer tech"
#define RESTORE                                                                                                        \
    (struct http_request)                                                                                              \
    {                                                                                                                  \
        .path = "/api/vp724/restore", AS_TECHNICIAN,                                                                   \
        .body = "{\"format\": \"av2mqtt-backup\", \"version\": 1, \"settings\": {\"bass\": 1, \"input\": \"DVI\"}}"    \
    }

static int start(void **state)
{
    (void)state;
    rig_start_settled(SITE);
    browser_start();
    return 0;
}

static int try_password(const char *peer, const char *password)
{
    struct tab tab;
    tab_open(&tab, (struct http_request){.path = "/login", .body = password, .peer = peer});
    int status = tab_await(&tab);
    tab_close(&tab);
    return status;
}

/* How many guesses are checked in this time, when they come from the addresses in turn. */
static int guesses_checked(int address_count, int seconds)
{
    int checked = 0, n = 0;
    for (time_us until = rig.now + from_ms(1000 * seconds); rig.now < until; n++) {
        char peer[32], guess[32];
        struct tab tab;
        snprintf(peer, sizeof peer, "2001:db8::%x", (unsigned)(n % address_count));
        snprintf(guess, sizeof guess, "guess %d", n);
        tab_open(&tab, (struct http_request){.path = "/login", .body = guess, .peer = peer});
        checked += !strstr(tab_read(&tab), " 429 ");
        tab_close(&tab);
        rig_run(20);
    }
    return checked;
}

TEST(an_address_gets_five_guesses_and_then_one_in_five_seconds)
{
    assert_int_equal(guesses_checked(1, 61), 5 + 12);
    assert_int_equal(try_password("2001:db8::0", "op"), 429);
    assert_int_equal(try_password("192.0.2.9", "op"), 200);
    rig_run(4000);
    assert_int_equal(try_password("2001:db8::0", "op"), 200);
    assert_int_equal(count_of(buffer_text(&rig.log), "too many wrong passwords"), 1);
}

TEST(many_addresses_buy_few_guesses)
{
    assert_in_range(guesses_checked(5000, 60), 17, 17 * (5 + 12));
}

TEST(a_script_with_an_old_password_waits_and_locks_nobody_out)
{
    time_us began = rig.now;
    for (int i = 0; i < 20; i++)
        assert_int_equal(try_password(NULL, "old"), 401);
    assert_int_equal(rig.now - began, from_ms(20 * 500));
    assert_int_equal(try_password(NULL, "op"), 200);
}

TEST(a_forged_cookie_counts_as_a_guess)
{
    for (int i = 0; i < 6; i++) {
        char *cookie = text_format("av2mqtt-8080-operator=%096d", i);
        struct tab tab;
        tab_open(&tab, (struct http_request){.path = "/metrics", .headers[HEADER_COOKIE] = cookie});
        assert_int_equal(tab_await(&tab), i < 5 ? 401 : 429);
        tab_close(&tab);
        free(cookie);
    }
}

TEST(a_slow_reader_gets_the_latest_state_and_a_count_of_lost_frames)
{
    struct tab events, frames;
    tab_open(&events, (struct http_request){.path = "/api/events", AS_TECHNICIAN});
    tab_open(&frames, (struct http_request){.path = "/api/vp724/frames", AS_TECHNICIAN});
    assert_contains(tab_read(&events), "event: ready");
    buffer_clear(&events.received);
    for (int volume = 0; volume <= 30; volume++) {
        char *control = text_format("volume %d", volume);
        rig_panel("vp724", control);
        rig_run(2000);
        free(control);
    }
    assert_int_equal(count_of(tab_read(&events), "event: state"), 1);
    assert_contains(tab_read(&events), "\"volume\":30,");
    assert_contains(tab_read(&frames), "event: skipped");
    assert_in_range(frames.received.length, 16 * 1024, 18 * 1024);
    tab_close(&events);
    tab_close(&frames);
}

TEST(an_idle_stream_beats_every_five_seconds)
{
    struct tab events;
    tab_open(&events, (struct http_request){.path = "/api/events", .headers[HEADER_AUTHORIZATION] = "bearer op"});
    for (int second = 0; second < 21; second++) {
        rig_run(1000);
        tab_read(&events);
    }
    assert_int_equal(count_of(tab_read(&events), "event: beat"), 4);
    assert_int_equal(count_of(tab_read(&events), "event: health"), 0);
    tab_close(&events);
}

TEST(line_use_is_measured_before_anyone_asks)
{
    struct tab tab;
    rig_run(6000);
    tab_open(&tab, (struct http_request){.path = "/api/devices", AS_TECHNICIAN});
    assert_int_equal(tab_await(&tab), 200);
    assert_int_equal(count_of(tab_read(&tab), "\"line_use\":0."), 2);
    tab_close(&tab);
}

TEST(a_restore_goes_on_without_its_client_and_one_at_a_time)
{
    struct tab first, second;
    tab_open(&first, RESTORE);
    rig_run(100);
    tab_close(&first);
    tab_open(&second, RESTORE);
    assert_int_equal(tab_await(&second), 429);
    tab_close(&second);
    rig_run(60 * 1000);
    assert_string_equal(rig_writes("vp724"), "Y 3 0 2\\r Y 1 36 1\\r");
}

TEST(a_reload_cancels_a_restore)
{
    struct tab tab;
    tab_open(&tab, RESTORE);
    rig_run(100);
    rig_reload(SITE);
    assert_int_equal(tab_await(&tab), 503);
    assert_contains(tab_read(&tab), "reloaded meanwhile");
    tab_close(&tab);
    rig_run(60 * 1000);
    assert_string_equal(rig_writes("vp724"), "");
}

#define WEB_TEST(name) cmocka_unit_test_setup_teardown(name, start, rig_stop)

int main(void)
{
    const struct CMUnitTest tests[] = {
        WEB_TEST(an_address_gets_five_guesses_and_then_one_in_five_seconds),
        WEB_TEST(many_addresses_buy_few_guesses),
        WEB_TEST(a_script_with_an_old_password_waits_and_locks_nobody_out),
        WEB_TEST(a_forged_cookie_counts_as_a_guess),
        WEB_TEST(a_slow_reader_gets_the_latest_state_and_a_count_of_lost_frames),
        WEB_TEST(an_idle_stream_beats_every_five_seconds),
        WEB_TEST(line_use_is_measured_before_anyone_asks),
        WEB_TEST(a_restore_goes_on_without_its_client_and_one_at_a_time),
        WEB_TEST(a_reload_cancels_a_restore),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
