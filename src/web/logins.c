#include "av2mqtt/web/logins.h"

#include "av2mqtt/base/memory.h"
#include "av2mqtt/base/text.h"
#include "av2mqtt/web/throttle.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum {
    ROLE_COUNT = ROLE_TECHNICIAN + 1,
    NONCE_DIGITS = 32,
    TOKEN_DIGITS = NONCE_DIGITS + 2 * DIGEST_SIZE,
    KNOWN_MAX = 64,
};

/* Browsers keep no cookie for more than 400 days. A technician who walks away leaves a tablet unlocked for one shift.
 */
static const int cookie_life_s[] = {[ROLE_OPERATOR] = 400 * 24 * 3600, [ROLE_TECHNICIAN] = 12 * 3600};

struct login_token {
    char digits[TOKEN_DIGITS + 1];
};

struct access {
    bool has_password[ROLE_COUNT];
    unsigned char keys[ROLE_COUNT][DIGEST_SIZE];
};

struct logins {
    struct web_host host;
    struct access access;
    char *ingress;
    char cookie_prefix[32];
    struct throttle *throttle;
    /* These pass while their address is throttled, so a guesser behind the same proxy cannot lock a tablet out. */
    struct login_token known[ROLE_COUNT][KNOWN_MAX];
    unsigned known_count[ROLE_COUNT];
};

const char *role_name(enum role role)
{
    return role == ROLE_TECHNICIAN ? "technician" : "operator";
}

const char *role_too_low(const struct web_settings *settings)
{
    return settings->admin_password ? "this needs the technicians' password, admin_password"
                                    : "this is for technicians, and is off while web has no admin_password";
}

struct logins *logins_new(struct web_host host)
{
    struct logins *logins = memory_new(sizeof *logins);
    logins->host = host;
    logins->throttle = throttle_new();
    return logins;
}

void logins_free(struct logins *logins)
{
    throttle_free(logins->throttle);
    free(logins->ingress);
    free(logins);
}

bool logins_configure(struct logins *logins, const struct web_settings *settings)
{
    const char *passwords[] = {[ROLE_OPERATOR] = settings->password, [ROLE_TECHNICIAN] = settings->admin_password};
    struct access access = {0};
    for (int role = ROLE_OPERATOR; role < ROLE_COUNT; role++)
        if ((access.has_password[role] = passwords[role]))
            logins->host.sha256(passwords[role], strlen(passwords[role]), access.keys[role]);
    /* Browsers send a host's cookies to all of its ports. */
    snprintf(logins->cookie_prefix, sizeof logins->cookie_prefix, "av2mqtt-%s%d-", settings->cert_file ? "s" : "",
             settings->port);
    free(logins->ingress);
    logins->ingress = settings->ingress ? memory_text(settings->ingress) : NULL;
    bool changed = memcmp(&access, &logins->access, sizeof access) != 0;
    logins->access = access;
    if (changed)
        memset(logins->known, 0, sizeof logins->known);
    return changed;
}

/* In a time that does not tell how much of a guess was right. */
static bool same_secret(const void *a, const void *b, size_t length)
{
    unsigned char difference = 0;
    for (size_t i = 0; i < length; i++)
        difference |= (unsigned char)(((const volatile unsigned char *)a)[i] ^ ((const unsigned char *)b)[i]);
    return !difference;
}

static void spell_hex(const unsigned char *bytes, size_t length, char *out)
{
    for (size_t i = 0; i < length; i++)
        snprintf(out + 2 * i, 3, "%02x", bytes[i]);
}

/* The message has one length only, so a plain hash of key and message cannot be extended. */
static struct login_token sign(const struct logins *logins, enum role role, const char nonce[NONCE_DIGITS])
{
    unsigned char message[DIGEST_SIZE + 1 + NONCE_DIGITS], signature[DIGEST_SIZE];
    struct login_token token = {0};
    memcpy(message, logins->access.keys[role], DIGEST_SIZE);
    message[DIGEST_SIZE] = (unsigned char)role;
    memcpy(message + DIGEST_SIZE + 1, nonce, NONCE_DIGITS);
    logins->host.sha256(message, sizeof message, signature);
    memcpy(token.digits, nonce, NONCE_DIGITS);
    spell_hex(signature, DIGEST_SIZE, token.digits + NONCE_DIGITS);
    return token;
}

static bool find_cookie(const struct logins *logins, const struct http_request *request, enum role role,
                        struct login_token *token)
{
    char name[64];
    size_t length = (size_t)snprintf(name, sizeof name, "%s%s=", logins->cookie_prefix, role_name(role));
    for (const char *at = request->headers[HEADER_COOKIE]; at && *at; at += strcspn(at, ";")) {
        at += strspn(at, "; ");
        if (text_starts(at, name) && strspn(at + length, "0123456789abcdef") == TOKEN_DIGITS) {
            snprintf(token->digits, sizeof token->digits, "%.*s", TOKEN_DIGITS, at + length);
            return true;
        }
    }
    return false;
}

