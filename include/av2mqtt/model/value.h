/* Values that a device holds, and changes that a user asks for. */
#ifndef AV2MQTT_MODEL_VALUE_H
#define AV2MQTT_MODEL_VALUE_H

#include "av2mqtt/model/profile.h"

enum { VALUE_TEXT_SIZE = 64 };

/* fields[0] is a number in steps, or the index of a choice. A group uses one field for each of its own. */
struct value {
    bool known;
    int32_t fields[FIELDS_MAX];
    char text[VALUE_TEXT_SIZE];
};

enum operation { OPERATION_SET, OPERATION_TOGGLE, OPERATION_BY, OPERATION_READ };

struct change {
    int property;
    enum operation operation;
    unsigned given; /* a bit for each of `fields` that is set */
    int32_t fields[FIELDS_MAX];
};

struct value value_of(int32_t number);
/* What a number from the device means: unknown if it is outside the range or the choices. */
struct value value_from_wire(const struct property *property, int32_t number);
struct value value_from_text(const char *bytes, size_t length);
bool value_equal(const struct value *a, const struct value *b);
/* Steps as users see them, without the binary rounding error of a step such as 0.1. */
double value_scaled(const struct property *property, int32_t steps);
struct change change_to(int property, int32_t number);
/* Whether the change sets fields outright, and `value` has them all. */
bool change_is_met(const struct change *change, const struct value *value);
/* Likewise, but a level that the device has rounded counts too. */
bool change_is_near(const struct profile *profile, const struct change *change, const struct value *value);
/* The change as one to its target (see profile_target). */
struct change change_widen(const struct profile *profile, const struct change *change);

#endif
