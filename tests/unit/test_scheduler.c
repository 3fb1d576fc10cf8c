#include "av2mqtt/engine/scheduler.h"
#include "support/testing.h"

enum {
    CHECK = 1 << TURN_CHECK,
    COMMAND = 1 << TURN_COMMAND,
    WATCH = 1 << TURN_WATCH,
    POLL = 1 << TURN_POLL,
    SEARCH = 1 << TURN_SEARCH
};

/* Ten turns of 100 ms among three bidders, each as a letter for its kind and the bidder's number. */
static const char *turns(unsigned first, unsigned second, unsigned third)
{
    static char shown[32];
    struct bid bids[] = {{first, first != SEARCH}, {second, second != SEARCH}, {third, third != SEARCH}};
    struct scheduler *scheduler = scheduler_new();
    for (size_t i = 0; i < 10; i++) {
        struct grant grant =
            scheduler_choose(scheduler, bids, COUNT(bids), from_ms(100 * (int64_t)i), &(time_us){NEVER});
        shown[3 * i] = "kcwps-"[grant.turn];
        shown[3 * i + 1] = "-012"[grant.bidder + 1];
        shown[3 * i + 2] = i < 9 ? ' ' : '\0';
    }
    scheduler_free(scheduler);
    return shown;
}

TEST(nobody_gets_a_turn_that_they_did_not_bid_for)
{
    assert_string_equal(turns(0, 0, 0), "-- -- -- -- -- -- -- -- -- --");
}

TEST(devices_take_turns_within_a_kind)
{
    assert_string_equal(turns(POLL, 0, POLL), "p0 p2 p0 p2 p0 p2 p0 p2 p0 p2");
    assert_string_equal(turns(COMMAND, COMMAND, COMMAND), "c0 c1 c2 c0 c1 c2 c0 c1 c2 c0");
}

TEST(a_check_goes_before_everything)
{
    assert_string_equal(turns(COMMAND, WATCH | POLL, CHECK), "k2 k2 k2 k2 k2 k2 k2 k2 k2 k2");
}

TEST(commands_go_first_and_leave_one_turn_a_second)
{
    assert_string_equal(turns(POLL, COMMAND, 0), "c1 c1 c1 c1 c1 c1 c1 c1 c1 p0");
    assert_string_equal(turns(POLL, COMMAND, WATCH), "c1 c1 c1 c1 c1 c1 c1 c1 c1 w2");
}

TEST(watches_leave_every_fourth_turn)
{
    assert_string_equal(turns(POLL, WATCH, 0), "w1 w1 w1 p0 w1 w1 w1 p0 w1 w1");
}

TEST(searches_are_spaced_only_while_they_keep_somebody_waiting)
{
    assert_string_equal(turns(SEARCH, SEARCH, POLL), "s0 p2 p2 p2 p2 p2 s0 p2 p2 p2");
    assert_string_equal(turns(SEARCH, SEARCH, SEARCH), "s0 s1 s2 s0 s1 s2 s0 s1 s2 s0");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(nobody_gets_a_turn_that_they_did_not_bid_for),
        cmocka_unit_test(devices_take_turns_within_a_kind),
        cmocka_unit_test(a_check_goes_before_everything),
        cmocka_unit_test(commands_go_first_and_leave_one_turn_a_second),
        cmocka_unit_test(watches_leave_every_fourth_turn),
        cmocka_unit_test(searches_are_spaced_only_while_they_keep_somebody_waiting),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