/* Without a token, takes the cookie away. */
static void set_cookie(const struct logins *logins, const struct http_request *request, struct response *response,
                       enum role role, const struct login_token *token)
{
    response_add_header(response, "Set-Cookie: %s%s=%s; Max-Age=%d; Path=/; HttpOnly; SameSite=Strict%s",
                        logins->cookie_prefix, role_name(role), token ? token->digits : "",
                        token ? cookie_life_s[role] : 0, request->secure ? "; Secure" : "");
}

static bool is_known(const struct logins *logins, enum role role, const struct login_token *token)
{
    for (int i = 0; i < KNOWN_MAX; i++)
        if (same_secret(logins->known[role][i].digits, token->digits, TOKEN_DIGITS))
            return true;
    return false;
}

static void remember(struct logins *logins, enum role role, const struct login_token *token)
{
    logins->known[role][logins->known_count[role]++ % KNOWN_MAX] = *token;
}

/* Anyone can sign a cookie with a guessed password, so a wrong one counts as a guess. */
static struct visitor check_cookie(struct logins *logins, const struct http_request *request, enum role role,
                                   struct response *response, time_us now)
{
    struct login_token given;
    if (!logins->access.has_password[role] || !find_cookie(logins, request, role, &given))
        return (struct visitor){0};
    if (is_known(logins, role, &given))
        return (struct visitor){.role = role, .by_cookie = true};
    int wait_s = throttle_wait_s(logins->throttle, request->peer, now);
    if (wait_s)
        return (struct visitor){.wait_s = wait_s};
    struct login_token right = sign(logins, role, given.digits);
    if (same_secret(right.digits, given.digits, TOKEN_DIGITS)) {
        remember(logins, role, &given);
        return (struct visitor){.role = role, .by_cookie = true};
    }
    throttle_note_miss(logins->throttle, request->peer, hash_text(HASH_START, given.digits), now);
    set_cookie(logins, request, response, role, NULL);
    return (struct visitor){0};
}

static struct visitor check_password(struct logins *logins, const char *peer, const char *password, time_us now)
{
    int wait_s = throttle_wait_s(logins->throttle, peer, now);
    if (wait_s)
        return (struct visitor){.wait_s = wait_s};
    unsigned char digest[DIGEST_SIZE];
    char *copy = memory_text(password), *trimmed = text_trim(copy);
    logins->host.sha256(trimmed, strlen(trimmed), digest);
    free(copy);
    for (int role = ROLE_TECHNICIAN; role > ROLE_NONE; role--)
        if (logins->access.has_password[role] && same_secret(digest, logins->access.keys[role], DIGEST_SIZE))
            return (struct visitor){.role = (enum role)role};
    throttle_note_miss(logins->throttle, peer, hash_bytes(HASH_START, digest, DIGEST_SIZE), now);
    return (struct visitor){.is_wrong = true};
}

struct visitor logins_identify(struct logins *logins, const struct http_request *request, struct response *response,
                               time_us now)
{
    static const char scheme[] = "Bearer ";
    const bool *has_password = logins->access.has_password;
    const char *authorization = request->headers[HEADER_AUTHORIZATION];
    if (authorization && strncasecmp(authorization, scheme, strlen(scheme)) == 0 &&
        (has_password[ROLE_OPERATOR] || has_password[ROLE_TECHNICIAN]))
        return check_password(logins, request->peer, authorization + strlen(scheme), now);
    struct visitor visitor = check_cookie(logins, request, ROLE_TECHNICIAN, response, now);
    if (visitor.role == ROLE_NONE)
        visitor = check_cookie(logins, request, ROLE_OPERATOR, response, now);
    if (visitor.role == ROLE_NONE && (!has_password[ROLE_OPERATOR] || text_same(request->peer, logins->ingress)))
        return (struct visitor){.role = ROLE_OPERATOR};
    return visitor;
}

struct visitor logins_enter(struct logins *logins, const struct http_request *request, struct response *response,
                            time_us now)
{
    struct visitor visitor = check_password(logins, request->peer, request->body, now);
    for (enum role role = ROLE_OPERATOR; role <= visitor.role; role++) {
        if (!logins->access.has_password[role])
            continue;
        unsigned char random[NONCE_DIGITS / 2];
        char nonce[NONCE_DIGITS + 1];
        logins->host.random(random, sizeof random);
        spell_hex(random, sizeof random, nonce);
        struct login_token token = sign(logins, role, nonce);
        remember(logins, role, &token);
        set_cookie(logins, request, response, role, &token);
    }
    return visitor;
}

void logins_leave(const struct logins *logins, const struct http_request *request, struct response *response)
{
    struct login_token token;
    bool was_technician = find_cookie(logins, request, ROLE_TECHNICIAN, &token);
    set_cookie(logins, request, response, ROLE_TECHNICIAN, NULL);
    if (!was_technician)
        set_cookie(logins, request, response, ROLE_OPERATOR, NULL);
}

void logins_prolong(const struct logins *logins, const struct http_request *request, struct response *response)
{
    struct login_token token;
    if (find_cookie(logins, request, ROLE_OPERATOR, &token) && is_known(logins, ROLE_OPERATOR, &token))
        set_cookie(logins, request, response, ROLE_OPERATOR, &token);
}
