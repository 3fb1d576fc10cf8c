/* A text or binary profile, as its driver has compiled it, and the requests that it makes. */
#ifndef AV2MQTT_DRIVERS_PROTOCOL_H
#define AV2MQTT_DRIVERS_PROTOCOL_H

#include "av2mqtt/drivers/driver.h"
#include "av2mqtt/drivers/pattern.h"
#include "av2mqtt/drivers/sketch.h"

/* A request leaves room in its frame for the prefix of a login. */
enum { PREFIX_MAX = 64, REQUEST_MAX = FRAME_MAX - PREFIX_MAX, LOGIN_STEPS_MAX = 8, SETUP_MAX = 8 };

enum act_kind { ACT_EXPECT, ACT_SEND, ACT_PREFIX };

/* One key of a step in `connect` or `login`. */
struct act {
    enum act_kind kind;
    const char *text;
    struct pattern *pattern; /* of ACT_EXPECT */
};

struct script {
    struct act *acts;
    int count;
    int challenge_width; /* or 0 if it may vary */
};

struct byte_range {
    unsigned first, last;
};

struct text_framing {
    const char *end;       /* as the profile has it; white space in it is optional */
    struct strings others; /* further ends, which stay in the message */
    bool ends_at_blank_line, ends_at_silence;
};

struct binary_framing {
    bool by_pattern;
    struct byte_range start, body;
    int length, length_at; /* the latter may be NO_INDEX */
};

struct protocol {
    struct dialect dialect;
    struct text_framing text;
    struct binary_framing binary;
    enum pattern_use reply_use;
    const char *request_start, *request_end, *reply_start; /* the last may be NULL */
    bool echo;
    struct patterns errors, ignored, refresh, denied;
    struct strings setup;
    struct script connect, login;
    int optional, stand_in; /* the property with a fallback, and that; else NO_INDEX */
};

struct property_protocol {
    struct patterns reply, push, ack;
    struct patterns errors;          /* beside the profile's */
    const char *up, *down, *set_off; /* each may be NULL */
    struct strings aliases;          /* spellings and their meanings, in turn */
    int sibling_count;               /* properties with the same get, this one too */
};

const struct protocol *protocol_of(const struct profile *profile);
const struct property_protocol *protocol_of_property(const struct property *property);
/* Puts a request's bytes in `out`, which must be empty. Gives what is wrong with the template, or NULL. */
const char *protocol_render(const struct protocol *protocol, const struct property *property, const char *template,
                            struct code code, struct buffer *out, struct usage *usage);
/* Likewise for a read, write or step, which cannot fail once the profile has been prepared. */
void protocol_render_request(const struct profile *profile, const struct request *request, struct buffer *out);
/* Likewise for what a login step sends. */
const char *protocol_render_login(const char *template, const struct filling *filling, struct buffer *out,
                                  struct secret_span *secret, struct usage *usage);
struct filling protocol_login_filling(const struct device_settings *device, const char *challenge);
/* Whether any pattern of the profile matches, awaited or not; and whether one could with more bytes. */
bool protocol_knows(const struct profile *profile, struct matcher *matcher);
enum prospect protocol_prospect(const struct profile *profile, struct matcher *matcher);
/* Whether a request for the property can be refused at all, and whether this message does that. */
bool protocol_may_refuse(const struct profile *profile, const struct property *property);
bool protocol_is_refusal(const struct profile *profile, const struct property *property, struct matcher *matcher);
/* Whether some property takes this message as an acknowledgement. */
bool protocol_is_ack(const struct profile *profile, struct matcher *matcher);

#endif
