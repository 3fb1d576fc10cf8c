/* A profile has up to two scripts: `connect` for a device without a password, and `login` for one with. Where `login`
 * starts by listening, the device's greeting chooses between them. A request's `partial` is that choice, and its `step`
 * the next act. */
#include "av2mqtt/drivers/login.h"

#include "av2mqtt/base/text.h"

#include <stdio.h>
#include <string.h>

enum { UNDECIDED, OPEN, LOCKED };
enum { MASKED_MIN = 3 };

static bool listens_first(struct script script)
{
    return script.count && script.acts[0].kind == ACT_EXPECT;
}

static int choice_of(const struct device_settings *device, const struct request *request)
{
    struct script login = protocol_of(device->profile)->login;
    if (request->partial != UNDECIDED || listens_first(login))
        return request->partial;
    return device->password && login.count ? LOCKED : OPEN;
}

static struct script script_of(const struct device_settings *device, int choice)
{
    return choice == LOCKED ? protocol_of(device->profile)->login : protocol_of(device->profile)->connect;
}

static struct frame render(struct login *login, const struct device_settings *device, const char *template)
{
    struct filling filling = protocol_login_filling(device, login->challenge);
    struct buffer bytes = {0};
    struct secret_span secret;
    protocol_render_login(template, &filling, &bytes, &secret, &(struct usage){0});
    struct frame frame = {.length = bytes.length, .secret_at = secret.at, .secret_length = secret.length};
    memcpy(frame.bytes, buffer_text(&bytes), bytes.length);
    buffer_free(&bytes);
    if (secret.length) {
        login->secret = frame;
        login->may_echo = true;
    }
    return frame;
}

static int next_expect(struct script script, int step)
{
    while (step < script.count && script.acts[step].kind != ACT_EXPECT)
        step++;
    return step;
}

void login_plan(struct login *login, const struct device_settings *device, const struct request *request,
                struct plan *plan)
{
    int choice = choice_of(device, request);
    struct script script = script_of(device, choice);
    int end = next_expect(script, request->step);
    if (request->partial == UNDECIDED)
        *login = (struct login){0};
    for (int step = request->step; choice != UNDECIDED && step < end; step++)
        *(script.acts[step].kind == ACT_SEND ? &plan->frames[plan->count++] : &login->prefix) =
            render(login, device, script.acts[step].text);
    plan->expects_reply = !plan->count || end < script.count;
    if (choice == UNDECIDED ? !listens_first(script) : !plan->count && end == script.count)
        plan->patience_ms = choice == UNDECIDED ? device->timeout_ms : 1;
}

static struct answer denial(const struct device_settings *device)
{
    const char *words = !device->password ? "the device asks for a password; give it one with password or password_file"
                        : device->username ? "the device refused the username or password"
                                           : "the device refused the password";
    return answer_with(VERDICT_DENIED, words, strlen(words));
}

static bool has_heard(struct login *login, struct matcher *matcher, const struct act *act)
{
    struct found found;
    if (!pattern_match(act->pattern, matcher, NULL, &found))
        return false;
    if (found.code.text)
        snprintf(login->challenge, sizeof login->challenge, "%.*s", CREDENTIAL_MAX, found.code.text);
    return true;
}

/* Steps that only listen stay in one exchange, so that no prompt falls between two. */
static struct answer advance(struct login *login, const struct device_settings *device, struct request *request,
                             int choice, int step)
{
    struct script script = script_of(device, choice);
    for (; step < script.count && script.acts[step].kind == ACT_PREFIX; step++)
        login->prefix = render(login, device, script.acts[step].text);
    login->heard_length = 0;
    request->partial = choice;
    request->step = step;
    return (struct answer){.verdict = step == script.count                 ? VERDICT_ACK
                                      : script.acts[step].kind == ACT_SEND ? VERDICT_CONTINUE
                                                                           : VERDICT_NOTHING};
}

