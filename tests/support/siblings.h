/* Runs one case on every shipped profile that it applies to. The device is called "d". */
#ifndef TESTS_SIBLINGS_H
#define TESTS_SIBLINGS_H

#include "support/rig.h"

#define QUIET "homeassistant = { enabled = false; };"

typedef bool profile_filter(const struct profile *profile);
typedef void sibling_case(const struct profile *profile);

/* Starts the rig anew for each, settled. `keys` go into the device, and `sections` into the file. */
void for_each_profile(profile_filter *applies, const char *keys, const char *sections, sibling_case *run);
/* The configuration of the case under way. */
const char *sibling_configuration(void);

bool reads_power(const struct profile *profile);
/* A property beside power that is polled fast, can be set, and changes no context; or NO_INDEX. */
int plain_property(const struct profile *profile);

#endif
