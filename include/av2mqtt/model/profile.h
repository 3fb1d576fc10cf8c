/* What one model of device offers. Read-only once loaded; its memory belongs to the settings' arena. */
#ifndef AV2MQTT_MODEL_PROFILE_H
#define AV2MQTT_MODEL_PROFILE_H

#include "av2mqtt/base/time.h"
#include "av2mqtt/model/entry.h"

#include <stdbool.h>
#include <stdint.h>

enum { FIELDS_MAX = 4, MATRIX_MAX = 128, NO_INDEX = -1, SWITCH_OFF = 0, SWITCH_ON = 1, CREDENTIAL_MAX = 64 };

enum kind { KIND_SWITCH, KIND_NUMBER, KIND_SELECT, KIND_ACTION, KIND_TEXT, KIND_GROUP };
enum display { DISPLAY_EVERYDAY, DISPLAY_SETTING, DISPLAY_RARE };
enum parity { PARITY_NONE, PARITY_EVEN, PARITY_ODD };

/* In the order of the options of the property power_state. */
enum power_state { POWER_ON, POWER_WARMING, POWER_COOLING, POWER_STANDBY, POWER_FAULT };

/* What a code says when it is none of a property's values. */
enum transit {
    TRANSIT_NONE,
    TRANSIT_CHANGING, /* between two values; the device does not say which way */
    TRANSIT_WARMING,
    TRANSIT_COOLING,
    TRANSIT_FAULT, /* off because of a fault, such as a lamp that has failed */
    TRANSIT_COUNT,
};

/* What a profile was last checked against, from the weakest up. */
enum evidence { EVIDENCE_UNSTATED, EVIDENCE_DOCUMENTS, EVIDENCE_EMULATOR, EVIDENCE_CAPTURE, EVIDENCE_HARDWARE };

/* Each ends with NULL. */
extern const char *const kind_names[];
extern const char *const parity_names[];
extern const char *const evidence_names[];
extern const char *const device_kind_names[];

/* A value as the wire spells it: `text`, or `number` where there is no text. */
struct code {
    const char *text;
    int32_t number;
};

struct codes {
    struct code *items;
    int count;
};

/* One value of a switch, select or action. */
struct choice {
    const char *name;
    const char *button_label; /* of an action whose name does not read well, else NULL */
    struct code write;
    struct codes reads;
    int busy_ms;   /* a longer spell than the property's, or 0 */
    bool everyday; /* a button to show, among rare ones */
    bool is_added; /* by more_options, so a user's label for an earlier choice may have its name */
};

struct property {
    const char *name, *label, *unit, *icon, *device_class;
    struct origin origin;
    enum kind kind;
    enum display display;
    bool readable, writable;

    struct choice *choices;
    int choice_count;
    struct codes transits[TRANSIT_COUNT];
    int32_t minimum, maximum; /* in steps */
    double step;

    /* A group is written whole, and read field by field. */
    int fields[FIELDS_MAX];
    const char *field_names[FIELDS_MAX];
    int field_count;
    int group; /* of a field, else NO_INDEX */

    bool fast;      /* polled every poll_ms, not every slow_poll_ms */
    bool context;   /* other values depend on this one */
    bool wakes;     /* OFF is standby, where only this property answers */
    bool transient; /* no setting: left out of backups */
    bool guarded;   /* needs allow_factory_reset */
    int busy_ms;    /* silence after a write that is no fault */
    int confirm_ms; /* how long a read-back may lag */
    bool derived;   /* the engine works it out, and no driver knows it: power_state */
    int same_read;  /* the first property whose read is the same exchange, which may be this one */

    /* Of a number. */
    bool has_steps;        /* the device has commands of its own for one step up and down */
    bool only_steps;       /* and none for a level, which is therefore reached step by step */
    bool steps_if_refused; /* or it may refuse a level, as some models do */
    int32_t tolerance;     /* the device rounds a level to one this many steps away at most */

    int output;         /* of a property that each output has, from 1 on; else 0 */
    bool is_crosspoint; /* its choices are the inputs */

    /* In the driver's own notation. */
    const char *set, *get;
    struct origin set_origin, get_origin;
    const struct entry *entries;
    void *compiled;
};

struct line_format {
    int baud, data_bits, stop_bits;
    enum parity parity;
};

/* Chosen for each device, and fixed in its copy of the profile. */
struct profile_shape {
    int address;         /* asking for NO_INDEX gives the profile's own */
    int inputs, outputs; /* and so does 0 here */
    int lan;             /* 1 on the device's own LAN port, else 0 */
};

struct driver;

struct profile {
    const char *name, *manufacturer, *model, *source, *cabling;
    const char *path;        /* of its file; NULL for a shipped one */
    const char *device_kind; /* one of device_kind_names, or NULL */
    enum evidence evidence;
    int lan_port; /* or 0 */
    struct origin origin;
    const struct driver *driver;
    struct line_format format;
    struct profile_shape shape;
    int gap_ms, timeout_ms, busy_ms, warm_up_ms;
    bool replies_named; /* a late reply cannot pass for the answer to another request */
    bool is_binary;     /* frames are shown in hexadecimal */
    bool silent_standby;
    bool greets;               /* wants REQUEST_GREET each time the device comes online */
    bool logs_in;              /* wants REQUEST_LOGIN first on each connection */
    bool closes_after_request; /* each request needs a connection of its own */
    bool addressed;            /* frames carry the address, so the line can be shared */
    bool fixed_address;        /* one zone: its frames differ from other zones' by themselves */
    bool needs_username;
    int password_max; /* in bytes; 0 if there is no login */

    struct property *properties;
    int property_count;
    int power;       /* the property that wakes, or NO_INDEX */
    int power_state; /* or NO_INDEX; then `power_switch` is the property that it follows */
    int power_switch;
    int probe; /* the property to ask whether the device is there, or NO_INDEX */
    uint64_t fingerprint;

    /* The driver's own. */
    const struct entry *entries;
    void *compiled;
};

int profile_find(const struct profile *profile, const char *name);
bool profile_is_lan_only(const struct profile *profile);
/* Like profile_find, and explains a miss in `error`. */
int profile_require(const struct profile *profile, const char *name, struct buffer *error);
/* The property that a write goes to: the group of a field, else the property itself. */
int profile_target(const struct profile *profile, int property);
/* A property that is no group counts as its own only field. */
int profile_field_count(const struct profile *profile, int property);
int profile_field(const struct profile *profile, int property, int field);

/* The choice that the device means by a code, or NO_INDEX. */
int property_choice_by_code(const struct property *property, struct code code);
enum transit property_transit_by_code(const struct property *property, struct code code);
struct code property_write_code(const struct property *property, int32_t value);
/* The longest silence that may follow a write of this value. */
int property_busy_ms(const struct property *property, int32_t value);
bool codes_contain(struct codes codes, struct code code);
const char *property_access(const struct property *property);

time_us line_wire_time(const struct line_format *format, size_t bytes);

#endif
