#include "av2mqtt/bridge/routing.h"

#include "av2mqtt/base/text.h"
#include "av2mqtt/bridge/notices.h"
#include "av2mqtt/model/topic.h"

#include <stdlib.h>

static void place(struct hub *hub, struct call call, const struct message *message, time_us now)
{
    call.payload = message->payload;
    call.length = message->length;
    call.is_late = message->late;
    call.token = notices_token(message);
    hub_call(hub, &call, now);
}

static void take_command(struct hub *hub, const struct front_end *from, const struct own_topic *own,
                         const struct message *message, time_us now)
{
    const char *set = topic_after(own->rest, "set"), *get = topic_after(own->rest, "get");
    /* An empty set only clears a retained one. */
    if (get)
        place(hub, (struct call){VERB_GET, own->device, get, .from = from}, message, now);
    else if (message->length && (set || text_same(own->rest, "raw")))
        place(hub, (struct call){set ? VERB_SET : VERB_RAW, own->device, set ? set : "", .from = from}, message, now);
}

void routing_take(struct hub *hub, const struct front_end *from, const struct message *message, time_us now)
{
    const struct settings *settings = hub_settings(hub);
    struct own_topic own;
    if (topic_split(settings, message->topic, &own))
        take_command(hub, from, &own, message, now);
    if (!message->length)
        return;
    struct found_items found = filter_set_find(&settings->mapping_topics, message->topic);
    for (int i = 0; i < found.count; i++) {
        const struct mapping *mapping = &settings->mappings[found.items[i]];
        place(hub,
              (struct call){VERB_SET, mapping->device,
                            settings->devices[mapping->device].profile->properties[mapping->property].name, mapping,
                            .from = from},
              message, now);
    }
    free(found.items);
    found = filter_set_find(&settings->trigger_topics, message->topic);
    if (found.count && !message->late)
        hub_take_message(hub, found.items, found.count, message->payload, message->length, now);
    free(found.items);
}
