/* Small services of the operating system. */
#ifndef AV2MQTT_IO_SYSTEM_H
#define AV2MQTT_IO_SYSTEM_H

#include "av2mqtt/base/buffer.h"
#include "av2mqtt/base/time.h"

/* A config/ file_reader. */
int system_read_file(const char *path, size_t limit, struct buffer *out);
/* Tells systemd, if it started us: "READY=1", "WATCHDOG=1" and the like (sd_notify(3)). */
void system_notify(const char *state);
/* How often to send WATCHDOG=1, or NEVER. */
time_us system_watchdog_interval(void);
/* The two halves of automation's wall clock. */
time_us system_utc(void);
int system_utc_offset_at(time_us utc);
/* Now, as 2026-01-31T23:59:59Z. The caller frees it. */
char *system_timestamp(void);

#endif
