/* The pre-pass and the readers behind it, with each input both as a configuration and as a profile. */
#include "av2mqtt/drivers/driver.h"
#include "av2mqtt/sim/simulator.h"
#include "fuzz/fuzz.h"

static void exchange(struct simulator *simulator, struct session *session, struct request request, time_us at)
{
    const struct driver *driver = session->device->profile->driver;
    struct plan plan = {0};
    struct buffer out = {0};
    driver->plan(session, &request, &plan);
    for (int i = 0; i < plan.count; i++)
        simulator_receive(simulator, plan.frames[i].bytes, plan.frames[i].length, at);
    simulator_run(simulator, at + from_ms(900), &out);
    for (size_t i = 0; i < out.length; i++)
        driver->feed(session, &request, (uint8_t)out.data[i]);
    buffer_free(&out);
}

/* The driver against the simulator, for the first few properties. */
static void converse(struct simulator *simulator, const struct device_settings *device)
{
    const struct profile *profile = device->profile;
    struct session session;
    if (profile->driver != &text_driver && profile->driver != &binary_driver)
        return;
    session_start(&session, device);
    if (profile->logs_in)
        exchange(simulator, &session, (struct request){.kind = REQUEST_LOGIN}, 0);
    for (int i = 0; i < profile->property_count && i < 4; i++) {
        const struct property *property = &profile->properties[i];
        if (property->get)
            exchange(simulator, &session, (struct request){.kind = REQUEST_READ, .property = i},
                     from_ms(1000 + 2000 * i));
        if (property->set && property->writable)
            exchange(simulator, &session,
                     (struct request){.kind = REQUEST_WRITE,
                                      .property = i,
                                      .value = value_of(property->choice_count ? 0 : property->minimum)},
                     from_ms(2000 + 2000 * i));
    }
    session_end(&session);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    settings_free(load_bytes((const char *)data, size));
    put_test_file("p.conf", (const char *)data, size);
    struct settings *settings = load_text("devices = ({ name = \"d\"; profile = \"p.conf\"; port = \"simulator\"; });");
    require(settings || *last_problems());
    if (settings) {
        /* What passes the check must be safe to use. */
        struct simulator *simulator = simulator_new((struct sim_observer){0});
        struct buffer out = {0};
        simulator_add(simulator, settings->devices);
        simulator_connect(simulator, 0);
        simulator_receive(simulator, (const uint8_t *)"Y 4 0\rzzapjxxxxy", 16, 0);
        converse(simulator, settings->devices);
        simulator_run(simulator, from_ms(15000), &out);
        simulator_free(simulator);
        buffer_free(&out);
    }
    settings_free(settings);
    return 0;
}
