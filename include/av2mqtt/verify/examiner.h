/* An engine with one device, which does one read or write at a time and nothing else, and says how each went. */
#ifndef AV2MQTT_VERIFY_EXAMINER_H
#define AV2MQTT_VERIFY_EXAMINER_H

#include "av2mqtt/model/port.h"
#include "av2mqtt/verify/check.h"
#include "av2mqtt/verify/recorder.h"

/* Copies the device; what that points to must outlive its use. `recorder` may be NULL. */
struct examiner *examiner_new(const struct device_settings *device, struct port_opener opener,
                              struct recorder *recorder, time_us now);
void examiner_free(struct examiner *examiner);
/* Turns to another address on the same open port. Only between commands. */
void examiner_turn_to(struct examiner *examiner, const struct device_settings *device, time_us now);
void examiner_set_timing(struct examiner *examiner, int gap_ms, int timeout_ms);

/* Each begins at the time given. */
void examiner_read(struct examiner *examiner, int property, time_us at);
void examiner_write(struct examiner *examiner, int property, int32_t value, time_us at);
/* Only listens until then. */
void examiner_listen(struct examiner *examiner, time_us until);

/* Call after every input, and at the time that it gives. */
time_us examiner_run(struct examiner *examiner, time_us now);
/* NULL until the last command has ended. Its grade is GRADE_UNTRIED if nothing could be sent. */
const struct check *examiner_result(const struct examiner *examiner);
/* What the answer to the last read said of this property, which may be another that shares the read; or NULL. */
const struct report *examiner_report(const struct examiner *examiner, int property);
/* All that has come since the last command was given, asked for or not. */
const struct check_bytes *examiner_heard(const struct examiner *examiner);
/* See engine_port_failure. */
const char *examiner_port_failure(const struct examiner *examiner, bool *was_denied);

#endif
