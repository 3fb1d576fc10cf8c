/* What state a device is in, and so what may be sent to it and what its silence means. docs/architecture.md has
 * the table. It knows no property and no port: it is told what happened, and the time. */
#ifndef AV2MQTT_ENGINE_CONDITION_H
#define AV2MQTT_ENGINE_CONDITION_H

#include "av2mqtt/engine/event.h"

enum condition {
    CONDITION_UNKNOWN, /* not heard since the start */
    CONDITION_ABSENT,  /* silent for no known reason, or its port is closed */
    CONDITION_JOINING, /* has answered, and its fast-polled values are being read */
    CONDITION_READY,
    CONDITION_SAVING,         /* was written to, and may fall silent for a while */
    CONDITION_BUSY,           /* and has done so */
    CONDITION_WAKING,         /* was sent power-on, and has not confirmed it */
    CONDITION_STARTING,       /* has confirmed it, and nothing else has been asked yet */
    CONDITION_WARMING,        /* says so, or answers for nothing but power yet */
    CONDITION_STOPPING,       /* has acknowledged power-off */
    CONDITION_COOLING,        /* says so */
    CONDITION_SILENT_COOLING, /* gives no value since power-off, and is of a kind that cools down */
    CONDITION_STANDBY,        /* says that it is off */
    CONDITION_SILENT_STANDBY, /* gives no value, and is known to be off */
    CONDITION_COUNT,
};

enum admission { ADMIT_NOTHING, ADMIT_POWER_ON, ADMIT_ALL };

struct condition_rules {
    const char *name;
    enum admission commands;
    bool polls;           /* otherwise it is only probed: asked one thing, until it answers */
    bool excuses_silence; /* until the busy time of the last write is up */
    bool changes_power;   /* so refusals mean nothing, and a LAN port may close */
    bool silence_is_off;
};

/* What is fixed about the device. */
struct condition_traits {
    int warm_up_ms, cool_down_ms; /* the busy times of power-on and power-off */
    bool reads_power, reads_more_than_power, cools_down, silent_standby;
};

enum condition_event {
    /* We sent something. `ms` is how long the device may be silent for it. */
    EVENT_WRITE_SENT,
    EVENT_KEY_SENT, /* a write that no read-back follows */
    EVENT_POWER_ON_SENT,
    /* It answered a write. */
    EVENT_POWER_ON_ACKNOWLEDGED,
    EVENT_POWER_OFF_ACKNOWLEDGED,
    EVENT_WRITE_REFUSED,
    /* It gave its power. For the first, and for EVENT_GAVE_VALUE, `ms` is how much longer it may be silent, if not 0.
     */
    EVENT_SAID_ON,
    EVENT_SAID_OFF,
    EVENT_SAID_STILL_OFF, /* though we are switching it on */
    EVENT_BEGAN_WARMING,
    EVENT_BEGAN_COOLING,
    EVENT_STILL_CHANGING,
    /* It answered something else. */
    EVENT_GAVE_VALUE,
    EVENT_BEGAN_CHANGING, /* another property is between two values, for `ms` at most */
    EVENT_READ_REFUSED,   /* a probe or a read-back, which it would answer if it could */
    EVENT_HEARD,
    /* It did not answer what was asked `ms` ago. */
    EVENT_PROBE_MISSED,
    EVENT_MISSED,
    EVENT_UNTRIED_MISSED, /* a property that has never answered, and that its firmware may lack */
    /* Others. */
    EVENT_POWER_UNCHANGED, /* a change of power has been given up */
    EVENT_POWER_UNKNOWN,
    EVENT_PORT_OPENED,
    EVENT_JOINED, /* its fast-polled values have been read */
    EVENT_SPOKE,  /* unasked, so it is worth asking now */
};

enum port_status { PORT_PENDING, PORT_UP, PORT_DOWN };

/* What the passing of time is judged by. */
struct condition_facts {
    enum port_status port;
    bool port_is_network, shares_line;
    bool is_writing, is_exchanging;
};

struct condition_machine *condition_new(struct condition_traits traits, time_us now);
void condition_free(struct condition_machine *machine);
void condition_set_traits(struct condition_machine *machine, struct condition_traits traits);

void condition_take(struct condition_machine *machine, enum condition_event event, int ms, time_us now);
/* Makes at most one change, and says whether it did. */
bool condition_run(struct condition_machine *machine, struct condition_facts facts, time_us now, time_us *wake_at);
/* Nothing at all is to be sent for this long. */
void condition_rest(struct condition_machine *machine, int ms, time_us now);

enum condition condition_of(const struct condition_machine *machine);
const struct condition_rules *condition_rules(const struct condition_machine *machine);
enum availability condition_availability(const struct condition_machine *machine);
/* Whether it has not been heard, so that commands use up their time to live. */
bool condition_is_away(const struct condition_machine *machine);
time_us condition_time_away(const struct condition_machine *machine, time_us now);
time_us condition_since(const struct condition_machine *machine);
bool condition_excuses_silence(const struct condition_machine *machine, time_us now);
time_us condition_excused_until(const struct condition_machine *machine);
/* Requests without an answer, in a row. */
int condition_misses(const struct condition_machine *machine);
/* Whether a probe must show that it is there before the next command. */
bool condition_is_in_doubt(const struct condition_machine *machine, time_us now);
time_us condition_heard_at(const struct condition_machine *machine);
time_us condition_rests_until(const struct condition_machine *machine);
time_us condition_next_probe_at(const struct condition_machine *machine);
/* When to ask again while silence is excused: soon at first, and then less often. */
time_us condition_next_try(const struct condition_machine *machine, time_us now);

#endif
