#include "av2mqtt/base/text.h"
#include "av2mqtt/cli/client.h"

#include <stdlib.h>

/* The gateway judges the file, as it may read what this user cannot. */
int command_reload(const struct invocation *invocation)
{
    struct client client;
    struct table table = {0};
    int status = client_load(&client, invocation->file, CONFIG_BROKER, NULL);
    if (!status)
        status = client_connect(&client);
    if (status)
        return client_close(&client, status);
    json_t *result =
        client_ask(&client, client.settings->gateway, "set", "reload", json_pack("{ss}", "value", "PRESS"));
    bool is_bad_file = text_same(json_text(result, "status"), "invalid");
    table_add(&table, "%s",
              outcome_succeeded(result) ? "reloaded" : "not reloaded; the old configuration stays in force");
    status = client_report(result, &table, invocation->json);
    return client_close(&client, is_bad_file ? EXIT_USAGE : status);
}
