#include "av2mqtt/sim/cable.h"

void cable_put(struct cable *cable, struct cable_byte byte)
{
    if (cable->count == CABLE_BYTES_MAX)
        return;
    byte.at = cable->clear_at = later(cable->clear_at, byte.at) + cable->byte_time;
    cable->slots[(cable->first + cable->count++) % CABLE_BYTES_MAX] = byte;
}

time_us cable_byte_end(const struct cable *cable)
{
    return cable->count ? cable->slots[cable->first].at : NEVER;
}

time_us cable_burst_end(const struct cable *cable)
{
    for (unsigned i = 0; i < cable->count; i++)
        if (cable->slots[(cable->first + i) % CABLE_BYTES_MAX].ends_burst || i + 1 == cable->count)
            return cable->slots[(cable->first + i) % CABLE_BYTES_MAX].at;
    return NEVER;
}

struct cable_byte cable_take(struct cable *cable)
{
    struct cable_byte byte = cable->slots[cable->first];
    cable->count--;
    /* A quiet cable stays in its first page of memory. */
    cable->first = cable->count ? (cable->first + 1) % CABLE_BYTES_MAX : 0;
    return byte;
}

void cable_withdraw(struct cable *cable, int sender, time_us now)
{
    unsigned kept = 0;
    cable->clear_at = earlier(cable->clear_at, now);
    for (unsigned i = 0; i < cable->count; i++) {
        struct cable_byte byte = cable->slots[(cable->first + i) % CABLE_BYTES_MAX];
        if (byte.sender == sender && byte.at > now)
            continue;
        cable->slots[(cable->first + kept++) % CABLE_BYTES_MAX] = byte;
        cable->clear_at = later(cable->clear_at, byte.at);
    }
    cable->count = kept;
}

void cable_clear(struct cable *cable)
{
    cable->first = cable->count = 0;
    cable->clear_at = 0;
}
