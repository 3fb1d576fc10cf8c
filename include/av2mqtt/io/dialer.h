/* Gets a connection to the broker: looks it up, tries each address, and finds the terms that it accepts. It blocks.
 * Only io/ includes this. */
#ifndef AV2MQTT_IO_DIALER_H
#define AV2MQTT_IO_DIALER_H

#include "av2mqtt/io/connection.h"
#include "av2mqtt/io/inbox.h"

/* All four must outlive the dialer. The will's topic may be NULL. */
struct dialer *dialer_new(const struct broker_settings *settings, const char *will_topic, struct connection *connection,
                          struct inbox *inbox);
void dialer_free(struct dialer *dialer);

enum dial { DIAL_CONNECTED, DIAL_FOUND_NOBODY, DIAL_TURNED_AWAY };

enum dial dialer_connect(struct dialer *dialer, struct terms *terms, struct buffer *reason);
void dialer_hang_up(struct dialer *dialer);

#endif
