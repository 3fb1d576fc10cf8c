#include "support/browser.h"

#include <openssl/sha.h>

static void sha256(const void *bytes, size_t length, unsigned char digest[DIGEST_SIZE])
{
    SHA256(bytes, length, digest);
}

static void count_up(void *bytes, size_t length)
{
    static unsigned char next;
    memset(bytes, ++next, length);
}

static char *timestamp(void)
{
    return memory_text("2026-01-31T23:59:59Z");
}

void browser_start(void)
{
    rig.web = web_new(rig.hub, (struct web_host){"pi", sha256, count_up, timestamp});
}

static void wake(void *context)
{
    ((struct tab *)context)->is_woken = true;
}

void tab_open(struct tab *tab, struct http_request request)
{
    struct http_handler handler = web_handler(rig.web);
    request.method = request.method ? request.method : request.body ? "POST" : "GET";
    request.body = request.body ? request.body : "";
    request.length = request.length ? request.length : strlen(request.body);
    request.peer = request.peer ? request.peer : "192.0.2.1";
    *tab = (struct tab){.is_woken = true};
    tab->response = handler.begin(handler.context, &request, (struct http_waker){tab, wake}, rig.now);
}

const char *tab_read(struct tab *tab)
{
    while (tab->is_woken && !tab->is_done) {
        enum http_flow flow = web_handler(rig.web).take(tab->response, &tab->received, rig.now);
        tab->is_woken = flow == HTTP_MORE;
        tab->is_done = flow == HTTP_DONE;
    }
    return buffer_text(&tab->received);
}

int tab_await(struct tab *tab)
{
    for (int waited_ms = 0; tab_read(tab), !tab->is_done; waited_ms += 10) {
        assert_true(waited_ms < 120 * 1000);
        rig_run(10);
    }
    return (int)strtol(tab->received.data + strlen("HTTP/1.1 "), NULL, 10);
}

void tab_close(struct tab *tab)
{
    web_handler(rig.web).end(tab->response);
    buffer_free(&tab->received);
}
