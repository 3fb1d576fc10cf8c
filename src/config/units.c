#include "av2mqtt/config/units.h"

#include "av2mqtt/base/memory.h"
#include "av2mqtt/base/text.h"

#include <string.h>

/* The classes that AV equipment has use for. */
static const struct {
    const char *device_class, *units;
} CLASSES[] = {
    {"battery", "%"},
    {"current", "A, mA"},
    {"distance", "km, m, cm, mm, mi, nmi, yd, ft, in"},
    {"duration", "d, h, min, s, ms, μs, µs"},
    {"energy", "J, kJ, MJ, GJ, mWh, Wh, kWh, MWh, GWh, TWh, cal, kcal, Mcal, Gcal"},
    {"frequency", "Hz, kHz, MHz, GHz"},
    {"humidity", "%"},
    {"illuminance", "lx"},
    {"power", "mW, W, kW, MW, GW, TW"},
    {"signal_strength", "dB, dBm"},
    {"sound_pressure", "dB, dBA"},
    {"temperature", "°C, °F, K"},
    {"voltage", "V, mV, μV, µV, kV, MV"},
};

static bool is_listed(const char *unit, const char *list)
{
    for (size_t length; *list; list += length + strspn(list + length, ", ")) {
        length = strcspn(list, ",");
        if (strlen(unit) == length && strncmp(unit, list, length) == 0)
            return true;
    }
    return false;
}

void units_check(const struct property *property, struct problems *problems)
{
    for (int i = 0; i < COUNT(CLASSES) && property->kind == KIND_NUMBER; i++)
        if (text_same(CLASSES[i].device_class, property->device_class) &&
            !(property->unit && is_listed(property->unit, CLASSES[i].units)))
            problem_warn(problems, property->origin,
                         "with device_class \"%s\", Home Assistant needs the unit of %s to be one of: %s",
                         property->device_class, property->name, CLASSES[i].units);
}
