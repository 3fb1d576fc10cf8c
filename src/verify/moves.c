#include "av2mqtt/verify/moves.h"

#include "av2mqtt/base/text.h"
#include "av2mqtt/model/spelling.h"

#include <string.h>

/* Profiles do not say what can lose the picture or the connection, and users write their own; so names have to. */
static const char *const WORDS_OF_THE_PICTURE[] = {
    "area",    "black", "blank",  "blanking", "colorspace", "edid",   "format",  "freeze",     "hdcp",  "input",
    "lamp",    "laser", "lens",   "output",   "pattern",    "preset", "refresh", "resolution", "route", "search",
    "shutter", "sog",   "source", "standard", "sync",       "timing", "wall",    "window",     NULL};
static const char *const WORDS_OF_CONTROL[] = {"address", "baud",  "dhcp",  "id",      "ip",    "lock",
                                               "power",   "reset", "sleep", "standby", "timer", NULL};
/* Of sound, even where the name says whose: output_1_volume. */
static const char *const WORDS_OF_SOUND[] = {"volume", "gain", "bass", "treble", "balance", NULL};
static const char *const WORDS_OF_SPEAKERS[] = {"speaker", "speakers", NULL};

static bool has_word(const char *name, const char *const *words)
{
    for (const char *at = name; *at; at += strspn(at, "_-0123456789")) {
        size_t length = strcspn(at, "_-0123456789");
        for (const char *const *word = words; *word; word++)
            if (strlen(*word) == length && strncmp(at, *word, length) == 0)
                return true;
        at += length;
    }
    return false;
}

static bool is_sound_mute(const struct property *property)
{
    return property->kind == KIND_SWITCH && text_same(property->name, "mute");
}

static const char *objection(const struct profile *profile, int index)
{
    static const char *const mute[] = {"mute", NULL};
    const struct property *property = &profile->properties[index];
    bool is_level_of_sound = property->kind == KIND_NUMBER && has_word(property->name, WORDS_OF_SOUND);
    if (property->wakes || (profile->power_state != NO_INDEX && index == profile->power_switch))
        return "it is the power";
    if (property->guarded)
        return "it is guarded";
    if (property->kind == KIND_ACTION)
        return "it is a key";
    if (property->context || property->output || property->group != NO_INDEX || property->kind == KIND_GROUP ||
        (!is_level_of_sound && has_word(property->name, WORDS_OF_THE_PICTURE)) ||
        (!is_sound_mute(property) && has_word(property->name, mute)))
        return "it could lose the picture";
    if (has_word(property->name, WORDS_OF_CONTROL))
        return "it could lose control of the device";
    if (property->transient && !is_sound_mute(property) && !is_level_of_sound)
        return "it is no setting";
    return property->display == DISPLAY_RARE && property->kind != KIND_NUMBER ? "it is a rare option" : NULL;
}

static bool is_permitted(const struct device_settings *device, int property, int32_t value)
{
    struct change change = change_to(property, value);
    struct buffer error = {0};
    bool permitted = spelling_permit(device, &change, &error) == STATUS_OK;
    buffer_free(&error);
    return permitted;
}

/* Such as "Screen Off" among the levels of an energy saver. */
static bool darkens(const char *option)
{
    return strcasestr(option, " off") || strcasestr(option, "blank") || strcasestr(option, "black");
}

static bool choose_option(const struct device_settings *device, int index, int32_t present, int32_t *target)
{
    const struct property *property = &device->profile->properties[index];
    for (int i = 0; i < 2 * property->choice_count; i++) {
        *target = present + (i % 2 ? -1 : 1) * (i / 2 + 1);
        if (*target >= 0 && *target < property->choice_count && !darkens(property->choices[*target].name) &&
            is_permitted(device, index, *target))
            return true;
    }
    return false;
}

/* Down, which is the quiet way; but not to the minimum, which may be dark or mean off. */
static bool choose_level(const struct device_settings *device, int index, int32_t present, int32_t *target)
{
    const struct property *property = &device->profile->properties[index];
    int32_t step = property->tolerance + 1;
    *target = present - step;
    if (*target > property->minimum && is_permitted(device, index, *target))
        return true;
    *target = present + step;
    return is_permitted(device, index, *target);
}

/* An option that stands for several codes would come back as the first of them. */
static bool can_restore(const struct device_settings *device, int index, int32_t value)
{
    const struct property *property = &device->profile->properties[index];
    return is_permitted(device, index, value) &&
           (property->kind != KIND_SELECT || property->choices[value].reads.count == 1);
}

const char *moves_choose(const struct device_settings *device, int index, const struct value *present, int32_t *target)
{
    const struct property *property = &device->profile->properties[index];
    const char *why = objection(device->profile, index);
    if (why)
        return why;
    if (!present->known)
        return property->readable ? "its value is not known" : "it cannot be read";
    if (!can_restore(device, index, present->fields[0]))
        return "its value could not be put back";
    if ((is_sound_mute(property) && present->fields[0] == SWITCH_ON) ||
        (property->kind != KIND_NUMBER && has_word(property->name, WORDS_OF_SPEAKERS)))
        return "it would let the sound through";
    bool has_target =
        (property->kind == KIND_NUMBER ? choose_level : choose_option)(device, index, present->fields[0], target);
    return has_target ? NULL : "it has no other value to try";
}

bool moves_may_put_back(const struct device_settings *device, int property, int32_t original)
{
    return !objection(device->profile, property) && can_restore(device, property, original);
}
