/* Checks that nothing which the configuration has the gateway publish comes back to it as input. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/config/reader.h"
#include "av2mqtt/model/topic.h"

#include <stdlib.h>

static int first_match(const struct filter_set *filters, const char *topic)
{
    struct found_items found = filter_set_find(filters, topic);
    int first = found.count ? found.items[0] : NO_INDEX;
    free(found.items);
    return first;
}

static const char *fed_input(const struct settings *settings, const char *topic)
{
    int mapping = first_match(&settings->mapping_topics, topic),
        trigger = first_match(&settings->trigger_topics, topic);
    if (mapping != NO_INDEX || trigger != NO_INDEX)
        return mapping != NO_INDEX ? settings->mappings[mapping].topic : settings->triggers[trigger].topic;
    bool is_birth = settings->discovery && text_same(topic_after(topic, settings->discovery_prefix), "status");
    return is_birth || topic_overlaps_commands(settings, topic) ? topic : NULL;
}

/* Whether the topic is fine. */
static bool check_output(const struct reader *reader, node *at, const char *topic)
{
    const struct settings *settings = reader->settings;
    const char *input = fed_input(settings, topic);
    if (input)
        complain(reader, at,
                 "this %s would feed the gateway's own input \"%s\"; choose a topic that no command, mapping or "
                 "trigger listens to",
                 config_setting_name(at), input);
    else if (topic_is_own_output(settings, topic))
        complain(reader, at, "the gateway already publishes here; choose a topic outside %s/", settings->base_topic);
    return !input && !topic_is_own_output(settings, topic);
}

static void check_publication(const struct reader *reader, node *at, const char *topic,
                              const struct filter_set *state_topics)
{
    struct own_topic own;
    if (!check_output(reader, at, topic))
        return;
    if (topic_split(reader->settings, topic, &own))
        complain(reader, at, "this topic is the gateway's own; choose one outside %s/", reader->settings->base_topic);
    else if (first_match(state_topics, topic) != NO_INDEX)
        complain(reader, at, "a mapping publishes its state here; choose another topic");
}

void check_outputs(const struct reader *reader, node *mappings, node *scenes)
{
    const struct settings *settings = reader->settings;
    struct filter_set state_topics = {0};
    for (int i = 0; i < settings->mapping_count; i++) {
        const char *topic = settings->mappings[i].state_topic;
        node *at = member(element(mappings, i), "state_topic");
        if (!topic)
            continue;
        check_output(reader, at, topic);
        if (first_match(&state_topics, topic) == NO_INDEX)
            filter_set_add(&state_topics, topic, i);
        else
            complain(reader, at, "duplicate state_topic; give each mapping its own");
    }
    for (int i = 0; i < settings->scene_count; i++)
        for (int k = 0; k < settings->scenes[i].step_count; k++)
            if (settings->scenes[i].steps[k].publish)
                check_publication(reader,
                                  member(member(element(member(element(scenes, i), "steps"), k), "publish"), "topic"),
                                  settings->scenes[i].steps[k].publish->topic, &state_topics);
    filter_set_free(&state_topics);
}
