#include "av2mqtt/engine/subject.h"

#include "av2mqtt/base/memory.h"
#include "av2mqtt/base/text.h"

#include <stdlib.h>

const struct property *subject_property(const struct subject *subject, int property)
{
    return &subject->profile->properties[property];
}

void subject_tell(const struct subject *subject, struct engine_event event)
{
    event.device = subject->index;
    subject->listener.event(subject->listener.context, &event);
}

void subject_note_error(struct subject *subject, const char *error)
{
    if (text_same(subject->health.last_error, error))
        return;
    free(subject->health.last_error);
    subject->health.last_error = memory_text(error);
    subject_tell(subject, (struct engine_event){.kind = ENGINE_HEALTH});
}
