/* MQTT topics and filters, and which of them are the gateway's own. */
#ifndef AV2MQTT_MODEL_TOPIC_H
#define AV2MQTT_MODEL_TOPIC_H

#include "av2mqtt/model/settings.h"

enum { TOPIC_MAX = 1024 };

/* Why the text is no valid topic (or filter, with `wildcards`), or NULL if it is one. */
const char *topic_problem(const char *topic, bool wildcards);
/* NULL after the last level. */
const char *topic_next_level(const char *level);
/* Whether some topic matches both filters. With a plain topic as one of them, this is MQTT's matching. */
bool topic_overlaps(const char *a, const char *b);
/* The narrowest filter that covers both. The caller frees it. */
char *topic_cover(const char *a, const char *b);

/* BASE/NAME/REST, where NAME is one of our devices or the gateway. */
struct own_topic {
    int device; /* NO_INDEX for the gateway */
    const char *rest;
};

bool topic_split(const struct settings *settings, const char *topic, struct own_topic *own);
/* For `set` or `set/x` with the verb "set": "" or "x". Otherwise NULL. */
const char *topic_after(const char *rest, const char *verb);
/* Whether the gateway publishes this topic below its base topic. */
bool topic_is_own_output(const struct settings *settings, const char *topic);
/* Whether the filter takes in one of the standard command topics. */
bool topic_overlaps_commands(const struct settings *settings, const char *filter);

#endif
