/* Which topics are the gateway's own. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/model/topic.h"

#include <stdlib.h>
#include <string.h>

bool topic_split(const struct settings *settings, const char *topic, struct own_topic *own)
{
    const char *name = topic_after(topic, settings->base_topic);
    own->rest = name ? topic_next_level(name) : NULL;
    if (!own->rest)
        return false;
    char *copy = memory_copy(name, strcspn(name, "/"));
    own->device = settings_find_device(settings, copy, NULL);
    bool ours = own->device != NO_INDEX || text_same(copy, settings->gateway);
    free(copy);
    return ours;
}

bool topic_is_own_output(const struct settings *settings, const char *topic)
{
    static const char *const outputs[] = {"state", "availability", "result", "meta", "health"};
    struct own_topic own;
    if (!topic_split(settings, topic, &own))
        return false;
    for (int i = 0; i < COUNT(outputs); i++)
        if (topic_after(own.rest, outputs[i]))
            return true;
    return false;
}

bool topic_overlaps_commands(const struct settings *settings, const char *filter)
{
    struct buffer commands = {0};
    buffer_printf(&commands, "%s/#", settings->base_topic);
    bool is_below_base = topic_overlaps(filter, commands.data), overlaps = false;
    for (int i = NO_INDEX; is_below_base && i < settings->device_count && !overlaps; i++) {
        for (int is_get = 0; is_get < 2; is_get++) {
            buffer_clear(&commands);
            buffer_printf(&commands, "%s/%s/%s/#", settings->base_topic, settings_name_of(settings, i),
                          is_get ? "get" : "set");
            overlaps |= topic_overlaps(filter, commands.data);
        }
    }
    buffer_free(&commands);
    return overlaps;
}
