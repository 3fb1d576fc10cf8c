/* Watches the wire and the results of a soak run, and ends the process at the first broken promise. */
#ifndef TESTS_REFEREE_H
#define TESTS_REFEREE_H

#include "support/rig.h"

enum { ANY_VALUE = -1 };

/* What a command may write. */
enum target {
    TARGET_NONE,
    TARGET_KEY,
    TARGET_BRIGHTNESS,
    TARGET_VOLUME,
    TARGET_INPUT,
    TARGET_POWER,
    TARGET_WALL_LEVEL,
    TARGET_WINDOW,
    TARGET_LEFT,
    TARGET_RIGHT,
    TARGET_OTHER_POWER,
    TARGET_SCENE
};

void referee_start(unsigned seed, int commands);
/* Gives the command's id. `value` is the number on the wire. */
int referee_expect(const char *topic, enum target target, int value);
/* The status of that command's result, or NULL. Only the last command's is kept. */
const char *referee_last_status(void);
/* The gateway is gone, and its results with it. */
void referee_forget(void);
void referee_broken(const char *promise, const char *detail);
void referee_check_retained(const char *promise, const char *device, const char *ending, const char *expected);
/* Call now and then: the oldest command of each device must end in time. */
void referee_check_progress(void);
/* Once faults have stopped, whether the device is on or off. `standby` is the simulator's option. */
void referee_check_power(const char *device, const char *standby);
/* Once every device is on too: nothing is outstanding, and every state is the device's. */
void referee_check_calm(void);
void referee_print_tally(void);

#endif
