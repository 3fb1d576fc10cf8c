#include "av2mqtt/web/throttle.h"

#include "av2mqtt/base/log.h"
#include "av2mqtt/base/memory.h"
#include "av2mqtt/base/text.h"

#include <stdlib.h>

enum { PEERS_MAX = 16, FREE_MISSES = 5, MISS_MS = 5000 };

struct account {
    uint64_t peer, last_guess;
    time_us paid_at; /* each miss moves this on by MISS_MS */
    bool logged;
};

/* The last account is shared by all who find no other, so that many addresses buy only so many guesses. */
struct throttle {
    struct account accounts[PEERS_MAX + 1];
};

struct throttle *throttle_new(void)
{
    return memory_new(sizeof(struct throttle));
}

void throttle_free(struct throttle *throttle)
{
    free(throttle);
}

static struct account *account_of(struct throttle *throttle, const char *peer, time_us now)
{
    uint64_t key = hash_text(HASH_START, peer);
    struct account *spare = NULL;
    for (struct account *account = throttle->accounts; account < throttle->accounts + PEERS_MAX; account++) {
        if (account->peer == key)
            return account;
        if (account->paid_at <= now)
            spare = account;
    }
    if (!spare)
        return &throttle->accounts[PEERS_MAX];
    *spare = (struct account){.peer = key};
    return spare;
}

int throttle_wait_s(struct throttle *throttle, const char *peer, time_us now)
{
    time_us wait = account_of(throttle, peer, now)->paid_at - now - from_ms((FREE_MISSES - 1) * MISS_MS);
    return wait > 0 ? (int)((wait + 999999) / 1000000) : 0;
}

void throttle_note_miss(struct throttle *throttle, const char *peer, uint64_t guess, time_us now)
{
    struct account *account = account_of(throttle, peer, now);
    if (guess == account->last_guess)
        return;
    account->logged &= account->paid_at > now;
    account->last_guess = guess;
    account->paid_at = later(account->paid_at, now) + from_ms(MISS_MS);
    if (!account->logged && throttle_wait_s(throttle, peer, now)) {
        account->logged = true;
        log_warning("web: too many wrong passwords from %s; it now gets one try in %d s", peer, MISS_MS / 1000);
    }
}
