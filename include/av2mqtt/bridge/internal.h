/* The bridge's own structures, and what its files call in each other. Nothing outside bridge/ includes this. */
#ifndef AV2MQTT_BRIDGE_INTERNAL_H
#define AV2MQTT_BRIDGE_INTERNAL_H

#include "av2mqtt/bridge/bridge.h"
#include "av2mqtt/bridge/json.h"

enum slot_kind {
    SLOT_META,
    SLOT_ENTITY,
    SLOT_STATE,
    SLOT_MAPPED_STATE,
    SLOT_ALL_STATE,
    SLOT_HEALTH,
    SLOT_AVAILABILITY
};

/* One retained topic. While it is in a list, it waits to be published. */
struct slot {
    struct link link;
    enum slot_kind kind;
    int device;   /* NO_INDEX for the gateway */
    int index;    /* a property, mapping or scene */
    int choice;   /* of a button */
    bool is_news; /* a changed value, which a sweep leaves ahead of the results */
    time_us not_before;
};

/* The slots of one device, or of the gateway, in the order that a full republish takes. */
struct branch {
    struct slot *slots;
    int slot_count, first_state;
    struct slot *all_state, *health, *availability, *meta;
    time_us measured_at, line_time, logged_at;
    double line_use;
};

/* Who asked, and so where the result goes. */
struct caller {
    struct link link;
    json_t *id;
    char *response_topic, *correlation;
    size_t correlation_length;
    time_us asked_at;
};

struct bridge {
    struct settings *settings;
    struct engine *engine;
    struct bridge_host host;

    struct branch gateway, *branches;
    struct slot *mapped_states;
    json_t *record;
    /* Published in this order. `delayed` slots join `changed` when their time comes. */
    struct link changed, results, clearings, sweep, delayed;
    time_us delayed_until, health_at;
    size_t result_bytes;
    bool dropping_results;

    struct settings *next_settings;
    struct link reload_waiting, reload_running;
    int reload_callers;
    char *last_error, *broker_problem;
    bool stopping, stopped;
};

/* The gateway's own entities, where a slot's `index` is not a scene. */
enum { ENTITY_CURRENT_SCENE = -1, ENTITY_RELOAD = -2 };

static inline struct branch *branch_of(struct bridge *bridge, int device)
{
    return device == NO_INDEX ? &bridge->gateway : &bridge->branches[device];
}

static inline const char *owner_name(const struct settings *settings, int device)
{
    return device == NO_INDEX ? settings->gateway : settings->devices[device].name;
}

/* tree.c */
void tree_build(struct bridge *bridge);
void tree_free(struct bridge *bridge);
void tree_mark(struct bridge *bridge, struct slot *slot);
void tree_mark_value(struct bridge *bridge, int device, int property);
void tree_mark_availability(struct bridge *bridge, int device);
void tree_sweep_device(struct bridge *bridge, int device);
void tree_sweep(struct bridge *bridge);
void tree_run(struct bridge *bridge, time_us now);
struct message *tree_take(struct bridge *bridge, struct link *list, time_us now);
/* With "+" as the name, the form that the record keeps. The caller frees it. */
char *tree_topic(const struct settings *settings, const struct slot *slot, const char *name);

/* state.c: NULL where there is nothing to say yet. The caller frees the payload. */
char *state_payload(struct bridge *bridge, const struct slot *slot, time_us now);

/* discovery.c */
/* Fills `slots` unless it is NULL, and gives their count. */
int discovery_slots(const struct settings *settings, int device, struct slot *slots);
char *discovery_topic(const struct settings *settings, const struct slot *slot, const char *name);
char *discovery_payload(const struct settings *settings, const struct slot *slot);

/* record.c */
json_t *record_make(struct bridge *bridge);
/* Clears the topics that an earlier record has and the present one lacks. */
void record_clear_leftovers(struct bridge *bridge, json_t *earlier_record);

/* results.c */
struct caller *caller_new(const struct message *message, time_us now);
/* Each sends the one result, and frees the caller. */
void result_of_command(struct bridge *bridge, int device, const struct command *command, time_us now);
void result_of_scene(struct bridge *bridge, int scene, struct command *const *parts, enum status cut_short,
                     struct caller *caller, time_us elapsed);
/* `properties` is taken over; it and `error` may be NULL. */
void result_send(struct bridge *bridge, int device, struct caller *caller, enum status status, const char *error,
                 json_t *properties, time_us now);
json_t *result_outcome(enum status status, const char *error);
struct message *result_take(struct bridge *bridge);

/* commands.c */
void commands_set(struct bridge *bridge, int device, const char *property, const struct mapping *mapping,
                  const struct message *message, time_us now);
void commands_set_many(struct bridge *bridge, int device, const struct message *message, time_us now);
/* An empty `property` means all. */
void commands_get(struct bridge *bridge, int device, const char *property, const struct message *message, time_us now);
void commands_set_gateway(struct bridge *bridge, const char *property, const struct message *message, time_us now);
void commands_get_gateway(struct bridge *bridge, const char *property, const struct message *message, time_us now);

/* reload.c */
void reload_request(struct bridge *bridge, struct caller *caller, time_us now);
/* Whether it changed something that the engine must now run for. */
bool reload_run(struct bridge *bridge, time_us now);
void reload_cancel(struct bridge *bridge, time_us now);

#endif
