#include "av2mqtt/drivers/fallback.h"

/* After this many it is no longer asked for, though a word about it is still heard. */
enum { MISSES_MAX = 3 };

static bool stands_in(const struct fallback *fallback)
{
    return !fallback->has_heard_own && fallback->misses;
}

static bool is_about_switch(const struct profile *profile, const struct request *request)
{
    return request->property == protocol_of(profile)->optional &&
           (request->kind == REQUEST_READ || request->kind == REQUEST_WRITE);
}

bool fallback_begin(struct fallback *fallback, const struct profile *profile, const struct request *request)
{
    fallback->has_stand_in = false;
    fallback->is_comparing = is_about_switch(profile, request) && request->kind == REQUEST_READ &&
                             !fallback->has_heard_own && fallback->misses < MISSES_MAX;
    return fallback->is_comparing;
}

struct request fallback_redirect(const struct fallback *fallback, const struct profile *profile,
                                 const struct request *request)
{
    struct request redirected = *request;
    if (is_about_switch(profile, request) && stands_in(fallback) && !fallback->is_comparing)
        redirected.property = protocol_of(profile)->stand_in;
    return redirected;
}

static void add_stand_in(const struct fallback *fallback, struct session *session, struct answer *answer)
{
    struct report report = fallback->stand_in;
    report.property = protocol_of(session->device->profile)->optional;
    answer_report(answer, session, report);
}

void fallback_follow(struct fallback *fallback, struct session *session, struct answer *answer)
{
    const struct protocol *protocol = protocol_of(session->device->profile);
    bool has_news = false;
    for (int i = 0; i < answer->report_count; i++) {
        fallback->has_heard_own |= answer->reports[i].property == protocol->optional;
        if (answer->reports[i].property == protocol->stand_in) {
            fallback->stand_in = answer->reports[i];
            fallback->has_stand_in = has_news = true;
        }
    }
    if (has_news && stands_in(fallback))
        add_stand_in(fallback, session, answer);
}

struct answer fallback_conclude(struct fallback *fallback, struct session *session)
{
    struct answer answer = {0};
    if (!fallback->is_comparing || !fallback->has_stand_in || fallback->has_heard_own)
        return answer;
    fallback->is_comparing = false;
    fallback->misses++;
    answer.verdict = VERDICT_VALUE;
    add_stand_in(fallback, session, &answer);
    return answer;
}
