/* What the link's threads tell the loop, in order. Only io/ includes this. */
#ifndef AV2MQTT_IO_INBOX_H
#define AV2MQTT_IO_INBOX_H

#include "av2mqtt/io/loop.h"
#include "av2mqtt/model/message.h"

enum letter_kind {
    LETTER_MESSAGE,   /* `message`, which the broker sent after `time` */
    LETTER_TOO_LARGE, /* `message` was ours */
    LETTER_PROGRESS,  /* a look-up has ended, or the broker has answered a trial */
    LETTER_SETTLED, /* the filters of generation `number` are in force, and their retained messages came before this */
    LETTER_DOWN,
    LETTER_FAILURE, /* `text` */
    LETTER_TROUBLE, /* `text`, or NULL, for the enum mqtt_trouble in `number` */
    LETTER_STOPPED,
};

/* It owns its text and its message. */
struct letter {
    enum letter_kind kind;
    int number;
    time_us time;
    char *text;
    struct message *message;
};

/* The handler runs on the loop. */
struct inbox *inbox_new(struct loop *loop, void (*handler)(void *context, const struct letter *letter), void *context);
void inbox_free(struct inbox *inbox);
/* A LETTER_MESSAGE waits while the inbox is full, and TCP makes the broker wait in turn. */
void inbox_put(struct inbox *inbox, struct letter letter);
void inbox_never_wait(struct inbox *inbox);
void inbox_wake_loop(struct inbox *inbox);

#endif
