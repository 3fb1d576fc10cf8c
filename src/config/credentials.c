#include "av2mqtt/config/credentials.h"

#include "av2mqtt/base/text.h"

#include <stdlib.h>
#include <string.h>

/* A line end in either would let it end the login and start a request. */
static const char *checked(const struct reader *reader, node *at, const char *text)
{
    if (*text && strlen(text) <= CREDENTIAL_MAX && text_is_plain(text))
        return arena_text(reader->arena, text);
    complain(reader, at, "%s must hold one line of text, of 1 to %d bytes", config_setting_name(at), CREDENTIAL_MAX);
    return NULL;
}

/* As a number, 0x10 or 007 would come back as other text than was typed. */
static const char *read_quoted(const struct reader *reader, node *at)
{
    if (at && config_setting_type(at) == CONFIG_TYPE_STRING)
        return checked(reader, at, config_setting_get_string(at));
    if (at)
        complain(reader, at, "%s must be text in double quotes", config_setting_name(at));
    return NULL;
}

void credentials_read(const struct reader *reader, node *group, struct device_settings *device)
{
    node *password = member(group, "password"), *file = member(group, "password_file");
    if (password && file)
        complain(reader, file, "give password or password_file, not both");
    device->username = read_quoted(reader, member(group, "username"));
    const char *line = read_first_line(reader, file);
    device->password = file && line ? checked(reader, file, line) : read_quoted(reader, password);
}

void credentials_check(const struct reader *reader, node *group, const struct device_settings *device)
{
    const struct profile *profile = device->profile;
    node *password = member(group, member(group, "password") ? "password" : "password_file");
    if (device->password && !profile->password_max)
        problem_warn(reader->problems, reader_origin(reader, password),
                     "the profile %s has no login on this port, so the password is not used", profile->name);
    else if (device->password && strlen(device->password) > (size_t)profile->password_max)
        complain(reader, password, "the profile %s takes a password of at most %d bytes", profile->name,
                 profile->password_max);
    else if (device->password && profile->needs_username && !device->username)
        complain(reader, password, "the profile %s needs a username with the password", profile->name);
    else if (device->username && !device->password)
        problem_warn(reader->problems, reader_origin(reader, member(group, "username")),
                     "username is not used without password or password_file");
}
