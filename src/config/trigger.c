/* The triggers section. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/config/tests.h"

#include <stdio.h>

enum { EVERY_DAY = 0x7F };

static int count_of(node *one_or_list)
{
    return !one_or_list ? 0 : config_setting_is_list(one_or_list) ? config_setting_length(one_or_list) : 1;
}

static node *one_of(node *one_or_list, int index)
{
    return config_setting_is_list(one_or_list) ? element(one_or_list, index) : one_or_list;
}

static int read_minute(const struct reader *reader, node *at)
{
    const char *text = read_label(reader, at, "0:00");
    char hours[3], minutes[3];
    int end = 0, minutes_at = 0, hour, minute;
    sscanf(text, "%2[0-9]:%n%2[0-9]%n", hours, &minutes_at, minutes, &end);
    if (end == minutes_at + 2 && !text[end] && text_to_int(hours, 0, 23, &hour) && text_to_int(minutes, 0, 59, &minute))
        return hour * 60 + minute;
    complain(reader, at, "at must be a local time from \"00:00\" to \"23:59\", in quotes");
    return 0;
}

static int read_day(const struct reader *reader, node *at)
{
    static const char *const names[] = {"mon", "tue", "wed", "thu", "fri", "sat", "sun", NULL};
    static const char *const long_names[] = {"monday", "tuesday",  "wednesday", "thursday",
                                             "friday", "saturday", "sunday"};
    for (int i = 0; i < COUNT(long_names); i++)
        if (text_same_name(read_text(reader, at, ""), long_names[i]))
            return i;
    return read_word(reader, at, names, 0);
}

static uint64_t read_time(const struct reader *reader, node *at, struct trigger *trigger)
{
    node *days = member(at, "days");
    trigger->minute = read_minute(reader, member(at, "at"));
    trigger->days = days ? 0 : EVERY_DAY;
    if (days && !count_of(days))
        complain(reader, days, "days is empty, so the trigger could never fire; name a day or leave it out");
    for (int i = 0; i < count_of(days); i++)
        trigger->days |= 1U << read_day(reader, one_of(days, i));
    return hash_number(HASH_START, trigger->minute);
}

static void read_conditions(const struct reader *reader, node *at, struct trigger *trigger)
{
    static const char *const keys[] = {"device", "property", "equals", "above", "below", NULL};
    node *during = member(at, "during"), *when = member(at, "when");
    trigger->during_count = count_of(during);
    if (during && !trigger->during_count)
        complain(reader, during, "during is empty, so the trigger could never fire; name a scene or leave it out");
    trigger->during = arena_array(reader->arena, trigger->during_count, sizeof(int));
    for (int i = 0; i < trigger->during_count; i++)
        trigger->during[i] = read_scene_reference(reader, one_of(during, i));
    trigger->when_count = count_of(when);
    if (when && !trigger->when_count)
        complain(reader, when, "when is empty; add a test or leave it out");
    trigger->when = arena_array(reader->arena, trigger->when_count, sizeof(struct test));
    for (int i = 0; i < trigger->when_count; i++)
        if (read_group(reader, one_of(when, i), keys))
            read_state_test(reader, one_of(when, i), &trigger->when[i]);
}

static void read_trigger(const struct reader *reader, node *at, struct trigger *trigger)
{
    static const char *const message_keys[] = {"topic",  "field", "equals", "above", "below",
                                               "during", "when",  "scene",  NULL};
    static const char *const state_keys[] = {"device", "property", "equals", "above", "below",
                                             "for_ms", "during",   "when",   "scene", NULL};
    static const char *const time_keys[] = {"at", "days", "during", "when", "scene", NULL};
    static const char *const any_keys[] = {"topic",  "field", "device", "property", "equals", "above", "below",
                                           "for_ms", "at",    "days",   "during",   "when",   "scene", NULL};
    node *topic = member(at, "topic"), *device = member(at, "device"), *time = member(at, "at");
    trigger->test.device = NO_INDEX;
    if (!read_group(reader, at, topic ? message_keys : device ? state_keys : time ? time_keys : any_keys))
        return;
    if (topic) {
        trigger->topic = read_input_topic(reader, topic);
        trigger->field = read_label(reader, member(at, "field"), NULL);
        trigger->fingerprint =
            hash_text(read_message_test(reader, at, &trigger->test), trigger->topic ? trigger->topic : "");
        trigger->fingerprint = hash_text(trigger->fingerprint, trigger->field ? trigger->field : "");
    } else if (device) {
        trigger->kind = TRIGGER_STATE;
        trigger->for_ms = read_int(reader, member(at, "for_ms"), 0, DAY_MS, 0);
        trigger->fingerprint = hash_number(read_state_test(reader, at, &trigger->test), trigger->for_ms);
    } else if (time) {
        trigger->kind = TRIGGER_TIME;
        trigger->fingerprint = read_time(reader, at, trigger);
    } else {
        complain(reader, at, "a trigger needs a topic, or a device and a property, or a time in at");
    }
    read_conditions(reader, at, trigger);
    trigger->scene = read_scene_reference(reader, required(reader, at, "scene"));
    if (trigger->scene != NO_INDEX)
        trigger->fingerprint = hash_text(trigger->fingerprint, reader->settings->scenes[trigger->scene].name);
}

void read_triggers(const struct reader *reader, node *list)
{
    struct settings *settings = reader->settings;
    settings->trigger_count = read_list(reader, list);
    settings->triggers = arena_array(reader->arena, settings->trigger_count, sizeof(struct trigger));
    for (int i = 0; i < settings->trigger_count; i++) {
        read_trigger(reader, element(list, i), &settings->triggers[i]);
        if (settings->triggers[i].topic)
            filter_set_add(&settings->trigger_topics, settings->triggers[i].topic, i);
    }
}
