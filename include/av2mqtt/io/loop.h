/* The event loop: descriptors, signals, wake-ups from other threads, and one deadline kept to the microsecond. */
#ifndef AV2MQTT_IO_LOOP_H
#define AV2MQTT_IO_LOOP_H

#include "av2mqtt/base/time.h"

#include <stdbool.h>

enum { WATCH_READ = 1, WATCH_WRITE = 2, WATCH_ERROR = 4 };

/* Runs before each wait, and gives the time at which it wants to run again. */
typedef time_us loop_tick(void *context, time_us now);
typedef void loop_handler(void *context, int what);

time_us loop_now(void);
struct loop *loop_new(void);
/* Also closes the watches that are left. */
void loop_free(struct loop *loop);
/* Until loop_stop. It can be run again after that. */
void loop_run(struct loop *loop, loop_tick *tick, void *context);
void loop_stop(struct loop *loop);
/* For a library that works on the loop by itself: libuv's own, and a way to let its handles close after loop_stop. */
void *loop_native(struct loop *loop);
void loop_finish_closing(struct loop *loop);

/* The handler gets WATCH_ bits. NULL if the descriptor is a plain file, which is always ready. */
struct watch *loop_watch(struct loop *loop, int descriptor, int events, loop_handler *handler, void *context);
void watch_change(struct watch *watch, int events);
/* The handler gets the signal's number. */
struct watch *loop_watch_signal(struct loop *loop, int number, loop_handler *handler, void *context);
/* The handler runs some time after watch_wake, which any thread may call. */
struct watch *loop_watch_wakes(struct loop *loop, loop_handler *handler, void *context);
void watch_wake(struct watch *watch);
/* The handler runs once for each watch_set_timer, which replaces the time before. It is exact to a millisecond or two.
 */
struct watch *loop_watch_timer(struct loop *loop, loop_handler *handler, void *context);
void watch_set_timer(struct watch *watch, time_us at);
/* Takes NULL. Close the watch before its descriptor. */
void watch_close(struct watch *watch);

/* A detached thread with every signal blocked. */
bool loop_start_thread(void *(*run)(void *), void *argument);

#endif
