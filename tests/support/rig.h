/* The real core on a fake clock, between a fake broker and simulated devices. */
#ifndef TESTS_RIG_H
#define TESTS_RIG_H

#include "av2mqtt/bridge/bridge.h"
#include "av2mqtt/sim/simulator.h"
#include "av2mqtt/web/web.h"
#include "support/testing.h"

#include <jansson.h>

#define SCALER "{ name = \"vp724\"; profile = \"vp724\"; port = \"/dev/scaler\"; }"
#define WALL "{ name = \"wall\"; profile = \"ledsync820c\"; port = \"/dev/wall\"; }"
#define ANNOUNCED "devices = (" SCALER ", " WALL ");"
/* Discovery takes most of a start's time under a sanitizer. */
#define BOTH ANNOUNCED "homeassistant = { enabled = false; };"

enum { RIG_LINES_MAX = 8 };

struct rig_line {
    struct port port;
    const char *name;
    struct simulator *simulator;
    struct port_listener listener;
    bool plugged, open, binary;
    int opens;
    time_us opened_at, wake_at, received_at;
    time_us write_delay; /* each frame takes this long to hand over, as with partial writes */
    struct buffer unsent;
    time_us drain_at;
};

struct rig_frame {
    const struct rig_line *line;
    time_us at;
    char *text;
};

struct rig_message {
    time_us at;
    struct message *message;
};

struct rig {
    time_us now;
    time_us utc_at_zero; /* the wall clock is this plus `now` */
    time_us trace_from;  /* if not 0, all that happens from then on is printed */
    struct hub *hub;
    struct bridge *bridge;
    struct web *web;           /* after browser_start */
    struct settings *hardware; /* what the simulators were made from */
    struct rig_line lines[RIG_LINES_MAX];
    int line_count;
    bool connected;
    json_t *retained, *results;
    /* Since rig_forget. */
    struct rig_frame *frames;
    struct rig_message *messages;
    int frame_count, message_count;
    struct buffer log, scratch;
    /* If these are set, nothing is recorded. */
    void (*on_frame)(const struct rig_line *line, const char *text);
    void (*on_result)(const char *topic, json_t *result);
};

extern struct rig rig;

/* Starts the gateway at time 0, connected. Nothing has run yet. */
void rig_start(const char *configuration);
/* Starts, runs until every value has been read, and forgets what happened. */
void rig_start_settled(const char *configuration);
/* A new gateway process before the same devices and broker. */
void rig_restart(const char *configuration);
int rig_stop(void **state);
void rig_run(int milliseconds);
void rig_forget(void);

void rig_send(const char *topic, const char *payload);
void rig_deliver(struct message *message);
/* Sends, and runs until one more result has come. */
json_t *rig_ask(const char *topic, const char *payload);
/* Runs until there are this many results, and gives the last of them. */
json_t *rig_await_results(int count);
/* Runs until the retained topic has the payload, and gives the milliseconds that took. */
int rig_await(const char *topic, const char *payload);
/* Runs until a frame that starts like this has just been sent. */
void rig_await_frame(const char *device, const char *start);
void rig_connect(bool connected);
json_t *rig_reload(const char *configuration);

struct rig_line *rig_line(const char *device);
/* A line of control for the device's simulator. */
void rig_panel(const char *device, const char *control);
void rig_plug(const char *device, bool plugged);
void rig_inject(const char *device, const char *bytes, size_t length);
const char *rig_held(const char *device, const char *property);

/* "(none)" if nothing is retained. */
const char *rig_retained(const char *topic);
/* The frames that start with any of the space-separated `starts`, in which _ is a space; joined by spaces. */
const char *rig_frames(const char *device, const char *starts);
const char *rig_writes(const char *device);
/* Every payload on the topic, joined by spaces. */
const char *rig_history(const char *topic);
/* The statuses of all results, joined by spaces. */
const char *rig_statuses(void);
/* A member by its path, such as "properties.input.value", as text. */
const char *field(json_t *json, const char *path);
int elapsed_ms(json_t *result);
int count_of(const char *text, const char *part);

#endif
