/* Turns set and get messages into commands, or into the result that says why not. */
#include "av2mqtt/base/hint.h"
#include "av2mqtt/base/text.h"
#include "av2mqtt/bridge/internal.h"

#include <stdlib.h>
#include <string.h>

/* Listed in one result. */
enum { MISTAKES_MAX = 16 };

/* One message on its way to a command. */
struct request {
    struct bridge *bridge;
    int device;
    struct caller *caller;
    struct payload payload;
    enum status status; /* of the first mistake */
    struct buffer error;
    json_t *mistakes;
    time_us now;
};

static struct request begin(struct bridge *bridge, int device, const struct message *message, time_us now)
{
    struct request request = {.bridge = bridge,
                              .device = device,
                              .caller = caller_new(message, now),
                              .status = STATUS_OK,
                              .mistakes = json_object(),
                              .now = now};
    if (!payload_read(message, &request.payload, &request.error))
        request.status = STATUS_INVALID;
    request.caller->id = json_incref(request.payload.id);
    return request;
}

/* A get takes any payload within the limit, and looks only for an id. */
static struct request begin_get(struct bridge *bridge, int device, const struct message *message, time_us now)
{
    struct request request = begin(bridge, device, message, now);
    if (message->length <= PAYLOAD_MAX) {
        request.status = STATUS_OK;
        buffer_clear(&request.error);
    }
    return request;
}

/* Takes over the text in `error`. */
static void note_mistake(struct request *request, const char *property, enum status status, struct buffer *error)
{
    if (request->status == STATUS_OK) {
        request->status = status;
        buffer_add_text(&request->error, buffer_text(error));
    }
    if (property && json_object_size(request->mistakes) < MISTAKES_MAX)
        json_object_set_new(request->mistakes, property, result_outcome(status, buffer_text(error)));
    buffer_free(error);
}

static void reject(struct request *request, const char *why)
{
    struct buffer error = {0};
    buffer_add_text(&error, why);
    note_mistake(request, NULL, STATUS_INVALID, &error);
}

/* Frees the request. Gives its caller if all is well, else answers that caller and gives NULL. */
static struct caller *end(struct request *request)
{
    bool failed = request->status != STATUS_OK;
    if (failed)
        result_send(request->bridge, request->device, request->caller, request->status, buffer_text(&request->error),
                    json_incref(request->mistakes), request->now);
    json_decref(request->mistakes);
    payload_free(&request->payload);
    buffer_free(&request->error);
    return failed ? NULL : request->caller;
}

static void submit(struct request *request, const struct change *changes, int count, bool whole_device)
{
    struct caller *caller = end(request);
    if (!caller)
        return;
    struct command *command = command_new(changes, count);
    command->caller = caller;
    command->whole_device = whole_device;
    engine_submit(request->bridge->engine, request->device, command, request->now);
}

static const struct device_settings *device_of(const struct request *request)
{
    return &request->bridge->settings->devices[request->device];
}

static int find_property(struct request *request, const char *name)
{
    struct buffer error = {0};
    int property = profile_require(device_of(request)->profile, name, &error);
    if (property == NO_INDEX)
        note_mistake(request, name, STATUS_INVALID, &error);
    return property;
}

static bool translate(const struct request *request, const struct mapping *mapping, struct change *change)
{
    char *word = payload_word(&request->payload);
    bool found = false;
    for (int i = 0; mapping && i < mapping->value_count && !found; i++) {
        const char *listed = mapping->values[i].payload;
        found = text_same_letters(request->payload.text, listed) || (word && text_same_letters(word, listed));
        *change = mapping->values[i].change;
    }
    free(word);
    return found;
}

/* From `json` if it is given, else from the whole payload. */
static void read_change(struct request *request, int property, json_t *json, const struct mapping *mapping,
                        struct change *change)
{
    const struct device_settings *device = device_of(request);
    struct buffer error = {0};
    bool parsed = true;
    if (!device->profile->properties[property].writable)
        *change = change_to(property, 0);
    else if (json)
        parsed = json_to_change(device, property, json, change, &error);
    else if (!translate(request, mapping, change))
        parsed = payload_to_change(device, property, &request->payload, change, &error);
    for (int i = 0; !parsed && mapping && i < mapping->value_count; i++)
        buffer_printf(&error, ", %s", mapping->values[i].payload);
    enum status status = parsed ? spelling_permit(device, change, &error) : STATUS_INVALID;
    if (status != STATUS_OK)
        note_mistake(request, device->profile->properties[property].name, status, &error);
    buffer_free(&error);
}

