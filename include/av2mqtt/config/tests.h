/* Reads the tests of triggers, of `when` and of `wait_for`. */
#ifndef AV2MQTT_CONFIG_TESTS_H
#define AV2MQTT_CONFIG_TESTS_H

#include "av2mqtt/config/reader.h"

/* From the keys `device`, `property`, `equals`, `above` and `below`. Gives its fingerprint. */
uint64_t read_state_test(const struct reader *reader, node *at, struct test *test);
/* From the last three, all of which a message trigger may leave out. */
uint64_t read_message_test(const struct reader *reader, node *at, struct test *test);

#endif
