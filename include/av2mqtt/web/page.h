/* The page's files, which the build puts into the binary. */
#ifndef AV2MQTT_WEB_PAGE_H
#define AV2MQTT_WEB_PAGE_H

#include "av2mqtt/web/response.h"

struct page_file {
    const char *name;
    const unsigned char *bytes;
    size_t length;
};

/* Ends with a zeroed one. */
extern const struct page_file page_files[];
/* Changes whenever any of them does. */
extern const char page_checksum[];

/* NULL if the path is none of the page's. */
const struct page_file *page_find(const char *path);
void page_send(const struct page_file *file, const struct http_request *request, struct response *response);

#endif
