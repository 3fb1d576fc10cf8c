/* A client of web/ in the rig, with no socket between. */
#ifndef TESTS_BROWSER_H
#define TESTS_BROWSER_H

#include "support/rig.h"

struct tab {
    struct response *response;
    struct buffer received;
    bool is_woken, is_done;
};

/* Adds web/ to the running rig. */
void browser_start(void);
/* Where the request has none, it gets a method by its body, an empty body, and a peer. */
void tab_open(struct tab *tab, struct http_request request);
/* Takes all that is ready, as a fast reader would. Gives all that has come so far. */
const char *tab_read(struct tab *tab);
/* Runs the rig until the answer is whole, and gives its HTTP status. */
int tab_await(struct tab *tab);
void tab_close(struct tab *tab);

#endif
