/* Writes a capture of an examination, with the commands and their results, so that the file is a test as it stands. */
#ifndef AV2MQTT_VERIFY_RECORDER_H
#define AV2MQTT_VERIFY_RECORDER_H

#include "av2mqtt/model/command.h"
#include "av2mqtt/model/device.h"

/* The device must outlive it. */
struct recorder *recorder_new(const struct device_settings *device, time_us now);
void recorder_free(struct recorder *recorder);

void recorder_take_connect(struct recorder *recorder, time_us now);
/* Passwords must be hidden already. */
void recorder_take_sent(struct recorder *recorder, const uint8_t *bytes, size_t length, time_us now);
void recorder_take_received(struct recorder *recorder, const uint8_t *bytes, size_t length, time_us now);
void recorder_take_command(struct recorder *recorder, const struct change *change);
void recorder_take_result(struct recorder *recorder, const struct item *item);

bool recorder_has_traffic(const struct recorder *recorder);
/* Adds the whole file. `device` has the timing that the head is to name. */
void recorder_write(struct recorder *recorder, const struct device_settings *device, struct buffer *out);

#endif
