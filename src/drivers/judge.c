#include "av2mqtt/drivers/judge.h"

#include "av2mqtt/base/text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* How well a property can account for a part of a message. In Z2CD, a zone's input beats its power and volume. */
enum strength { STRENGTH_WORD, STRENGTH_UNKNOWN, STRENGTH_UNKNOWN_OPTION, STRENGTH_KNOWN };

struct claim {
    struct report report;
    size_t at, end;
    enum strength strength;
    bool is_reply;
};

struct claims {
    struct claim *items;
    int count;
    const struct claim *awaited;
};

static bool find_alias(const struct property *property, const char *spelling, int32_t *number)
{
    struct strings aliases = protocol_of_property(property)->aliases;
    double meaning;
    for (int i = 0; i < aliases.count; i += 2) {
        if (strcasecmp(aliases.items[i], spelling) == 0 && text_to_number(aliases.items[i + 1], &meaning)) {
            *number = (int32_t)fmax(fmin(round(meaning / property->step), INT32_MAX), INT32_MIN);
            return true;
        }
    }
    return false;
}

struct report judge_report(const struct profile *profile, int index, const struct found *found)
{
    const struct property *property = &profile->properties[index];
    struct code code = found->code;
    struct report report = {.property = index, .wire_number = code.number};
    if (code.text || found->is_word)
        text_from_device(report.wire_text, sizeof report.wire_text, found->spelling, strlen(found->spelling));
    if (!find_alias(property, found->spelling, &code.number) && found->is_word)
        return report;
    report.transit = property_transit_by_code(property, code);
    int choice = property_choice_by_code(property, code);
    if (report.transit)
        report.value = report.transit == TRANSIT_FAULT ? value_of(SWITCH_OFF) : report.value;
    else if (!code.text)
        report.value = value_from_wire(property, code.number);
    else if (property->kind == KIND_TEXT)
        report.value = value_from_text(code.text, strlen(code.text));
    else if (choice != NO_INDEX)
        report.value = value_of(choice);
    return report;
}

/* "OK" and the echo of VOL QSTN are no words in place of a number. */
static bool is_chatter(const struct profile *profile, struct matcher *message, const struct frame *sent)
{
    return memmem(sent->bytes, sent->length, message->bytes, message->length) || protocol_is_ack(profile, message);
}

static bool make_claim(const struct profile *profile, int index, bool is_asked, struct matcher *message,
                       const struct frame *sent, struct claim *claim)
{
    const struct property *property = &profile->properties[index];
    const struct property_protocol *own = protocol_of_property(property);
    struct found found;
    bool is_reply = is_asked && patterns_match(own->reply, message, property, &found);
    if (!is_reply && !patterns_match(own->push, message, property, &found))
        return false;
    *claim = (struct claim){judge_report(profile, index, &found), found.at, found.at + found.length, STRENGTH_KNOWN,
                            is_reply};
    if (claim->report.value.known || claim->report.transit)
        return true;
    claim->strength = found.is_word                   ? STRENGTH_WORD
                      : property->kind == KIND_SELECT ? STRENGTH_UNKNOWN_OPTION
                                                      : STRENGTH_UNKNOWN;
    if (found.is_bare && !is_reply && (found.is_word || found.code.text))
        return false;
    return !found.is_word || !is_chatter(profile, message, sent);
}

static bool beats(const struct claim *rival, const struct claim *claim, const struct claim *awaited)
{
    bool overlaps = rival->at < claim->end && claim->at < rival->end;
    /* The bytes that answer a read are not also news of something else. */
    return overlaps && (rival->strength > claim->strength ||
                        (rival == awaited && !claim->is_reply && rival->strength == claim->strength));
}

static bool stands(const struct claims *claims, const struct claim *claim)
{
    for (int i = 0; i < claims->count; i++)
        if (beats(&claims->items[i], claim, claims->awaited))
            return false;
    return true;
}

static void gather(struct session *session, struct gathering *gathering, struct report report)
{
    int at = 0;
    while (at < gathering->report_count && session->reports[at].property != report.property)
        at++;
    session_put_report(session, at, report);
    gathering->report_count += at == gathering->report_count;
}

