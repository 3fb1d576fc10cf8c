#include "av2mqtt/hub/calls.h"

#include "av2mqtt/base/hint.h"
#include "av2mqtt/base/text.h"

#include <stdlib.h>

/* Listed in one result. */
enum { MISTAKES_MAX = 16 };

/* One call while it is being checked. */
struct call_check {
    const struct recipients *to;
    const struct call *call;
    const struct device_settings *device; /* NULL for the gateway */
    struct payload payload;
    enum status status; /* of the first mistake */
    struct buffer error, asked;
    json_t *mistakes;
    time_us now;
};

static void word_what_was_asked(struct call_check *check, const char *property)
{
    int index = check->device && property ? profile_find(check->device->profile, property) : NO_INDEX;
    if (index != NO_INDEX)
        buffer_printf(&check->asked, "%s %s", check->call->verb == VERB_GET ? "reading" : "setting",
                      check->device->properties[index].label);
    else
        buffer_add_text(&check->asked, check->call->verb == VERB_RAW  ? "a raw request"
                                       : text_same(property, "scene") ? "starting a scene"
                                                                      : "a command");
}

/* Takes over the text in `error`. `property` may be NULL. */
static void note_mistake(struct call_check *check, const char *property, enum status status, struct buffer *error)
{
    if (check->status == STATUS_OK) {
        check->status = status;
        buffer_add_text(&check->error, buffer_text(error));
        word_what_was_asked(check, property ? property : check->call->property);
    }
    if (property && json_object_size(check->mistakes) < MISTAKES_MAX)
        json_object_set_new(check->mistakes, property, summary_outcome(status, buffer_text(error)));
    buffer_free(error);
}

static void reject(struct call_check *check, enum status status, const char *why)
{
    struct buffer error = {0};
    buffer_add_text(&error, why);
    note_mistake(check, NULL, status, &error);
}

/* Gives the call's caller if all is well, else answers it and gives NULL. */
static struct caller *admit(struct call_check *check)
{
    struct caller *caller = caller_new(check->to->results, check->call, check->now);
    caller->id = check->payload.id ? memory_text(check->payload.id) : NULL;
    if (check->status == STATUS_OK)
        return caller;
    results_send(caller, check->call->device,
                 summary_of(check->status, check->asked.data, check->error.data, json_incref(check->mistakes)),
                 check->now);
    return NULL;
}

static void submit(struct call_check *check, struct command *command)
{
    command->sender = admit(check);
    command->done = results_of_command;
    if (command->sender)
        engine_submit(check->to->engine, check->call->device, command, check->now);
    else
        command_free(command);
}

static int find_property(struct call_check *check, const char *name)
{
    struct buffer error = {0};
    int property = profile_require(check->device->profile, name, &error);
    if (property == NO_INDEX)
        note_mistake(check, name, STATUS_INVALID, &error);
    return property;
}

static bool translate(const struct call_check *check, struct change *change)
{
    const struct mapping *mapping = check->call->mapping;
    char *word = payload_word(&check->payload);
    bool found = false;
    for (int i = 0; mapping && i < mapping->value_count && !found; i++) {
        const char *listed = mapping->values[i].payload;
        found = text_same_letters(check->payload.text, listed) || (word && text_same_letters(word, listed));
        *change = mapping->values[i].change;
    }
    free(word);
    return found;
}

/* From `json` if it is given, else from the whole payload. */
static enum status parse_change(const struct call_check *check, int property, json_t *json, struct change *change,
                                struct buffer *error)
{
    const struct call *call = check->call;
    bool parsed = true;
    if (!check->device->profile->properties[property].writable)
        *change = change_to(property, 0);
    else if (json)
        parsed = json_to_change(check->device, property, json, change, error);
    else if (!translate(check, change))
        parsed = payload_to_change(check->device, property, &check->payload, change, error);
    for (int i = 0; !parsed && call->mapping && i < call->mapping->value_count; i++)
        buffer_printf(error, ", %s", call->mapping->values[i].payload);
    if (parsed && call->may_set && !call->may_set(call->token, check->device, change)) {
        buffer_printf(error, "this caller may not set %s", check->device->profile->properties[property].name);
        return STATUS_REFUSED;
    }
    return parsed ? spelling_permit(check->device, change, error) : STATUS_INVALID;
}

static bool read_change(struct call_check *check, const char *name, json_t *json, struct change *change)
{
    struct buffer error = {0};
    int property = find_property(check, name);
    enum status status = property == NO_INDEX ? STATUS_OK : parse_change(check, property, json, change, &error);
    if (status != STATUS_OK)
        note_mistake(check, name, status, &error);
    buffer_free(&error);
    return property != NO_INDEX;
}

static bool require_object(struct call_check *check, const char *example)
{
    if (json_object_size(check->payload.json))
        return true;
    const struct buffer *json_error = &check->payload.json_error;
    char *why = text_format("%s%sthis topic takes a JSON object such as %s", buffer_text(json_error),
                            json_error->length ? "; " : "", example);
    reject(check, STATUS_INVALID, why);
    free(why);
    return false;
}

static void set(struct call_check *check)
{
    /* JSON keys are unique, so there is at most one change for each property. */
    struct change *changes =
        memory_new((size_t)(*check->call->property ? 1 : check->device->profile->property_count) * sizeof *changes);
    int count = 0;
    const char *name;
    json_t *value;
    if (*check->call->property) {
        count = read_change(check, check->call->property, NULL, changes);
    } else if (require_object(check, "{\"input\": \"DVI\"}")) {
        json_object_foreach(check->payload.json, name, value)
        {
            if (json_object_size(check->mistakes) < MISTAKES_MAX)
                count += read_change(check, name, value, &changes[count]);
        }
    }
    submit(check, command_new(COMMAND_SET, changes, count));
    free(changes);
}

