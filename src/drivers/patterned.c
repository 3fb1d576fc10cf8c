#include "av2mqtt/drivers/patterned.h"

#include <stdio.h>
#include <string.h>

static const char WHITE_SPACE[] = " \t\r\n";

struct span patterned_trim(const void *bytes, size_t length)
{
    struct span span = {bytes, length};
    while (span.length && (strchr(WHITE_SPACE, span.bytes[0]) || span.bytes[0] == 0xFF)) {
        span.bytes++;
        span.length--;
    }
    while (span.length && strchr(WHITE_SPACE, span.bytes[span.length - 1]))
        span.length--;
    return span;
}

bool patterned_ends_with(struct span span, struct span end)
{
    return span.length >= end.length && memcmp(span.bytes + span.length - end.length, end.bytes, end.length) == 0;
}

static void plan_setup(struct session *session, struct plan *plan)
{
    const struct protocol *protocol = protocol_of(session->device->profile);
    for (int i = 0; i < protocol->setup.count && !session->device->reads_only; i++) {
        struct buffer frame = {0};
        protocol_render(protocol, NULL, protocol->setup.items[i], (struct code){0}, &frame, &(struct usage){0});
        login_add_request(&((struct conversation *)session->state)->login, &frame, plan);
        buffer_free(&frame);
    }
}

static void add_request(struct session *session, const struct request *request, struct plan *plan)
{
    struct buffer frame = {0};
    protocol_render_request(session->device->profile, request, &frame);
    login_add_request(&((struct conversation *)session->state)->login, &frame, plan);
    buffer_free(&frame);
}

static void plan_request(struct session *session, const struct request *asked, struct plan *plan)
{
    const struct profile *profile = session->device->profile;
    struct fallback *fallback = &((struct conversation *)session->state)->fallback;
    if (fallback_begin(fallback, profile, asked)) {
        add_request(session, &(struct request){.kind = REQUEST_READ, .property = protocol_of(profile)->stand_in}, plan);
        plan->patience_ms = session->device->timeout_ms;
    }
    struct request request = fallback_redirect(fallback, profile, asked);
    add_request(session, &request, plan);
    plan->expects_reply = request.kind == REQUEST_READ ||
                          protocol_of_property(session_property(session, request.property))->ack.texts.count;
    /* A set that is never acknowledged may still be refused. Listening for the silence that is due anyway costs
     * nothing. */
    if (!plan->expects_reply && protocol_may_refuse(profile, session_property(session, request.property))) {
        plan->expects_reply = ((struct conversation *)session->state)->awaits_only_refusal = true;
        plan->patience_ms = (int)later(1, session->device->gap_ms + session->device->margin_ms);
    }
}

void patterned_plan(struct session *session, const struct request *request, struct plan *plan)
{
    struct conversation *conversation = session->state;
    conversation->gathering = (struct gathering){0};
    conversation->awaits_only_refusal = false;
    if (request->kind == REQUEST_LOGIN) {
        session->input_length = 0;
        login_plan(&conversation->login, session->device, request, plan);
    } else if (request->kind == REQUEST_GREET) {
        plan_setup(session, plan);
    } else {
        plan_request(session, request, plan);
    }
    if (plan->count)
        conversation->sent = plan->frames[plan->count - 1];
}

/* An echo may follow a prompt. Letter case counts, as some devices answer with the request in capitals. */
static bool is_echo(const struct session *session, struct span message)
{
    const struct conversation *conversation = session->state;
    struct span request = patterned_trim(conversation->sent.bytes, conversation->sent.length);
    return (protocol_of(session->device->profile)->echo && request.length && patterned_ends_with(message, request)) ||
           login_is_echo(&conversation->login, message.bytes, message.length);
}

static void describe(const struct session *session, struct span message, struct answer *answer)
{
    struct buffer masked = {0}, shown = {0};
    login_add_masked(&((struct conversation *)session->state)->login, session->device, message.bytes, message.length,
                     &masked);
    buffer_add_frame(&shown, masked.data, masked.length, session->device->profile->is_binary);
    snprintf(answer->raw, sizeof answer->raw, "%s", buffer_text(&shown));
    buffer_free(&masked);
    buffer_free(&shown);
}

static struct answer take_message(struct session *session, const struct request *request, struct span message)
{
    struct conversation *conversation = session->state;
    struct matcher matcher = {
        .dialect = &protocol_of(session->device->profile)->dialect, .bytes = message.bytes, .length = message.length};
    if (is_echo(session, message))
        return (struct answer){0};
    bool had_answer = conversation->gathering.has_awaited;
    struct request sent =
        request ? fallback_redirect(&conversation->fallback, session->device->profile, request) : (struct request){0};
    struct answer answer =
        judge_message(session, &conversation->gathering, request ? &sent : NULL, &matcher, &conversation->sent);
    matcher_end(&matcher);
    fallback_follow(&conversation->fallback, session, &answer);
    if (answer.verdict == VERDICT_NOTHING)
        return answer;
    describe(session, message, &answer);
    if (answer.verdict == VERDICT_PAUSE && !had_answer)
        memcpy(conversation->raw, answer.raw, sizeof answer.raw);
    conversation->login.may_echo = false;
    return answer;
}

struct answer patterned_feed(struct session *session, struct request *request, uint8_t byte, message_finder *find)
{
    struct conversation *conversation = session->state;
    struct answer answer = login_feed(&conversation->login, session->device, request, byte);
    struct span message;
    if (answer.verdict != VERDICT_NOTHING || (request && request->kind == REQUEST_LOGIN))
        return answer;
    session_append(session, byte);
    if (find(session, &message))
        answer = take_message(session, request, message);
    bool may_be_whole = protocol_of(session->device->profile)->text.ends_at_silence && session->input_length;
    if (answer.verdict == VERDICT_NOTHING && request &&
        (conversation->gathering.has_awaited || conversation->awaits_only_refusal || may_be_whole))
        answer.verdict = VERDICT_PAUSE;
    return answer;
}

struct answer patterned_pause(struct session *session, struct request *request)
{
    struct conversation *conversation = session->state;
    struct answer answer = login_pause(&conversation->login, session->device, request);
    if (answer.verdict != VERDICT_NOTHING || request->kind == REQUEST_LOGIN)
        return answer;
    struct span rest = patterned_trim(session->input, session->input_length);
    if (protocol_of(session->device->profile)->text.ends_at_silence && rest.length) {
        answer = take_message(session, request, rest);
        /* What means nothing yet may be the first part of a slow reply. */
        if (answer.verdict != VERDICT_NOTHING)
            session->input_length = 0;
    }
    if (conversation->gathering.has_awaited && answer.verdict != VERDICT_REFUSED) {
        answer = judge_conclude(session, &conversation->gathering);
        fallback_follow(&conversation->fallback, session, &answer);
        memcpy(answer.raw, conversation->raw, sizeof answer.raw);
    }
    if (conversation->awaits_only_refusal && answer.verdict != VERDICT_REFUSED)
        return (struct answer){.verdict = VERDICT_SENT};
    return answer.verdict == VERDICT_NOTHING ? fallback_conclude(&conversation->fallback, session) : answer;
}
