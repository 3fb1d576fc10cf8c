#include "av2mqtt/web/page.h"

#include "av2mqtt/base/memory.h"
#include "av2mqtt/base/text.h"

#include <string.h>

const struct page_file *page_find(const char *path)
{
    const char *name = text_same(path, "/") ? "index.html" : path + (*path == '/');
    for (const struct page_file *file = page_files; file->name; file++)
        if (text_same(file->name, name))
            return file;
    return NULL;
}

static const char *type_of(const char *name)
{
    static const char *const types[][2] = {{".html", "text/html; charset=utf-8"},
                                           {".css", "text/css; charset=utf-8"},
                                           {".js", "text/javascript; charset=utf-8"},
                                           {".svg", "image/svg+xml"}};
    for (int i = 0; i < COUNT(types); i++)
        if (text_ends(name, types[i][0]))
            return types[i][1];
    return HTTP_JSON;
}

void page_send(const struct page_file *file, const struct http_request *request, struct response *response)
{
    const char *cached = request->headers[HEADER_IF_NONE_MATCH];
    struct http_head head = {
        .status = 200, .type = type_of(file->name), .length = (long)file->length, .cacheable = true};
    response_add_header(response, "ETag: \"%s\"", page_checksum);
    if (cached && strstr(cached, page_checksum))
        response_send(response, (struct http_head){.status = 304, .cacheable = true}, NULL);
    else
        response_send(response, head, file->bytes);
}