static void get(struct call_check *check)
{
    const struct device_settings *device = check->device;
    const char *name = check->call->property;
    struct change *reads = memory_new((size_t)device->profile->property_count * sizeof *reads);
    int count = 0, only = *name ? find_property(check, name) : NO_INDEX;
    for (int i = 0; i < device->profile->property_count; i++)
        if ((*name ? i == only : !device->profile->properties[i].derived) && device_has_state(device, i))
            reads[count++] = (struct change){.property = i, .operation = OPERATION_READ};
    if (!count)
        reject(check, STATUS_INVALID,
               device->feedback ? "the property can only be set, not read"
                                : "the device has feedback = false, so it cannot be read");
    submit(check, command_new(*name ? COMMAND_GET : COMMAND_GET_ALL, reads, count));
    free(reads);
}

static void send_raw(struct call_check *check)
{
    struct command *command = command_new(COMMAND_RAW, &(struct change){0}, 1);
    struct buffer error = {0};
    if (!check->device)
        reject(check, STATUS_INVALID, "the gateway has no port; send a raw request to a device");
    else if (!check->device->allow_raw)
        reject(check, STATUS_REFUSED, "raw requests need allow_raw = true in the device's configuration");
    else if (!payload_to_bytes(&check->payload, &command->raw, &error))
        note_mistake(check, NULL, STATUS_INVALID, &error);
    submit(check, command);
}

static void reject_gateway_property(struct call_check *check, const char *name)
{
    struct buffer error = {0};
    struct hint hint = {.given = name};
    hint_offer(&hint, "scene");
    if (check->call->verb == VERB_SET)
        hint_offer(&hint, "reload");
    hint_finish(&hint, "property", &error);
    note_mistake(check, name, STATUS_INVALID, &error);
}

static int find_scene(struct call_check *check, char *name)
{
    struct buffer error = {0};
    int scene = settings_find_scene(check->to->settings, name ? name : check->payload.text, &error);
    if (scene == NO_INDEX)
        note_mistake(check, "scene", STATUS_INVALID, &error);
    free(name);
    return scene;
}

static void set_gateway(struct call_check *check)
{
    const struct call *call = check->call;
    const char *name = call->property;
    json_t *inner = NULL;
    int scene = NO_INDEX;
    if (!*name && require_object(check, "{\"scene\": \"show\"}")) {
        if (json_object_size(check->payload.json) > 1)
            reject(check, STATUS_INVALID, "the gateway takes one of scene and reload at a time");
        name = json_object_iter_key(json_object_iter(check->payload.json));
        inner = json_object_get(check->payload.json, name);
    }
    if (check->status == STATUS_OK && text_same(name, "scene"))
        scene = find_scene(check, inner ? json_scalar_text(inner) : payload_word(&check->payload));
    else if (check->status == STATUS_OK && !text_same(name, "reload"))
        reject_gateway_property(check, name);
    if (check->status == STATUS_OK && call->may_set &&
        !call->may_set(call->token, NULL,
                       &(struct change){.property = scene == NO_INDEX ? GATEWAY_RELOAD : GATEWAY_SCENE}))
        reject(check, STATUS_REFUSED,
               scene == NO_INDEX ? "this caller may not reload" : "this caller may not start scenes");
    struct caller *caller = admit(check);
    if (caller && scene != NO_INDEX)
        automation_start_scene(check->to->automation, scene, caller, check->now);
    else if (caller)
        reloads_request(check->to->reloads, caller, check->now);
}

static void get_gateway(struct call_check *check)
{
    if (*check->call->property && !text_same(check->call->property, "scene"))
        reject_gateway_property(check, check->call->property);
    struct caller *caller = admit(check);
    if (!caller)
        return;
    int scene = automation_current_scene(check->to->automation);
    audience_tell(&check->to->audience, (struct news){.kind = NEWS_VALUE, .device = NO_INDEX}, NULL);
    json_t *properties = json_pack("{s{ss ss?}}", "scene", "status", "ok", "value",
                                   scene == NO_INDEX ? NULL : check->to->settings->scenes[scene].name);
    results_send(caller, NO_INDEX, summary_of(STATUS_OK, "", NULL, properties), check->now);
}

void calls_take(const struct recipients *recipients, const struct call *call, time_us now)
{
    struct call_check check = {.to = recipients,
                               .call = call,
                               .device = call->device == NO_INDEX ? NULL : &recipients->settings->devices[call->device],
                               .status = STATUS_OK,
                               .mistakes = json_object(),
                               .now = now};
    struct buffer error = {0};
    /* A get takes any payload within the limit, and looks only for an id. */
    if (!payload_read(call->payload, call->length, &check.payload, &error) &&
        (call->verb != VERB_GET || call->length > PAYLOAD_MAX))
        note_mistake(&check, NULL, STATUS_INVALID, &error);
    if (call->is_late)
        reject(&check, STATUS_CANCELLED, "it was held up on its way from the broker; nothing was sent");
    if (check.status != STATUS_OK)
        admit(&check);
    else if (call->verb == VERB_RAW)
        send_raw(&check);
    else if (call->verb == VERB_GET)
        (check.device ? get : get_gateway)(&check);
    else
        (check.device ? set : set_gateway)(&check);
    json_decref(check.mistakes);
    payload_free(&check.payload);
    buffer_free(&check.error);
    buffer_free(&check.asked);
    buffer_free(&error);
}
