/* The steps that open a connection, and the watch for a refused password. */
#ifndef AV2MQTT_DRIVERS_LOGIN_H
#define AV2MQTT_DRIVERS_LOGIN_H

#include "av2mqtt/drivers/protocol.h"

enum { LOGIN_HEARD_MAX = 160 };

/* One connection's, zeroed at first. */
struct login {
    uint8_t heard[LOGIN_HEARD_MAX]; /* the newest bytes, as prompts have no line end */
    size_t heard_length;
    char challenge[FOUND_TEXT_SIZE];
    struct frame prefix; /* for the next request */
    struct frame secret; /* the last frame or prefix that held one */
    bool may_echo;       /* nothing has been answered since it was sent */
};

void login_plan(struct login *login, const struct device_settings *device, const struct request *request,
                struct plan *plan);
/* Takes every byte from the device. Outside REQUEST_LOGIN the verdict is VERDICT_DENIED or VERDICT_NOTHING. */
struct answer login_feed(struct login *login, const struct device_settings *device, struct request *request,
                         uint8_t byte);
/* Likewise for a silence. */
struct answer login_pause(struct login *login, const struct device_settings *device, struct request *request);
/* Adds a request to the plan, behind the prefix if one is due. */
void login_add_request(struct login *login, const struct buffer *request, struct plan *plan);
/* Whether a message is the echo of a password or digest. */
bool login_is_echo(const struct login *login, const uint8_t *message, size_t length);
/* Adds the bytes with stars in place of the password and its digest. */
void login_add_masked(const struct login *login, const struct device_settings *device, const uint8_t *bytes,
                      size_t length, struct buffer *out);

#endif
