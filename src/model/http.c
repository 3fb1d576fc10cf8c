#include "av2mqtt/model/http.h"

#include "av2mqtt/base/memory.h"

#include <stdlib.h>
#include <string.h>

/* Home Assistant's ingress shows the page in a frame of the same origin. */
static const char confinement[] =
    "Content-Security-Policy: default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; manifest-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'self'; "
    "require-trusted-types-for 'script'\r\n"
    "X-Content-Type-Options: nosniff\r\n"
    "Cross-Origin-Resource-Policy: same-origin\r\n"
    "Referrer-Policy: same-origin\r\n";

static const char *phrase_of(int status)
{
    static const struct {
        int status;
        const char *phrase;
    } phrases[] = {
        {200, "OK"},          {304, "Not Modified"},        {400, "Bad Request"},        {401, "Unauthorized"},
        {403, "Forbidden"},   {404, "Not Found"},           {405, "Method Not Allowed"}, {408, "Request Timeout"},
        {409, "Conflict"},    {411, "Length Required"},     {413, "Content Too Large"},  {429, "Too Many Requests"},
        {502, "Bad Gateway"}, {503, "Service Unavailable"}, {504, "Gateway Timeout"},
    };
    for (int i = 0; i < COUNT(phrases); i++)
        if (phrases[i].status == status)
            return phrases[i].phrase;
    return "";
}

void http_add_head(struct buffer *out, struct http_head head)
{
    buffer_printf(out, "HTTP/1.1 %d %s\r\nConnection: close\r\nCache-Control: %s\r\n%s%s", head.status,
                  phrase_of(head.status), head.cacheable ? "no-cache" : "no-store", confinement,
                  head.extra ? head.extra : "");
    if (head.type)
        buffer_printf(out, "Content-Type: %s\r\n", head.type);
    if (head.type && head.length != HTTP_UNTIL_CLOSE)
        buffer_printf(out, "Content-Length: %ld\r\n", head.length);
    buffer_add_text(out, "\r\n");
}

const char *http_refusal_word(int status)
{
    if (status == 401 || status == 403)
        return "refused";
    return status == 429 || status == 503 ? "busy" : "invalid";
}

void http_add_refusal(struct buffer *out, int status, const char *error)
{
    char *body = text_format("{\"status\":\"%s\",\"error\":\"%s\"}\n", http_refusal_word(status), error);
    http_add_head(out, (struct http_head){.status = status, .type = HTTP_JSON, .length = (long)strlen(body)});
    buffer_add_text(out, body);
    free(body);
}
