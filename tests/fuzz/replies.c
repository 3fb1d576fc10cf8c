/* Device replies, through the Kramer, LedSync, text and binary drivers. The first byte picks the profile. */
#include "av2mqtt/base/text.h"
#include "av2mqtt/drivers/driver.h"
#include "fuzz/fuzz.h"

enum { PROFILES_MAX = 256, NEXT_REQUEST = 0xFE, PAUSE = 0xFD };

static const char PASSWORD[] = "hunter2";

static void check_report(const struct profile *profile, const struct report *report)
{
    const struct property *property = &profile->properties[report->property];
    int32_t number = report->value.fields[0];
    if (!report->value.known)
        return;
    if (property->kind == KIND_TEXT)
        require(utf8_valid(report->value.text, strlen(report->value.text)));
    else if (property->kind == KIND_NUMBER)
        require(number >= property->minimum && number <= property->maximum);
    else
        require(number >= 0 && number < property->choice_count);
}

static struct request choose(const struct profile *profile, uint8_t choice)
{
    int index = choice / 2 % (profile->property_count - (profile->power_state != NO_INDEX));
    const struct property *property = &profile->properties[index];
    if (profile->logs_in && choice >= 0xF0)
        return (struct request){.kind = REQUEST_LOGIN};
    if (property->kind == KIND_GROUP || (profile->greets && choice == 0xEF))
        return (struct request){.kind = REQUEST_GREET};
    if (property->has_steps && choice >= 0x80)
        return (struct request){.kind = REQUEST_STEP, .property = index, .value = value_of(choice % 2 ? 1 : -1)};
    bool reads = property->get && (choice % 2 || !property->set);
    return (struct request){
        .kind = reads ? REQUEST_READ : REQUEST_WRITE, .property = index, .value = value_of(property->minimum)};
}

/* Each profile, and each that has a login once more with a password. */
static int load_all(struct settings **loaded)
{
    int count = 0;
    for (const struct shipped_profile *shipped = shipped_profiles; shipped->name; shipped++) {
        for (int has_password = 0; has_password < 2 && count < PROFILES_MAX; has_password++) {
            struct settings *settings = loaded[count++] =
                config_for_profile(shipped->name, (struct profile_shape){.address = NO_INDEX, .lan = true},
                                   read_test_file, &(struct problems){0});
            settings->devices->username = has_password ? "av" : NULL;
            settings->devices->password = has_password ? PASSWORD : NULL;
            if (!settings->devices->profile->password_max)
                break;
        }
    }
    return count;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct settings *loaded[PROFILES_MAX];
    static int count;
    if (!count)
        count = load_all(loaded);
    if (!size || !count)
        return 0;
    const struct device_settings *device = loaded[data[0] % count]->devices;
    const struct driver *driver = device->profile->driver;
    struct session session;
    struct request request = {0};
    struct plan plan = {0};
    session_start(&session, device);
    for (size_t i = 1; i < size; i++) {
        struct answer answer = {.verdict = VERDICT_CONTINUE};
        if (data[i] == NEXT_REQUEST && i + 1 < size)
            request = choose(device->profile, data[++i]);
        else if (data[i] == PAUSE && driver->pause && plan.expects_reply && (session.input_length || plan.patience_ms))
            answer = driver->pause(&session, &request);
        else
            answer = driver->feed(&session, plan.expects_reply ? &request : NULL, data[i]);
        require(text_is_plain(answer.raw) && !(device->password && strstr(answer.raw, PASSWORD)));
        for (int k = 0; k < answer.report_count; k++)
            check_report(device->profile, &answer.reports[k]);
        if (answer.verdict >= VERDICT_ACK && answer.verdict <= VERDICT_GARBLED)
            plan = (struct plan){0};
        if (answer.verdict == VERDICT_CONTINUE)
            driver->plan(&session, &request, &plan);
    }
    session_end(&session);
    return 0;
}
