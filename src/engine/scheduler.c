#include "av2mqtt/engine/scheduler.h"

#include "av2mqtt/base/memory.h"

#include <stdlib.h>

enum {
    /* Leaves room for the exchange under way and for the poll, within the promised second. */
    COMMANDS_SHARE_MS = 850,
    WATCHES_IN_A_ROW_MAX = 3,
    SEARCH_SPACING_MS = 500,
};

enum precedence { ALWAYS, POLLS_STARVED_BY_WATCHES, POLLS_STARVED_BY_COMMANDS = 2, POLLS_STARVED_BY_BOTH = 3 };

/* The first row that applies and has a bidder wins. Within a row, the bidders take turns. */
static const struct {
    enum turn turn;
    enum precedence when;
} PRIORITIES[] = {
    {TURN_CHECK, ALWAYS},
    {TURN_POLL, POLLS_STARVED_BY_BOTH},
    {TURN_WATCH, POLLS_STARVED_BY_COMMANDS},
    {TURN_POLL, POLLS_STARVED_BY_COMMANDS},
    {TURN_COMMAND, ALWAYS},
    {TURN_POLL, POLLS_STARVED_BY_WATCHES},
    {TURN_WATCH, ALWAYS},
    {TURN_POLL, ALWAYS},
};

struct scheduler {
    int next_bidder[TURN_COUNT];
    time_us commands_since; /* when they began to keep polls off the line, or NEVER */
    int watches_in_a_row;
    bool is_searching;
    time_us next_search_at;
};

struct scheduler *scheduler_new(void)
{
    struct scheduler *scheduler = memory_new(sizeof *scheduler);
    scheduler->commands_since = NEVER;
    return scheduler;
}

void scheduler_free(struct scheduler *scheduler)
{
    free(scheduler);
}

static bool wants(const struct bid *bid, enum turn turn)
{
    return bid->turns >> turn & 1;
}

/* Each search costs a timeout, so several silent devices must not crowd out the others. */
static bool may_search(const struct scheduler *scheduler, const struct bid *bids, int count, time_us now,
                       time_us *wake_at)
{
    bool any_answers = false, any_searches = false;
    for (int i = 0; i < count; i++) {
        any_answers |= bids[i].answers;
        any_searches |= wants(&bids[i], TURN_SEARCH);
    }
    return any_searches && (!any_answers || has_come(scheduler->next_search_at, now, wake_at));
}

static struct grant next_in_turn(struct scheduler *scheduler, enum turn turn, bool with_searches,
                                 const struct bid *bids, int count)
{
    for (int i = 0; i < count; i++) {
        int bidder = (scheduler->next_bidder[turn] + i) % count;
        bool searches = with_searches && wants(&bids[bidder], TURN_SEARCH);
        if (!wants(&bids[bidder], turn) && !searches)
            continue;
        scheduler->next_bidder[turn] = bidder + 1;
        return (struct grant){bidder, searches ? TURN_SEARCH : turn};
    }
    return (struct grant){-1, TURN_COUNT};
}

struct grant scheduler_choose(struct scheduler *scheduler, const struct bid *bids, int count, time_us now,
                              time_us *wake_at)
{
    if (scheduler->is_searching)
        scheduler->next_search_at = now + from_ms(SEARCH_SPACING_MS);
    bool with_searches = may_search(scheduler, bids, count, now, wake_at);
    unsigned starved = (scheduler->watches_in_a_row >= WATCHES_IN_A_ROW_MAX ? POLLS_STARVED_BY_WATCHES : 0U) |
                       (scheduler->commands_since <= now - from_ms(COMMANDS_SHARE_MS) ? POLLS_STARVED_BY_COMMANDS : 0U);
    struct grant grant = {-1, TURN_COUNT};
    for (int i = 0; i < COUNT(PRIORITIES) && grant.bidder < 0; i++)
        if ((starved & PRIORITIES[i].when) == PRIORITIES[i].when)
            grant = next_in_turn(scheduler, PRIORITIES[i].turn, with_searches && PRIORITIES[i].turn == TURN_POLL, bids,
                                 count);

    scheduler->is_searching = grant.turn == TURN_SEARCH;
    scheduler->commands_since = grant.turn == TURN_COMMAND ? earlier(scheduler->commands_since, now) : NEVER;
    if (grant.turn == TURN_WATCH)
        scheduler->watches_in_a_row += scheduler->watches_in_a_row < WATCHES_IN_A_ROW_MAX;
    else if (grant.turn > TURN_WATCH)
        scheduler->watches_in_a_row = 0;
    return grant;
}
