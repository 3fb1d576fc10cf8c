/* One direction of a simulated cable: each byte takes its time, and arrives in the bursts of a UART's buffer. */
#ifndef AV2MQTT_SIM_CABLE_H
#define AV2MQTT_SIM_CABLE_H

#include "av2mqtt/base/time.h"

#include <stdbool.h>

enum { CABLE_BYTES_MAX = 4096 };

struct cable_byte {
    uint8_t byte;
    bool ends_burst;
    uint8_t sender; /* its position on the line */
    time_us at;     /* of its last bit */
};

/* A zeroed cable is empty. */
struct cable {
    struct cable_byte slots[CABLE_BYTES_MAX];
    unsigned first, count;
    time_us byte_time, clear_at;
};

/* The byte starts at `byte.at`, or when the cable is clear. A full cable overruns, as a UART does. */
void cable_put(struct cable *cable, struct cable_byte byte);
/* When the first byte, or the first burst, is complete; NEVER if there is none. */
time_us cable_byte_end(const struct cable *cable);
time_us cable_burst_end(const struct cable *cable);
struct cable_byte cable_take(struct cable *cable);
/* Takes back what one sender would have sent after `now`. */
void cable_withdraw(struct cable *cable, int sender, time_us now);
void cable_clear(struct cable *cable);

#endif
