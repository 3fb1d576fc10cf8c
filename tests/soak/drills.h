/* Short scripts whose right outcome is known, run between the random parts: whatever those left behind must not matter.
 */
#ifndef TESTS_DRILLS_H
#define TESTS_DRILLS_H

#include "soak/referee.h"

/* `form` holds the number at its #. */
void soak_send(const char *topic, const char *form, int number, enum target target, int on_wire);
void soak_send_power(const char *device, bool on);
/* As after a crash: the last will has been published, and the results are lost. */
void soak_restart(const char *configuration);

/* Each starts and ends with every device on and healthy. */
void drill_power(const char *device);
void drill_fader(void);
void drill_restart(const char *configuration);

#endif
