#include "av2mqtt/cli/questions.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void show_progress(struct client *client)
{
    int total = 0;
    for (int i = 0; i < client->device->profile->property_count; i++)
        total += device_has_state(client->device, i) && !client->device->profile->properties[i].derived;
    if (client->states_seen <= total)
        fprintf(stderr, "\rReading %s: %d of %d", client->device->name, client->states_seen, total);
}

void questions_prepare(struct client *client)
{
    client->on_state = isatty(STDERR_FILENO) ? show_progress : NULL;
}

json_t *questions_ask(struct client *client, struct question question)
{
    client->states_seen = question.change || question.read ? INT16_MAX : 0;
    if (client->on_state && question.change)
        fprintf(stderr, "Writing %s\033[K\r", json_object_iter_key(json_object_iter(question.change)));
    json_t *result = question.change ? client_ask(client, client->device->name, "set", NULL, question.change)
                                     : client_ask(client, client->device->name, "get", question.read, json_object());
    if (client->on_state)
        fputs("\r\033[K", stderr);
    return result;
}

void questions_complain(struct buffer *complaints)
{
    for (const char *line = buffer_text(complaints); *line; line += strcspn(line, "\n") + 1)
        cli_fail(EXIT_FAILURE, "%.*s", (int)strcspn(line, "\n"), line);
    buffer_free(complaints);
}
