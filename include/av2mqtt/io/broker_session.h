/* One stay at the broker, on the link's thread: subscribes, publishes, and keeps proof that the link is not stalled.
 * Only io/ includes this. */
#ifndef AV2MQTT_IO_BROKER_SESSION_H
#define AV2MQTT_IO_BROKER_SESSION_H

#include "av2mqtt/io/connection.h"
#include "av2mqtt/io/outbox.h"

/* What the broker sends after its answer to a request is younger than that request. So this long after the last
 * answered request was sent, nothing that arrives can be trusted to be recent. */
enum { STALL_MS = 14000 };

/* On the loop's thread. One serves for connection after connection. The will's topic may be NULL, and is not copied. */
struct broker_session *broker_session_new(struct inbox *inbox, struct outbox *outbox, const char *will_topic);
void broker_session_free(struct broker_session *session);
struct connection *broker_session_connection(struct broker_session *session);
/* Call before each connect. */
void broker_session_prepare(struct broker_session *session);

enum broker_session_end { SESSION_LEFT, SESSION_LOST, SESSION_LOST_TO_SIZE };

/* Serves the open connection until it is lost, with the reason; or until the outbox has new settings or says stop. */
enum broker_session_end broker_session_serve(struct broker_session *session, struct terms terms, struct buffer *reason);
/* Cuts a stalled connection. Call it from the loop, since the link's thread may be blocked, and again at the time
 * given. */
time_us broker_session_watch(struct broker_session *session, time_us now);

#endif
