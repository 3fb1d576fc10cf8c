#include "av2mqtt/hub/matching.h"

#include "av2mqtt/base/text.h"
#include "av2mqtt/hub/json.h"

#include <stdlib.h>
#include <string.h>

/* A path such as "event.buttons.0". A key that itself has dots is tried first. */
static const json_t *find_field(const json_t *json, const char *path)
{
    while (json && !json_object_get(json, path)) {
        size_t length = strcspn(path, ".");
        char *key = memory_copy(path, length);
        int index;
        json = json_is_array(json) && text_to_int(key, 0, INT32_MAX, &index) ? json_array_get(json, (size_t)index)
                                                                             : json_object_get(json, key);
        free(key);
        if (!path[length])
            return json;
        path += length + 1;
    }
    return json_object_get(json, path);
}

static bool means_the_same(const char *a, const char *b)
{
    double a_number, b_number;
    bool a_truth, b_truth;
    if (text_to_number(a, &a_number) && text_to_number(b, &b_number))
        return a_number == b_number;
    if (text_to_bool(a, &a_truth) && text_to_bool(b, &b_truth))
        return a_truth == b_truth;
    return text_same_letters(a, b);
}

/* What the trigger looks at, or NULL. The caller frees it. */
static char *subject_of(const struct payload *payload, const struct trigger *trigger)
{
    if (!trigger->field)
        return json_is_string(payload->json) ? json_scalar_text(payload->json) : memory_text(payload->text);
    if (!text_same(trigger->field, "id"))
        return json_scalar_text(find_field(payload->json, trigger->field));
    json_t *id = payload->id ? json_loads(payload->id, JSON_DECODE_ANY, NULL) : NULL;
    char *text = json_scalar_text(id);
    json_decref(id);
    return text;
}

static bool equals(const struct payload *payload, const struct trigger *trigger, const char *subject)
{
    const char *wanted = trigger->test.text;
    if (!trigger->field && (!wanted || means_the_same(payload->text, wanted)))
        return true;
    /* Zigbee2MQTT follows each press with an empty action, which is no event. */
    return subject && (wanted ? means_the_same(subject, wanted) : *subject != '\0');
}

int matching_judge(const struct settings *settings, const int *triggers, int count, const char *bytes, size_t length,
                   struct trigger_match *matches)
{
    struct payload payload;
    struct buffer error = {0};
    int judged = 0;
    payload_read(bytes, length, &payload, &error);
    for (int i = 0; i < count && payload.text; i++) {
        const struct trigger *trigger = &settings->triggers[triggers[i]];
        char *subject = subject_of(&payload, trigger);
        double number;
        if (!trigger->test.is_range)
            matches[judged++] = (struct trigger_match){triggers[i], equals(&payload, trigger, subject)};
        else if (subject && text_to_number(subject, &number))
            matches[judged++] = (struct trigger_match){triggers[i], test_is_within(&trigger->test, number)};
        free(subject);
    }
    buffer_free(&error);
    payload_free(&payload);
    return judged;
}
