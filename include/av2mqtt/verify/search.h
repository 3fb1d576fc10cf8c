/* probe --profile: finds the baud rate and address at which a profile's device answers, with reads only. */
#ifndef AV2MQTT_VERIFY_SEARCH_H
#define AV2MQTT_VERIFY_SEARCH_H

#include "av2mqtt/model/port.h"
#include "av2mqtt/verify/check.h"

enum { SEARCH_BAUDS_MAX = 9 };

struct search_scope {
    struct port_settings port; /* its format is the profile's to give */
    int baud;                  /* the only one to try, or 0 */
    int address;               /* likewise, or NO_INDEX */
    void *context;
    /* The profile's one device at this address, or at its own for NO_INDEX. NULL if it can have no such address. */
    struct settings *(*load)(void *context, int address);
};

enum search_state {
    SEARCH_RUNNING,
    SEARCH_FOUND,
    SEARCH_NEEDS_PASSWORD,
    SEARCH_PORT_FAILED,
    SEARCH_NOT_FOUND,
};

struct search_outcome {
    enum search_state state;
    int baud, address; /* being tried, or found. 0 where the port has no baud rate; NO_INDEX without addresses */
    int done, total;
    struct check answer; /* of the device that was found */
    char *port_failure;
    struct search_try {
        int baud;
        struct check_bytes heard;
        bool is_echo; /* of our own request */
    } tries[SEARCH_BAUDS_MAX];
    int try_count;
};

/* `own` is what `load` gives for NO_INDEX, which must be a device with feedback. */
struct search *search_new(const struct device_settings *own, struct search_scope scope, struct port_opener opener,
                          time_us now);
void search_free(struct search *search);
/* Call after every input, and at the time that it gives. */
time_us search_run(struct search *search, time_us now);
const struct search_outcome *search_outcome(const struct search *search);

#endif
