/* Takes passwords and digests out of a line's traffic, before anybody is shown it. Devices echo them, and in pieces. */
#ifndef AV2MQTT_ENGINE_SECRETS_H
#define AV2MQTT_ENGINE_SECRETS_H

#include "av2mqtt/base/buffer.h"
#include "av2mqtt/drivers/driver.h"

/* A zeroed one knows no secret. */
struct secrets {
    struct buffer latest;
    size_t matched; /* so many received bytes look like its start, and have been held back */
};

/* Each adds to `shown` what may be shown. */
void secrets_hide_sent(struct secrets *secrets, const struct frame *frame, struct buffer *shown);
void secrets_hide_received(struct secrets *secrets, const uint8_t *bytes, size_t length, struct buffer *shown);
void secrets_free(struct secrets *secrets);

#endif
