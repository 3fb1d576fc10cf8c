/* One simulated device, as its model sees it. Nothing outside sim/ includes this. */
#ifndef AV2MQTT_SIM_UNIT_H
#define AV2MQTT_SIM_UNIT_H

#include "av2mqtt/sim/cable.h"
#include "av2mqtt/sim/simulator.h"

/* In the order of sim_options. */
enum option {
    OPTION_MUTE,
    OPTION_DROP,
    OPTION_DELAY_MS,
    OPTION_LATE_MS,
    OPTION_SPLIT_MS,
    OPTION_NOISE,
    OPTION_IGNORE_SETS,
    OPTION_LAG_MS,
    OPTION_REFUSE,
    OPTION_REFUSE_READS,
    OPTION_BOOT_MS,
    OPTION_LOSE_WAKE,
    OPTION_WARM_UP_MS,
    OPTION_COOL_DOWN_MS,
    OPTION_COOLING,
    OPTION_STANDBY,
    OPTION_ECHO,
    OPTION_PUSH,
    OPTION_SAVE_MS,
    OPTION_SAVE,
    OPTION_LINE_END,
    OPTION_PADDING,
    OPTION_PROMPT,
    OPTION_DONE,
    OPTION_DONE_CASE,
    OPTION_ERROR,
    OPTION_MIN_GAP_MS,
    OPTION_FIRMWARE,
    OPTION_REPLY_FORMAT,
    OPTION_EARLY,
    OPTION_COUNT,
};

enum { STANDBY_POWER_ONLY, STANDBY_SILENT, STANDBY_AWAKE, STANDBY_REFUSE };
enum { COOLING_CODE, COOLING_SILENT };
enum { PUSH_OFF, PUSH_ON, PUSH_AS_GET };
enum { UNIT_INPUT_MAX = 512 };

/* What a device does about a request that it has understood. */
enum reaction { REACTION_SERVE, REACTION_IGNORE, REACTION_REFUSE };

/* What the devices on one line share. */
struct sim_line {
    struct sim_observer observer;
    struct cable out;
};

struct cell {
    struct value value;
    int32_t pending; /* written, but not showing until pending_at */
    time_us pending_at;
    bool forced; /* the wire shows `forced_code` or `forced_text`, which the profile may lack */
    int32_t forced_code;
    char forced_text[VALUE_TEXT_SIZE];
    enum reaction reaction;
};

struct unit {
    struct sim_line *line;
    int position;
    const struct device_settings *device;
    const struct profile *profile;
    const struct model *model;
    int options[OPTION_COUNT];
    struct cell *cells;
    void *state;
    uint8_t input[UNIT_INPUT_MAX + 1];
    size_t input_length;
    time_us frame_start, frame_end; /* first and last bit of `input` */
    time_us deaf_until;             /* it saves, or warms up */
    time_us warm_at, cool_at;
    time_us booted_at; /* NEVER while the mains is off */
    time_us replied_until;
    time_us pending_at; /* no cell's is earlier */
};

struct model {
    size_t state_size;
    bool refuses_in_standby; /* what is not about power; else it ignores that */
    void (*reset)(struct unit *unit);
    /* Frees what the state holds. May be NULL. */
    void (*end)(struct unit *unit);
    /* The host has opened a connection. May be NULL. */
    void (*connected)(struct unit *unit, time_us at);
    /* A byte has joined the input; `is_last` if none follows it on the wire. */
    void (*take)(struct unit *unit, bool is_last);
    /* A value has changed, by whichever means. May be NULL. */
    void (*changed)(struct unit *unit, int property, int32_t before, time_us at);
    /* Tells the host of a change at the front panel. May be NULL. */
    void (*push)(struct unit *unit, int property, time_us at);
};

extern const struct model kramer_model, ledsync_model, generic_model;

void unit_event(const struct unit *unit, const char *kind, const void *bytes, size_t length, time_us at);
/* Puts bytes on the wire from `at` on, or as soon after as it is free. */
void unit_send(struct unit *unit, const void *bytes, size_t length, time_us at);
/* Sends the answer to a request, through the faults. False if it was lost. */
bool unit_reply(struct unit *unit, const void *bytes, size_t length, time_us at);

void unit_start(struct unit *unit, const struct model *model, struct sim_line *line, int position,
                const struct device_settings *device);
void unit_end(struct unit *unit);
/* Gives a property a value by name, if the profile has both. */
void unit_preset(struct unit *unit, const char *property, const char *value);
int32_t unit_get(struct unit *unit, int property, time_us at);
struct value unit_value(struct unit *unit, int property, time_us at);
/* The code that a read gives. */
struct code unit_read_code(struct unit *unit, int property, time_us at);
/* A change from within the device. */
void unit_set(struct unit *unit, int property, int32_t value, time_us at);
/* A write from the host, which may be ignored or lag. */
void unit_write(struct unit *unit, int property, int32_t value, time_us at);
/* The effect of a key, which may lag. */
void unit_set_lagging(struct unit *unit, int property, int32_t value, time_us at);
/* The value once the lag is over. */
int32_t unit_get_coming(struct unit *unit, int property, time_us at);
void unit_switch_mains(struct unit *unit, bool on, time_us at);
/* `wakes` says that the request would switch a device in standby on. Counts options such as `refuse` down. */
enum reaction unit_react(struct unit *unit, int property, bool is_read, bool wakes, time_us at);
/* Whether a counting option such as `refuse` still applies, counting it down. */
bool unit_spend(struct unit *unit, enum option option);

#endif
