/* The publishes that the broker has yet to acknowledge, and what their fate shows of its limit on size. A 3.1.1 broker
 * does not announce that limit, but hangs up. Any thread may call. Only io/ includes this. */
#ifndef AV2MQTT_IO_WINDOW_H
#define AV2MQTT_IO_WINDOW_H

#include "av2mqtt/base/time.h"
#include "av2mqtt/io/connection.h"

struct window *window_new(void);
void window_free(struct window *window);
/* The size of the packet, or a little more. */
size_t window_weigh(const struct message *message);
/* The least size that the broker is known to hang up at, or SIZE_MAX. */
size_t window_fatal_size(struct window *window);
/* A message that is larger than any before travels alone, so that it is clear what a hang-up was about. */
bool window_is_record(struct window *window, const struct message *message);
bool window_admits(struct window *window, const struct message *message, int width);
bool window_is_empty(struct window *window);
/* Takes over the message. */
void window_add(struct window *window, struct message *message, time_us now);
/* The oldest has been answered. Gives it, for the caller to free, and the time of its sending; or NULL. */
struct message *window_take(struct window *window, time_us *sent_at);
/* Empties it at the end of a connection. Gives the message that may have made the broker hang up, or NULL. */
struct message *window_close(struct window *window, bool hung_up);

#endif