static struct answer hear_greeting(struct login *login, const struct device_settings *device, struct request *request,
                                   struct matcher *matcher)
{
    struct script open = script_of(device, OPEN), locked = script_of(device, LOCKED);
    bool is_same = listens_first(open) && text_same(open.acts[0].text, locked.acts[0].text);
    if (listens_first(open) && !(is_same && device->password) && has_heard(login, matcher, open.acts))
        return advance(login, device, request, OPEN, 1);
    if (!has_heard(login, matcher, locked.acts))
        return (struct answer){0};
    return device->password ? advance(login, device, request, LOCKED, 1) : denial(device);
}

static struct answer hear_step(struct login *login, const struct device_settings *device, struct request *request,
                               struct matcher *matcher)
{
    int choice = choice_of(device, request);
    if (choice == UNDECIDED)
        return hear_greeting(login, device, request, matcher);
    struct script script = script_of(device, choice);
    int step = next_expect(script, request->step);
    if (step < script.count && has_heard(login, matcher, &script.acts[step]))
        return advance(login, device, request, choice, step + 1);
    return (struct answer){0};
}

struct answer login_feed(struct login *login, const struct device_settings *device, struct request *request,
                         uint8_t byte)
{
    const struct protocol *protocol = protocol_of(device->profile);
    bool is_login = request && request->kind == REQUEST_LOGIN;
    struct answer answer = {0};
    if (!is_login && !protocol->denied.texts.count)
        return answer;
    if (login->heard_length == LOGIN_HEARD_MAX)
        memmove(login->heard, login->heard + 1, --login->heard_length);
    login->heard[login->heard_length++] = byte;
    struct matcher matcher = {.dialect = &protocol->dialect, .bytes = login->heard, .length = login->heard_length};
    if (is_login)
        answer = hear_step(login, device, request, &matcher);
    if (answer.verdict == VERDICT_NOTHING && login->heard_length &&
        patterns_match(protocol->denied, &matcher, NULL, NULL))
        answer = denial(device);
    matcher_end(&matcher);
    return answer;
}

struct answer login_pause(struct login *login, const struct device_settings *device, struct request *request)
{
    if (request->kind != REQUEST_LOGIN)
        return (struct answer){0};
    int choice = choice_of(device, request);
    if (choice == UNDECIDED && !listens_first(script_of(device, OPEN)))
        return advance(login, device, request, OPEN, 0);
    struct script script = script_of(device, choice);
    bool is_over = choice != UNDECIDED && next_expect(script, request->step) == script.count;
    return (struct answer){.verdict = is_over ? VERDICT_ACK : VERDICT_NOTHING};
}

void login_add_request(struct login *login, const struct buffer *request, struct plan *plan)
{
    struct frame *frame = &plan->frames[plan->count++];
    *frame = login->prefix;
    memcpy(frame->bytes + frame->length, buffer_text(request), request->length);
    frame->length += request->length;
    login->prefix = (struct frame){0};
}

bool login_is_echo(const struct login *login, const uint8_t *message, size_t length)
{
    const struct frame *sent = &login->secret;
    enum { SHORTEST_DIGEST = 32 };
    if (!sent->secret_length || !memmem(message, length, sent->bytes + sent->secret_at, sent->secret_length))
        return false;
    /* A short password may be part of an honest reply. */
    return sent->secret_length >= SHORTEST_DIGEST ||
           (login->may_echo && memmem(sent->bytes, sent->length, message, length));
}

static size_t length_if_first(const uint8_t *bytes, size_t length, const void *secret, size_t secret_length)
{
    return secret_length >= MASKED_MIN && secret_length <= length && memcmp(bytes, secret, secret_length) == 0
               ? secret_length
               : 0;
}

void login_add_masked(const struct login *login, const struct device_settings *device, const uint8_t *bytes,
                      size_t length, struct buffer *out)
{
    const char *password = device->password ? device->password : "";
    for (size_t i = 0; i < length;) {
        size_t hidden = length_if_first(bytes + i, length - i, login->secret.bytes + login->secret.secret_at,
                                        login->secret.secret_length);
        hidden = hidden ? hidden : length_if_first(bytes + i, length - i, password, strlen(password));
        buffer_add(out, hidden ? (const uint8_t *)"***" : bytes + i, hidden ? 3 : 1);
        i += hidden ? hidden : 1;
    }
}
