/* av2mqtt send: a raw request through the running gateway. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/cli/client.h"
#include "av2mqtt/hub/json.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The reverse of how frames are shown, so that one can be copied from verify or watch. */
static bool read_escaped(const char *text, struct buffer *bytes, struct buffer *error)
{
    static const char letters[] = "rnt\\", meanings[] = "\r\n\t\\";
    for (const char *at = text; *at; at++) {
        const char *letter = *at == '\\' && at[1] ? strchr(letters, at[1]) : NULL;
        if (*at != '\\') {
            buffer_add_byte(bytes, *at);
        } else if (letter) {
            buffer_add_byte(bytes, meanings[letter - letters]);
            at++;
        } else if (at[1] == 'x' && isxdigit((unsigned char)at[2]) && isxdigit((unsigned char)at[3])) {
            buffer_add_byte(bytes, (int)strtol((char[]){at[2], at[3], '\0'}, NULL, 16));
            at += 3;
        } else {
            buffer_add_text(error, "a backslash begins \\r, \\n, \\t, \\\\ or a byte such as \\x1B");
            return false;
        }
    }
    return true;
}

/* By the gateway's own rules for a raw request. */
static bool read_hex(const char *hex, struct buffer *bytes, struct buffer *error)
{
    struct payload payload = {.json = json_pack("{ss}", "hex", utf8_valid(hex, strlen(hex)) ? hex : "?")};
    bool is_valid = payload_to_bytes(&payload, bytes, error);
    payload_free(&payload);
    return is_valid;
}

static bool read_request(const struct invocation *invocation, struct buffer *hex, struct buffer *error)
{
    struct buffer bytes = {0};
    bool is_hex = invocation->options[OPTION_HEX], is_valid = is_hex || invocation->argument_count == 2;
    if (!is_valid)
        buffer_add_text(error, "put the text in single quotes, as in: av2mqtt send beamer 'LAMP?\\r'");
    for (int i = 1; is_hex && i < invocation->argument_count; i++)
        buffer_printf(hex, "%s%s", i > 1 ? " " : "", invocation->arguments[i]);
    if (!is_hex && is_valid && (is_valid = read_escaped(invocation->arguments[1], &bytes, error)))
        buffer_add_frame(hex, buffer_text(&bytes), bytes.length, true);
    buffer_clear(&bytes);
    is_valid = is_valid && read_hex(buffer_text(hex), &bytes, error);
    buffer_free(&bytes);
    return is_valid;
}

static void explain_silence(const struct invocation *invocation, const struct profile *profile, const char *hex)
{
    bool lacks_end =
        !invocation->options[OPTION_HEX] && !profile->is_binary && !text_ends(hex, "0D") && !text_ends(hex, "0A");
    fprintf(stderr, "av2mqtt: sent, and nothing came back%s\n",
            lacks_end ? ". Nothing is added to the text; most devices need \\r at its end" : "");
}

static int send_request(struct client *client, const struct invocation *invocation, const char *hex)
{
    const struct profile *profile = client->device->profile;
    struct table table = {0};
    struct buffer shown = {0};
    json_t *result = client_ask(client, client->device->name, "raw", NULL, json_pack("{ss}", "hex", hex));
    cli_add_frame(&shown, json_text(json_object_get(result, "reply"), "hex"),
                  profile->is_binary || invocation->options[OPTION_HEX]);
    if (shown.length)
        table_add(&table, "%s", shown.data);
    else if (outcome_succeeded(result) && !invocation->json)
        explain_silence(invocation, profile, hex);
    buffer_free(&shown);
    return client_report(result, &table, invocation->json);
}

int command_send(const struct invocation *invocation)
{
    struct client client;
    struct buffer hex = {0}, error = {0};
    int status = client_load(&client, invocation->file, CONFIG_DEVICES, invocation->arguments[0]);
    if (!status && !read_request(invocation, &hex, &error))
        status = client_reject(&error, invocation->json);
    if (!status)
        status = client_connect(&client);
    if (!status)
        status = send_request(&client, invocation, buffer_text(&hex));
    buffer_free(&hex);
    return client_close(&client, status);
}
