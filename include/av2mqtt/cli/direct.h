/* For the commands that open a device's port themselves, with no gateway in between. */
#ifndef AV2MQTT_CLI_DIRECT_H
#define AV2MQTT_CLI_DIRECT_H

#include "av2mqtt/base/list.h"
#include "av2mqtt/io/loop.h"
#include "av2mqtt/model/port.h"

struct direct {
    struct loop *loop;
    struct link simulators;
    bool is_interrupted; /* by Ctrl-C, or another signal that would have ended the process */
    bool shows_progress;
    struct buffer progress; /* as it stands on the terminal */
};

/* If not, it has said so. */
bool direct_port_is_free(const struct port_settings *port);

void direct_start(struct direct *direct);
/* Once every port is closed. */
void direct_end(struct direct *direct);
struct port_opener direct_opener(struct direct *direct);
/* Until `run` calls loop_stop. */
void direct_run(struct direct *direct, loop_tick *run, void *context);
/* Rewrites one line on standard error, if that is a terminal. An empty text clears it. */
void direct_show_progress(struct direct *direct, const char *text);

#endif
