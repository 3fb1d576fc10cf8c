#include "av2mqtt/engine/agenda.h"

#include "av2mqtt/base/memory.h"
#include "av2mqtt/engine/gets.h"
#include "av2mqtt/engine/poll_plan.h"

#include <stdlib.h>

struct agenda {
    const struct parts *parts;
    struct write *write;
    struct poll_plan *polls;
    struct task writing, asking;
    bool wants_greeting;
};

struct wish {
    enum { WISH_NOTHING, WISH_WRITE, WISH_RAW, WISH_GREET, WISH_READ, WISH_CONTINUE } kind;
    int property;
};

struct wishes {
    struct wish by_turn[TURN_COUNT];
};

struct agenda *agenda_new(const struct parts *parts, struct write *write)
{
    struct agenda *agenda = memory_new(sizeof *agenda);
    *agenda = (struct agenda){.parts = parts, .write = write, .polls = poll_plan_new(parts)};
    return agenda;
}

void agenda_free(struct agenda *agenda)
{
    poll_plan_free(agenda->polls);
    free(agenda);
}

bool agenda_has_joined(const struct agenda *agenda)
{
    return poll_plan_has_joined(agenda->polls);
}

void agenda_want_greeting(struct agenda *agenda, bool wanted)
{
    agenda->wants_greeting = wanted && agenda->parts->subject->profile->greets;
}

void agenda_interrupt(struct agenda *agenda)
{
    agenda->writing.continues = agenda->asking.continues = false;
}

static struct wish read_of(int property)
{
    return (struct wish){property == NO_INDEX ? WISH_NOTHING : WISH_READ, property};
}

/* A raw request is how one finds out why a device does not answer, so it goes to one that is away too. */
static struct command *next_raw(const struct agenda *agenda)
{
    const struct parts *parts = agenda->parts;
    bool is_away = condition_is_away(parts->condition);
    if (write_is_under_way(agenda->write) || !(is_away || condition_rules(parts->condition)->commands == ADMIT_ALL))
        return NULL;
    struct command *command = queue_next_command(parts->queue, NULL);
    while (command && command->kind != COMMAND_RAW && (is_away || command->kind == COMMAND_GET_ALL))
        command = queue_next_command(parts->queue, command);
    return command && command->kind == COMMAND_RAW ? command : NULL;
}

/* While commands wait for a device to answer, what it is asked meanwhile is part of their work. */
static bool holds_commands(const struct parts *parts)
{
    return condition_rules(parts->condition)->commands != ADMIT_ALL && queue_next_command(parts->queue, NULL);
}

static void add_probe(const struct agenda *agenda, struct wishes *wishes, time_us now, time_us *wake_at)
{
    const struct parts *parts = agenda->parts;
    /* A read-back under way does the asking. */
    if (write_is_under_way(agenda->write) || !has_come(condition_next_probe_at(parts->condition), now, wake_at))
        return;
    bool is_silent =
        condition_of(parts->condition) == CONDITION_ABSENT || condition_rules(parts->condition)->silence_is_off;
    enum turn turn = is_silent ? TURN_SEARCH : TURN_POLL;
    if (holds_commands(parts) && !wishes->by_turn[TURN_COMMAND].kind)
        turn = is_silent ? TURN_WATCH : TURN_COMMAND;
    bool greets = agenda->wants_greeting && condition_is_away(parts->condition);
    wishes->by_turn[turn] = greets ? (struct wish){.kind = WISH_GREET} : read_of(poll_plan_probe(agenda->polls));
}

static void add_polls(const struct agenda *agenda, struct wishes *wishes, time_us now, time_us *wake_at)
{
    struct due_polls due = poll_plan_due(agenda->polls, now, wake_at);
    wishes->by_turn[TURN_WATCH] = read_of(due.watched);
    wishes->by_turn[TURN_POLL] = read_of(due.routine);
    if (holds_commands(agenda->parts) && !wishes->by_turn[TURN_COMMAND].kind)
        wishes->by_turn[TURN_COMMAND] = read_of(due.watched == NO_INDEX ? due.routine : due.watched);
}

