/* One paced exchange on a line: its frames with their silences, then the wait for a reply. It knows no protocol. */
#ifndef AV2MQTT_ENGINE_EXCHANGE_H
#define AV2MQTT_ENGINE_EXCHANGE_H

#include "av2mqtt/base/buffer.h"
#include "av2mqtt/drivers/driver.h"
#include "av2mqtt/model/port.h"

enum { HEARD_MAX = 1024 };

struct pacing {
    struct line_format format;
    time_us margin;  /* added to each silence that no reply ends */
    time_us timeout; /* 0 if no reply is awaited */
    time_us pause;   /* the silence that ends a reply which has no end mark */
    time_us rest;    /* after a timeout, for a late reply to come and go */
};

enum exchange_news {
    EXCHANGE_NO_NEWS,
    EXCHANGE_SENT,   /* the last frame is out, and no reply is awaited */
    EXCHANGE_PAUSED, /* see exchange_await_pause; or the plan's patience is up */
    EXCHANGE_TIMEOUT,
    EXCHANGE_STUCK, /* the port takes no data */
};

enum exchange_ending { ENDING_SENT, ENDING_ANSWERED, ENDING_UNANSWERED, ENDING_CUT };

struct exchange_record {
    time_us round_trip;         /* 0 unless it was answered */
    time_us line_time;          /* its gap included */
    const struct buffer *heard; /* the first bytes while its reply was awaited */
};

struct frame_observer {
    void *context;
    void (*sent)(void *context, const struct frame *frame, time_us at);
};

struct exchange *exchange_new(struct frame_observer observer);
void exchange_free(struct exchange *exchange);
/* The least silence between a reply and the next request. */
void exchange_set_gap(struct exchange *exchange, time_us gap);
/* No frame goes out before then. */
void exchange_hold(struct exchange *exchange, time_us until);

void exchange_start(struct exchange *exchange, const struct plan *plan, const struct pacing *pacing, time_us now);
enum exchange_news exchange_run(struct exchange *exchange, struct port *port, time_us now, time_us *wake_at);
void exchange_take_drained(struct exchange *exchange, time_us now);
/* Gives how long the line had been silent. */
time_us exchange_take_bytes(struct exchange *exchange, const uint8_t *bytes, size_t length, time_us now);
/* The reply is complete unless more bytes follow soon. */
void exchange_await_pause(struct exchange *exchange, time_us now);
struct exchange_record exchange_finish(struct exchange *exchange, enum exchange_ending ending, time_us now);
/* Leaves out the rest after a timeout. */
void exchange_skip_rest(struct exchange *exchange);

bool exchange_is_idle(const struct exchange *exchange);
/* Whether frames are still to go out, which nothing may stop. */
bool exchange_is_sending(const struct exchange *exchange);
bool exchange_is_awaiting(const struct exchange *exchange);
/* When the last bit of the last frame leaves the port, and when the silence after it ends. */
time_us exchange_clear_at(const struct exchange *exchange);
time_us exchange_free_at(const struct exchange *exchange);
time_us exchange_received_at(const struct exchange *exchange);

#endif
