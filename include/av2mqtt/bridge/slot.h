/* One retained topic. While it is in a list, it waits to be published. */
#ifndef AV2MQTT_BRIDGE_SLOT_H
#define AV2MQTT_BRIDGE_SLOT_H

#include "av2mqtt/base/list.h"
#include "av2mqtt/base/time.h"

enum slot_kind {
    SLOT_META,
    SLOT_COMMON_ENTITY,
    SLOT_PROPERTY_ENTITY,
    SLOT_SCENE_ENTITY,
    SLOT_STATE,
    SLOT_MAPPED_STATE,
    SLOT_ALL_STATE,
    SLOT_HEALTH,
    SLOT_AVAILABILITY
};

struct slot {
    struct link link;
    enum slot_kind kind;
    int device; /* NO_INDEX for the gateway */
    int index;  /* a property, mapping, scene or common entity */
    union {
        int choice;       /* of a button */
        int next_mapping; /* of the same property */
    };
    bool is_news; /* a changed value, which a sweep leaves ahead of the results */
    time_us not_before;
};

#endif
