/* Checks and compiles the keys that text and binary profiles share. */
#ifndef AV2MQTT_DRIVERS_PREPARATION_H
#define AV2MQTT_DRIVERS_PREPARATION_H

#include "av2mqtt/drivers/protocol.h"

extern const char *const preparation_step_keys[];
extern const char *const preparation_checksum_names[];

/* clang-format off */
#define PREPARATION_KEYS \
    {.name = "reply", .type = KEY_TEXTS, .places = PLACE_PROPERTY}, \
    {.name = "ack", .type = KEY_TEXTS, .places = PLACE_PROFILE | PLACE_PROPERTY}, \
    {.name = "push", .type = KEY_TEXTS, .places = PLACE_PROFILE | PLACE_PROPERTY}, \
    {.name = "up", .type = KEY_TEXT, .places = PLACE_PROPERTY}, \
    {.name = "down", .type = KEY_TEXT, .places = PLACE_PROPERTY}, \
    {.name = "steps_if_refused", .type = KEY_TRUTH, .places = PLACE_PROPERTY}, \
    {.name = "set_off", .type = KEY_TEXT, .places = PLACE_PROPERTY}, \
    {.name = "fallback", .type = KEY_TEXT, .places = PLACE_PROPERTY}, \
    {.name = "aliases", .type = KEY_PAIRS, .places = PLACE_PROPERTY}, \
    {.name = "error", .type = KEY_TEXTS, .places = PLACE_PROFILE | PLACE_PROPERTY}, \
    {.name = "ignore", .type = KEY_TEXTS, .places = PLACE_PROFILE}, \
    {.name = "refresh", .type = KEY_TEXTS, .places = PLACE_PROFILE}, \
    {.name = "denied", .type = KEY_TEXTS, .places = PLACE_PROFILE}, \
    {.name = "setup", .type = KEY_TEXTS, .places = PLACE_PROFILE}, \
    {"connect", KEY_GROUPS, PLACE_PROFILE, 0, LOGIN_STEPS_MAX, preparation_step_keys}, \
    {"login", KEY_GROUPS, PLACE_PROFILE, 0, LOGIN_STEPS_MAX, preparation_step_keys}, \
    {"any_address", KEY_NUMBER, PLACE_PROFILE, 0, 255, NULL}, \
    {"checksum", KEY_WORD, PLACE_PROFILE, 0, 0, preparation_checksum_names}, \
    {"checksum_from", KEY_NUMBER, PLACE_PROFILE, 0, 63, NULL}
/* clang-format on */

struct preparation {
    struct profile *profile;
    struct protocol *protocol;
    struct arena *arena;
    struct problems *problems;
};

/* Gives the profile a protocol with its dialect, for the driver to add its framing to. */
struct preparation preparation_begin(struct profile *profile, struct arena *arena, struct problems *problems);
void preparation_finish(const struct preparation *work);

#endif
