/* Who a visitor is, by password or cookie. A cookie is signed with its password and stored nowhere, so it outlasts a
 * restart, and ends when the password changes. */
#ifndef AV2MQTT_WEB_LOGINS_H
#define AV2MQTT_WEB_LOGINS_H

#include "av2mqtt/model/web_settings.h"
#include "av2mqtt/web/host.h"
#include "av2mqtt/web/response.h"

enum role { ROLE_NONE, ROLE_OPERATOR, ROLE_TECHNICIAN };

struct visitor {
    enum role role;
    bool by_cookie;
    bool is_wrong; /* gave a wrong password */
    int wait_s;    /* has guessed too often, and was not checked */
};

const char *role_name(enum role role);
/* What an operator is told who asks for more. */
const char *role_too_low(const struct web_settings *settings);

struct logins *logins_new(struct web_host host);
void logins_free(struct logins *logins);
/* Whether a visitor's role may have changed. */
bool logins_configure(struct logins *logins, const struct web_settings *settings);

/* Each may add cookies to the response. */
struct visitor logins_identify(struct logins *logins, const struct http_request *request, struct response *response,
                               time_us now);
/* By the password in the body. */
struct visitor logins_enter(struct logins *logins, const struct http_request *request, struct response *response,
                            time_us now);
/* A technician becomes an operator, and an operator nobody. */
void logins_leave(const struct logins *logins, const struct http_request *request, struct response *response);
/* Makes a cookie that logins_identify has accepted last its whole time again. */
void logins_prolong(const struct logins *logins, const struct http_request *request, struct response *response);

#endif
