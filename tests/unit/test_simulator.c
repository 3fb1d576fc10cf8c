/* The simulators' power behaviours and faults, driven with literal bytes. */
#include "av2mqtt/sim/simulator.h"
#include "support/testing.h"

static struct {
    struct settings *settings;
    struct simulator *simulator;
    time_us now;
    struct buffer heard;
} bench;

static int stop(void **state)
{
    (void)state;
    if (bench.simulator)
        simulator_free(bench.simulator);
    settings_free(bench.settings);
    buffer_free(&bench.heard);
    memset(&bench, 0, sizeof bench);
    return 0;
}

static void start_with(const char *configuration)
{
    stop(NULL);
    bench.settings = load_text(configuration);
    assert_string_equal(last_problems(), "");
    bench.simulator = simulator_new((struct sim_observer){0});
    for (int i = 0; i < bench.settings->device_count; i++)
        simulator_add(bench.simulator, &bench.settings->devices[i]);
}

#define START(profile) start_with("devices = ({ name = \"d\"; profile = \"" profile "\"; port = \"/dev/x\"; });")

static void control(const char *line)
{
    struct buffer error = {0};
    if (!simulator_control(bench.simulator, line, bench.now, &error))
        fail_msg("%s: %s", line, error.data);
}

static const char *wait_ms(int milliseconds)
{
    buffer_clear(&bench.heard);
    simulator_run(bench.simulator, bench.now += from_ms(milliseconds), &bench.heard);
    return buffer_text(&bench.heard);
}

/* Takes 100 ms. */
static const char *ask(const char *request)
{
    simulator_receive(bench.simulator, (const uint8_t *)request, strlen(request), bench.now);
    return wait_ms(100);
}

#define assert_answers(request, reply) assert_string_equal(ask(request), reply)

TEST(the_mains_brings_it_back_in_standby)
{
    START("epson");
    control("option boot-ms 1000");
    control("option late-ms 500");
    assert_answers("PWR?\r", "");
    control("mains off");
    assert_string_equal(wait_ms(1000), "");
    assert_answers("PWR ON\r", "");
    assert_int_equal(simulator_value(bench.simulator, 0, 0, bench.now).fields[0], SWITCH_OFF);
    control("mains on");
    assert_answers("PWR ON\r", "");
    wait_ms(900);
    assert_answers("PWR?\r", "PWR=00\r:");
}

TEST(warming_cooling_and_forced_codes)
{
    START("epson");
    control("option cool-down-ms 1000");
    control("option warm-up-ms 1000");
    assert_answers("PWR OFF\r", ":");
    assert_answers("PWR?\r", "PWR=03\r:");
    assert_answers("PWR ON\r", "");
    control("option cooling silent");
    assert_answers("PWR?\r", "");
    wait_ms(1000);
    assert_answers("PWR?\r", "PWR=00\r:");
    assert_answers("PWR ON\r", ":");
    assert_answers("PWR?\r", "PWR=02\r:");
    wait_ms(1000);
    assert_answers("PWR?\r", "PWR=01\r:");
    control("code power 05");
    assert_answers("PWR?\r", "PWR=05\r:");
}

TEST(kinds_of_standby)
{
    START("lg-tv");
    control("option standby silent");
    control("option lose-wake 1");
    assert_answers("ka 01 00\r", "a 01 OK00x");
    assert_answers("ka 01 00\r", "");
    assert_answers("ka 01 01\r", "");
    assert_answers("ka 01 01\r", "a 01 OK01x");
    START("vp724");
    control("option standby refuse");
    control("option lose-wake 1");
    control("power OFF");
    assert_answers("Y 7 0\r", "ERR 7\r");
    assert_answers("Y 4 0\r", "ERR 7\r");
    assert_answers("Y 0 2\r", "");
    assert_answers("Y 6 0 1\r", "Z 6 0 1\r>Done\r");
    assert_answers("Y 7 0\r", "Z 7 0 1\r>");
}

TEST(refused_and_lacking_properties)
{
    START("epson");
    control("refuse volume");
    control("lack input");
    control("volume 12");
    assert_answers("VOL?\r", "ERR\r:");
    assert_answers("VOL 24\r", "ERR\r:");
    assert_answers("SOURCE?\r", "");
    control("restore volume");
    assert_answers("VOL?\r", "VOL=12\r:");
    control("option refuse-reads on");
    assert_answers("PWR?\r", "ERR\r:");
    assert_answers("VOL 24\r", ":");
}

TEST(a_key_lags_like_a_set)
{
    START("vp724");
    control("option lag-ms 300");
    ask("Y 0 10\r");
    assert_answers("Y 4 0\r", "Z 4 0 0\r>");
    wait_ms(200);
    assert_answers("Y 4 0\r", "Z 4 0 2\r>");
}

TEST(a_line_holds_255_devices)
{
    struct buffer text = {0};
    for (int i = 1; i <= 255; i++)
        buffer_printf(&text, "%s{ name = \"d%d\"; profile = \"lg-tv\"; port = \"/dev/x\"; address = %d; }",
                      i == 1 ? "devices = (" : ",", i, i);
    buffer_add_text(&text, ");");
    start_with(text.data);
    buffer_free(&text);
    assert_answers("kf ff 07\r", "f ff OK07x");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_mains_brings_it_back_in_standby),
        cmocka_unit_test(warming_cooling_and_forced_codes),
        cmocka_unit_test(kinds_of_standby),
        cmocka_unit_test(refused_and_lacking_properties),
        cmocka_unit_test(a_key_lags_like_a_set),
        cmocka_unit_test(a_line_holds_255_devices),
    };
    return cmocka_run_group_tests(tests, NULL, stop);
}