static void add_gets(const struct agenda *agenda, struct wishes *wishes)
{
    bool is_for_all = false;
    struct wish get = read_of(gets_next(agenda->parts, &is_for_all)), *command = &wishes->by_turn[TURN_COMMAND];
    if (!get.kind)
        return;
    if (!is_for_all) {
        *command = command->kind ? *command : get;
        return;
    }
    /* A get of everything does the polls' work too, but takes seconds, which a failover does not have. */
    struct wish watched = wishes->by_turn[TURN_WATCH];
    bool is_watchers_turn = watched.kind && watched.property != agenda->asking.request.property &&
                            !condition_misses(agenda->parts->condition);
    wishes->by_turn[TURN_POLL] = get;
    if (!command->kind && !write_is_under_way(agenda->write))
        *command = is_watchers_turn ? watched : get;
}

static struct wishes wishes_of(const struct agenda *agenda, time_us now, time_us *wake_at)
{
    const struct parts *parts = agenda->parts;
    const struct condition_rules *rules = condition_rules(parts->condition);
    struct wishes wishes = {0};
    struct wish *command = &wishes.by_turn[TURN_COMMAND];
    if (!has_come(condition_rests_until(parts->condition), now, wake_at))
        return wishes;
    if (next_raw(agenda))
        command->kind = WISH_RAW;
    else if (write_wants_line(agenda->write, now, wake_at))
        command->kind = WISH_WRITE;
    if (parts->subject->is_stopping)
        return wishes;

    bool is_free = !write_is_under_way(agenda->write);
    if (agenda->asking.continues) {
        if (!command->kind && queue_next_command(parts->queue, NULL))
            command->kind = WISH_CONTINUE;
        else if (agenda->asking.turn != TURN_COMMAND || !command->kind)
            wishes.by_turn[agenda->asking.turn].kind = WISH_CONTINUE;
    } else if (parts->subject->settings->is_examined && is_free && !queue_next_write(parts->queue, NULL)) {
        *command = read_of(gets_next(parts, &(bool){false}));
        command->kind = command->kind && agenda->wants_greeting ? WISH_GREET : command->kind;
    } else if (is_free && agenda->wants_greeting && rules->polls) {
        wishes.by_turn[TURN_CHECK].kind = WISH_GREET;
    } else if (is_free && condition_is_in_doubt(parts->condition, now)) {
        wishes.by_turn[TURN_CHECK] = read_of(parts->subject->profile->probe);
    } else if (parts->subject->settings->feedback) {
        (rules->polls ? add_polls : add_probe)(agenda, &wishes, now, wake_at);
        if (rules->commands == ADMIT_ALL)
            add_gets(agenda, &wishes);
    }
    return wishes;
}

unsigned agenda_turns(const struct agenda *agenda, time_us now, time_us *wake_at)
{
    struct wishes wishes = wishes_of(agenda, now, wake_at);
    unsigned turns = 0;
    for (unsigned turn = 0; turn < TURN_COUNT; turn++)
        turns |= (wishes.by_turn[turn].kind ? 1U : 0U) << turn;
    return turns;
}

static struct task *take_write(struct agenda *agenda, time_us now)
{
    struct request request;
    struct task *task = &agenda->writing;
    if (!write_next_request(agenda->write, &request, now))
        return NULL;
    /* Half of a value from before the write is of no use. */
    if (request.kind != REQUEST_READ && agenda->asking.request.kind == REQUEST_READ)
        agenda->asking.continues = false;
    if (!task->continues || request.kind != REQUEST_READ || request.property != task->request.property)
        *task = (struct task){.request = request, .purpose = FOR_WRITE, .turn = TURN_COMMAND, .asked_at = now};
    return task;
}

struct task *agenda_take(struct agenda *agenda, enum turn turn, time_us now)
{
    struct wish wish = wishes_of(agenda, now, &(time_us){NEVER}).by_turn[turn];
    struct task *task = &agenda->asking;
    if (wish.kind == WISH_WRITE)
        return take_write(agenda, now);
    if (wish.kind == WISH_CONTINUE)
        return task;
    *task = (struct task){.request.kind = REQUEST_GREET, .turn = turn, .asked_at = now};
    if (wish.kind == WISH_RAW) {
        task->purpose = FOR_RAW;
        task->raw = next_raw(agenda);
        task->raw->items->is_written = true;
    } else if (wish.kind == WISH_READ) {
        task->request = (struct request){.kind = REQUEST_READ,
                                         .property = wish.property,
                                         .value = readings_of(agenda->parts->readings, wish.property)->value};
        poll_plan_note_asked(agenda->polls, wish.property);
    }
    return task;
}