static bool has_every_sibling(const struct session *session, const struct gathering *gathering,
                              const struct property *awaited)
{
    int count = 0;
    for (int i = 0; i < gathering->report_count; i++)
        count += session_property(session, session->reports[i].property)->same_read == awaited->same_read;
    return count >= protocol_of_property(awaited)->sibling_count;
}

struct answer judge_conclude(const struct session *session, struct gathering *gathering)
{
    struct answer answer = {
        .verdict = VERDICT_VALUE, .reports = session->reports, .report_count = gathering->report_count};
    *gathering = (struct gathering){0};
    return answer;
}

/* Pushes are passed on at once, and only the siblings' replies kept; they lie first in the session's reports. */
static struct answer take_claims(struct session *session, struct gathering *gathering, const struct claims *claims,
                                 const struct property *awaited)
{
    bool has_awaited = claims->awaited && stands(claims, claims->awaited);
    for (int i = 0; i < claims->count; i++)
        if (claims->items[i].is_reply && stands(claims, &claims->items[i]))
            gather(session, gathering, claims->items[i].report);
    int kept = gathering->report_count;
    for (int i = 0; i < claims->count; i++)
        if (!claims->items[i].is_reply && stands(claims, &claims->items[i]))
            gather(session, gathering, claims->items[i].report);
    gathering->has_awaited |= has_awaited;
    if (!awaited || !gathering->has_awaited) {
        struct answer answer = {
            .verdict = VERDICT_PUSH, .reports = session->reports, .report_count = gathering->report_count};
        gathering->report_count = kept;
        return answer;
    }
    /* A word is the answer only if no number follows it. */
    bool is_doubtful = claims->count == 1 && claims->items[0].strength == STRENGTH_WORD;
    bool has_news = has_awaited || protocol_of_property(awaited)->sibling_count > 1;
    if (has_news && !is_doubtful && has_every_sibling(session, gathering, awaited))
        return judge_conclude(session, gathering);
    return (struct answer){.verdict = VERDICT_PAUSE};
}

static struct answer judge_values(struct session *session, struct gathering *gathering, const struct property *awaited,
                                  struct matcher *message, const struct frame *sent)
{
    const struct profile *profile = session->device->profile;
    struct claims claims = {.items = memory_new((size_t)profile->property_count * sizeof(struct claim))};
    bool has_only_words = true;
    for (int i = 0; i < profile->property_count; i++) {
        const struct property *property = &profile->properties[i];
        struct claim *claim = &claims.items[claims.count];
        if (!property->get ||
            !make_claim(profile, i, awaited && awaited->same_read == property->same_read, message, sent, claim))
            continue;
        claims.awaited = property == awaited && claim->is_reply ? claim : claims.awaited;
        has_only_words &= claim->strength == STRENGTH_WORD;
        claims.count++;
    }
    struct answer answer = {0};
    if (has_only_words && patterns_match(protocol_of(profile)->refresh, message, NULL, NULL))
        answer = (struct answer){.verdict = VERDICT_STALE, .property = NO_INDEX};
    else if (claims.count)
        answer = take_claims(session, gathering, &claims, awaited);
    free(claims.items);
    return answer;
}

struct answer judge_message(struct session *session, struct gathering *gathering, const struct request *request,
                            struct matcher *message, const struct frame *sent)
{
    const struct protocol *protocol = protocol_of(session->device->profile);
    const struct property *property =
        request && request->kind != REQUEST_GREET ? session_property(session, request->property) : NULL;
    bool is_read = property && request->kind == REQUEST_READ;
    if (!is_read)
        *gathering = (struct gathering){0};
    if (patterns_match(protocol->ignored, message, NULL, NULL))
        return (struct answer){0};
    if (property && protocol_is_refusal(session->device->profile, property, message))
        return (struct answer){.verdict = VERDICT_REFUSED};
    struct found found;
    if (property && !is_read && patterns_match(protocol_of_property(property)->ack, message, property, &found) &&
        (!found.is_word || judge_report(session->device->profile, request->property, &found).value.known))
        return (struct answer){.verdict = VERDICT_ACK};
    return judge_values(session, gathering, is_read ? property : NULL, message, sent);
}
