#include "av2mqtt/io/loop.h"

#include "av2mqtt/base/memory.h"

#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/timerfd.h>
#include <time.h>
#include <unistd.h>
#include <uv.h>

enum { CLOSING_TURNS = 4 };

struct watch {
    union {
        uv_handle_t any;
        uv_poll_t poll;
        uv_signal_t signal;
        uv_async_t async;
        uv_timer_t timer;
    } handle;
    loop_handler *handler;
    void *context;
};

/* libuv's own timers count cached whole milliseconds, which would add up to one to every gap. */
struct loop {
    uv_loop_t uv;
    uv_prepare_t prepare;
    int timer;
    time_us timer_at;
    loop_tick *tick;
    void *context;
};

time_us loop_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (time_us)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

static void before_waiting(uv_prepare_t *prepare)
{
    struct loop *loop = prepare->loop->data;
    time_us now = loop_now(), at = loop->tick(loop->context, now);
    /* Setting the timer also resets it once it has fired, so it is never read. */
    if (at == loop->timer_at && at > now)
        return;
    loop->timer_at = at;
    at = later(at, 1);
    struct itimerspec setting = {0};
    if (at != NEVER)
        setting.it_value = (struct timespec){.tv_sec = (time_t)(at / 1000000), .tv_nsec = (long)(at % 1000000 * 1000)};
    timerfd_settime(loop->timer, TFD_TIMER_ABSTIME, &setting, NULL);
}

static void on_timer(void *context, int what)
{
    (void)context;
    (void)what;
}

struct loop *loop_new(void)
{
    struct loop *loop = memory_new(sizeof *loop);
    signal(SIGPIPE, SIG_IGN);
    loop->timer = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
    if (loop->timer < 0 || uv_loop_init(&loop->uv) != 0) {
        perror("av2mqtt: cannot start the event loop");
        exit(EXIT_FAILURE);
    }
    loop->uv.data = loop;
    uv_prepare_init(&loop->uv, &loop->prepare);
    uv_prepare_start(&loop->prepare, before_waiting);
    loop_watch(loop, loop->timer, WATCH_READ, on_timer, NULL);
    return loop;
}

static void free_watch(uv_handle_t *handle)
{
    free(handle->data);
}

static void close_handle(uv_handle_t *handle, void *unused)
{
    (void)unused;
    if (!uv_is_closing(handle))
        uv_close(handle, free_watch);
}

void loop_free(struct loop *loop)
{
    uv_walk(&loop->uv, close_handle, NULL);
    while (uv_run(&loop->uv, UV_RUN_DEFAULT)) {
    }
    uv_loop_close(&loop->uv);
    close(loop->timer);
    free(loop);
}

void loop_run(struct loop *loop, loop_tick *tick, void *context)
{
    loop->tick = tick;
    loop->context = context;
    uv_run(&loop->uv, UV_RUN_DEFAULT);
}

void loop_stop(struct loop *loop)
{
    uv_stop(&loop->uv);
}

void *loop_native(struct loop *loop)
{
    return &loop->uv;
}

void loop_finish_closing(struct loop *loop)
{
    uv_prepare_stop(&loop->prepare);
    /* One handle's end may close the next. */
    for (int turn = 0; turn < CLOSING_TURNS; turn++)
        uv_run(&loop->uv, UV_RUN_NOWAIT);
    uv_prepare_start(&loop->prepare, before_waiting);
}

static struct watch *new_watch(loop_handler *handler, void *context)
{
    struct watch *watch = memory_new(sizeof *watch);
    watch->handle.any.data = watch;
    watch->handler = handler;
    watch->context = context;
    return watch;
}

static void on_poll(uv_poll_t *handle, int status, int events)
{
    struct watch *watch = handle->data;
    watch->handler(watch->context,
                   status < 0 ? WATCH_ERROR
                              : (events & UV_READABLE ? WATCH_READ : 0) | (events & UV_WRITABLE ? WATCH_WRITE : 0));
}

void watch_change(struct watch *watch, int events)
{
    uv_poll_start(&watch->handle.poll,
                  (events & WATCH_READ ? UV_READABLE : 0) | (events & WATCH_WRITE ? UV_WRITABLE : 0), on_poll);
}

struct watch *loop_watch(struct loop *loop, int descriptor, int events, loop_handler *handler, void *context)
{
    struct watch *watch = new_watch(handler, context);
    if (uv_poll_init(&loop->uv, &watch->handle.poll, descriptor) != 0) {
        free(watch);
        return NULL;
    }
    watch_change(watch, events);
    return watch;
}

static void on_signal(uv_signal_t *handle, int number)
{
    struct watch *watch = handle->data;
    watch->handler(watch->context, number);
}

struct watch *loop_watch_signal(struct loop *loop, int number, loop_handler *handler, void *context)
{
    struct watch *watch = new_watch(handler, context);
    uv_signal_init(&loop->uv, &watch->handle.signal);
    uv_signal_start(&watch->handle.signal, on_signal, number);
    return watch;
}

static void on_wake(uv_async_t *handle)
{
    struct watch *watch = handle->data;
    watch->handler(watch->context, 0);
}

struct watch *loop_watch_wakes(struct loop *loop, loop_handler *handler, void *context)
{
    struct watch *watch = new_watch(handler, context);
    uv_async_init(&loop->uv, &watch->handle.async, on_wake);
    return watch;
}

void watch_wake(struct watch *watch)
{
    uv_async_send(&watch->handle.async);
}

static void on_due(uv_timer_t *handle)
{
    struct watch *watch = handle->data;
    watch->handler(watch->context, 0);
}

struct watch *loop_watch_timer(struct loop *loop, loop_handler *handler, void *context)
{
    struct watch *watch = new_watch(handler, context);
    uv_timer_init(&loop->uv, &watch->handle.timer);
    return watch;
}

void watch_set_timer(struct watch *watch, time_us at)
{
    uv_update_time(watch->handle.any.loop);
    uv_timer_start(&watch->handle.timer, on_due, (uint64_t)(later(at - loop_now(), 0) / 1000 + 1), 0);
}

void watch_close(struct watch *watch)
{
    if (watch)
        close_handle(&watch->handle.any, NULL);
}

bool loop_start_thread(void *(*run)(void *), void *argument)
{
    /* Paho's threads inherit the mask. A signal in its poll() would cost a 100 ms sleep. */
    sigset_t all, before;
    pthread_t thread;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    bool started = pthread_create(&thread, NULL, run, argument) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (started)
        pthread_detach(thread);
    return started;
}