void commands_set(struct bridge *bridge, int device, const char *name, const struct mapping *mapping,
                  const struct message *message, time_us now)
{
    struct request request = begin(bridge, device, message, now);
    struct change change = {0};
    int property = request.status == STATUS_OK ? find_property(&request, name) : NO_INDEX;
    if (property != NO_INDEX)
        read_change(&request, property, NULL, mapping, &change);
    submit(&request, &change, 1, false);
}

static bool require_object(struct request *request, const char *example)
{
    if (request->status != STATUS_OK || json_object_size(request->payload.json))
        return request->status == STATUS_OK;
    const struct buffer *json_error = &request->payload.json_error;
    char *why = text_format("%s%sthis topic takes a JSON object such as %s", buffer_text(json_error),
                            json_error->length ? "; " : "", example);
    reject(request, why);
    free(why);
    return false;
}

void commands_set_many(struct bridge *bridge, int device, const struct message *message, time_us now)
{
    struct request request = begin(bridge, device, message, now);
    /* JSON keys are unique, so there is at most one change for each property. */
    struct change *changes = memory_new((size_t)device_of(&request)->profile->property_count * sizeof *changes);
    int count = 0;
    const char *name;
    json_t *value;
    if (require_object(&request, "{\"input\": \"DVI\"}")) {
        json_object_foreach(request.payload.json, name, value)
        {
            if (json_object_size(request.mistakes) == MISTAKES_MAX)
                break;
            int property = find_property(&request, name);
            if (property != NO_INDEX)
                read_change(&request, property, value, NULL, &changes[count++]);
        }
    }
    submit(&request, changes, count, false);
    free(changes);
}

void commands_get(struct bridge *bridge, int device, const char *name, const struct message *message, time_us now)
{
    struct request request = begin_get(bridge, device, message, now);
    const struct device_settings *settings = device_of(&request);
    struct change *reads = memory_new((size_t)settings->profile->property_count * sizeof *reads);
    int count = 0, only = *name ? find_property(&request, name) : NO_INDEX;
    for (int i = 0; i < settings->profile->property_count; i++)
        if ((*name ? i == only : !settings->profile->properties[i].derived) && device_has_state(settings, i))
            reads[count++] = (struct change){.property = i, .operation = OPERATION_READ};
    if (!count)
        reject(&request, settings->feedback ? "the property can only be set, not read"
                                            : "the device has feedback = false, so it cannot be read");
    submit(&request, reads, count, !*name);
    free(reads);
}

static void reject_gateway_property(struct request *request, const char *name, bool is_set)
{
    struct buffer error = {0};
    struct hint hint = {.given = name};
    hint_offer(&hint, "scene");
    if (is_set)
        hint_offer(&hint, "reload");
    hint_finish(&hint, "property", &error);
    note_mistake(request, name, STATUS_INVALID, &error);
}

static int find_scene(struct request *request, char *name)
{
    struct buffer error = {0};
    int scene = settings_find_scene(request->bridge->settings, name ? name : request->payload.text, &error);
    if (scene == NO_INDEX)
        note_mistake(request, "scene", STATUS_INVALID, &error);
    free(name);
    return scene;
}

void commands_set_gateway(struct bridge *bridge, const char *name, const struct message *message, time_us now)
{
    struct request request = begin(bridge, NO_INDEX, message, now);
    json_t *inner = NULL;
    int scene = NO_INDEX;
    if (!*name && require_object(&request, "{\"scene\": \"show\"}")) {
        if (json_object_size(request.payload.json) > 1)
            reject(&request, "the gateway takes one of scene and reload at a time");
        name = json_object_iter_key(json_object_iter(request.payload.json));
        inner = json_object_get(request.payload.json, name);
    }
    if (request.status == STATUS_OK && text_same(name, "scene"))
        scene = find_scene(&request, inner ? json_scalar_text(inner) : payload_word(&request.payload));
    else if (request.status == STATUS_OK && !text_same(name, "reload"))
        reject_gateway_property(&request, name, true);
    struct caller *caller = end(&request);
    if (caller && scene != NO_INDEX)
        engine_start_scene(bridge->engine, scene, caller, now);
    else if (caller)
        reload_request(bridge, caller, now);
}

void commands_get_gateway(struct bridge *bridge, const char *name, const struct message *message, time_us now)
{
    struct request request = begin_get(bridge, NO_INDEX, message, now);
    if (*name && !text_same(name, "scene"))
        reject_gateway_property(&request, name, false);
    struct caller *caller = end(&request);
    if (!caller)
        return;
    int scene = engine_current_scene(bridge->engine);
    tree_mark_value(bridge, NO_INDEX, 0);
    result_send(bridge, NO_INDEX, caller, STATUS_OK, NULL,
                json_pack("{s{ss ss?}}", "scene", "status", "ok", "value",
                          scene == NO_INDEX ? NULL : bridge->settings->scenes[scene].name),
                now);
}
