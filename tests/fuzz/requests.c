/* HTTP requests as libwebsockets hands them over: paths, hosts, origins, cookies, passwords, bodies and backups. The
 * first byte picks method and role. Lines follow for the path and each header, and the rest is the body. */
#include "av2mqtt/base/text.h"
#include "fuzz/fuzz.h"
#include "support/browser.h"

#define PASSWORD "unguessable"

static void ignore_frame(const struct rig_line *line, const char *text)
{
    (void)line;
    (void)text;
}

static void ignore_result(const char *topic, json_t *result)
{
    (void)topic;
    (void)result;
}

/* NULL if it is empty. */
static const char *take_line(char **text)
{
    char *line = *text;
    *text += strcspn(line, "\n");
    if (**text)
        *(*text)++ = '\0';
    return *line ? line : NULL;
}

static void check_answer(const struct tab *tab, const struct http_request *request, bool is_technician)
{
    const char *text = buffer_text(&tab->received), *body = strstr(text, "\r\n\r\n");
    if (!*text)
        return;
    require(text_starts(text, "HTTP/1.1 ") && body && utf8_valid(text, tab->received.length));
    bool succeeded = text_starts(text, "HTTP/1.1 200");
    if (!succeeded && body[4]) {
        json_t *json = json_loads(body, 0, NULL);
        require(json_is_string(json_object_get(json, "error")));
        json_decref(json);
    }
    if (succeeded && !is_technician && text_starts(request->path, "/api/"))
        require(!text_ends(request->path, "/frames") && !text_ends(request->path, "/raw") &&
                !text_ends(request->path, "/set/bass") && !text_ends(request->path, "/set/reload"));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const methods[] = {"POST", "GET", "HEAD", "other"};
    if (!rig.hub) {
        setenv("CMOCKA_TEST_ABORT", "1", 1);
        rig_start(BOTH "web = { admin_password = \"" PASSWORD "\"; hosts = [\"hall\"]; };"
                       "scenes = ({ name = \"show\"; steps = ({ wall = { brightness = 2; }; }); });");
        rig.on_frame = ignore_frame;
        rig.on_result = ignore_result;
        browser_start();
    }
    if (!size)
        return 0;
    char *copy = memory_copy(data + 1, size - 1), *rest = copy;
    const char *path = take_line(&rest);
    struct http_request request = {.method = methods[data[0] % COUNT(methods)], .path = path ? path : "/"};
    for (int i = 0; i < HEADER_COUNT; i++)
        request.headers[i] = take_line(&rest);
    request.body = rest;
    request.length = size - 1 - (size_t)(rest - copy);
    request.secure = data[0] & 8;
    /* Guesses come from an address of their own, so that they do not lock the technician out. */
    if (data[0] & 4 && !text_same(request.path, "/login")) {
        request.headers[HEADER_AUTHORIZATION] = "Bearer " PASSWORD;
        request.peer = "192.0.2.2";
    }
    struct tab tab;
    tab_open(&tab, request);
    rig_run(data[0] & 16 ? 600 : 20);
    tab_read(&tab);
    const char *authorization = request.headers[HEADER_AUTHORIZATION];
    check_answer(&tab, &request, authorization && strstr(authorization, PASSWORD));
    tab_close(&tab);
    free(copy);
    return 0;
}
