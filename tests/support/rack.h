/* One simulated device behind a port, on a fake clock, for what opens a port without a gateway. */
#ifndef TESTS_RACK_H
#define TESTS_RACK_H

#include "av2mqtt/model/port.h"
#include "av2mqtt/sim/simulator.h"
#include "support/testing.h"

struct rack {
    time_us now;
    struct settings *settings;
    const struct device_settings *device;
    struct simulator *simulator;
    bool is_unplugged;
    int opens, failing_open; /* counted from 1 */
    struct buffer frames;    /* that were sent, each with a space after it */
};

extern struct rack rack;

/* `device` is the body of a device's group without name and port, such as: profile = "vp724"; */
void rack_start(const char *device);
int rack_stop(void **state);
/* At another baud rate than its own, the device hears nothing. */
struct port_opener rack_opener(void);
/* Moves the clock to the simulator's next byte, but no further than `limit`. */
void rack_advance(time_us limit);
void rack_unplug(void);
/* A line of control for the simulator. */
void rack_panel(const char *control);
/* Every value that the device holds. The caller frees the text. */
char *rack_state(void);

#endif
