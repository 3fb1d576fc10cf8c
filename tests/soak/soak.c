/* soak FIRST_SEED SEEDS COMMANDS: random commands and faults against the real core, on the fake clock. */
#include "av2mqtt/base/text.h"
#include "soak/drills.h"

#include <stdio.h>

enum { COMMANDS_BETWEEN_CALMS = 1000, CALM_MS = 150 * 1000 };

#define CONFIGURATION(wall_keys)                                                                                       \
    "homeassistant = { enabled = false; }; devices = (" SCALER                                                         \
    ", { name = \"wall\"; profile = \"ledsync820c\"; port = \"/dev/wall\";" wall_keys "},"                             \
    "{ name = \"left\"; profile = \"samsung-mdc\"; port = \"/dev/displays\"; }, { name = \"right\"; profile = "        \
    "\"samsung-mdc\"; port = \"/dev/displays\"; address = 2; },"                                                       \
    "{ name = \"tv\"; profile = \"lg-tv\"; port = \"/dev/tv\"; silent_standby = true; },"                              \
    "{ name = \"beamer\"; profile = \"epson\"; port = \"/dev/beamer\"; });"                                            \
    "scenes = ({ name = \"a\"; steps = ({ vp724 = { power = true; input = \"TV\"; }; wall = { window_x = 9; }; }, { "  \
    "wait_ms = 300; }, { vp724 = { brightness = 127; }; }); },"                                                        \
    "{ name = \"b\"; steps = ({ wall = { brightness = 8; window = \"9x9+9+9\"; }; }); });"

static const char *const DEVICES[] = {"vp724", "wall", "left", "right", "tv", "beamer"};
static const char *const POWERED[] = {"vp724", "left", "right", "beamer", "tv"};
static const char *standby_of[COUNT(POWERED)];
static uint64_t random_state;

/* SplitMix64, so that a seed means the same run on every machine. */
static int below(int limit)
{
    uint64_t mixed = random_state += UINT64_C(0x9E3779B97F4A7C15);
    mixed = (mixed ^ mixed >> 30) * UINT64_C(0xBF58476D1CE4E5B9);
    mixed = (mixed ^ mixed >> 27) * UINT64_C(0x94D049BB133111EB);
    return (int)((mixed ^ mixed >> 31) % (unsigned)limit);
}

static void send_scaler_command(int roll)
{
    int level = below(127), input = below(9), key = 22 + below(6), power = below(5) > 0;
    if (roll < 12)
        soak_send("av/vp724/set/key", "\"code\": #", key, TARGET_KEY, key);
    else if (roll < 32)
        soak_send("av/vp724/set/brightness", "\"value\": #", level, TARGET_BRIGHTNESS, level);
    else if (roll < 38)
        soak_send("av/vp724/set/volume", "\"by\": #", level % 7 - 3, TARGET_VOLUME, ANY_VALUE);
    else if (roll < 44)
        soak_send("av/vp724/set", "\"input\": {\"code\": #}", input, TARGET_INPUT, input);
    else if (roll < 45)
        soak_send("av/vp724/set/power", "\"value\": #", power, TARGET_POWER, power);
    else
        soak_send("av/vp724/set/volume", "\"value\": #", 33 + level, TARGET_NONE, 0);
}

static void send_command(void)
{
    static const char *const gets[] = {"av/vp724/get/contrast", "av/wall/get/window", "av/wall/get/signal",
                                       "av/left/get"};
    int roll = below(100), level = 1 + below(7), number = 1 + below(100);
    if (roll < 47)
        send_scaler_command(roll);
    else if (roll < 62)
        soak_send("av/wall/set/brightness", "\"value\": #", level, TARGET_WALL_LEVEL, level);
    else if (roll < 70)
        soak_send("av/wall/set/window", roll % 2 ? "\"x\": #" : "\"height\": #, \"y\": 255", number * 40, TARGET_WINDOW,
                  ANY_VALUE);
    else if (roll < 73)
        soak_send_power(POWERED[1 + below(COUNT(POWERED) - 1)], below(3) > 0);
    else if (roll < 90)
        soak_send(roll % 2 ? "av/left/set/volume" : "av/right/set/volume", "\"value\": #", number,
                  roll % 2 ? TARGET_LEFT : TARGET_RIGHT, number);
    else if (roll < 98)
        soak_send(gets[roll % COUNT(gets)], "\"x\": #", 0, TARGET_NONE, 0);
    else {
        char *payload = text_format("{\"id\": %d, \"value\": \"%s\"}",
                                    referee_expect("av/gateway/set/scene", TARGET_SCENE, 0), roll % 2 ? "a" : "b");
        rig_send("av/gateway/set/scene", payload);
        free(payload);
    }
}

static void set_option(const char *device, const char *name, int number)
{
    char *control = text_format("%s %d", name, number);
    rig_panel(device, control);
    free(control);
}

static void upset_scaler(void)
{
    static const char *const controls[] = {
        "option save-ms 2000",
        "option save-ms 0",
        "option save-ms 0",
        "option save before",
        "option save after",
        "option warm-up-ms 8000",
        "option refuse 2",
        "option echo on",
        "option echo off",
        "option line-end crlf",
        "option line-end lf",
        "option done late",
        "option done before",
        "option push on",
        "option push as-get",
        "option push off",
        "option error silence",
        "option error range",
        "input AV1",
        "input DVI",
        "power OFF",
        "power ON",
        "power ON",
        "contrast 3",
    };
    rig_panel("vp724", controls[below(COUNT(controls))]);
}

static void set_standby(int index, const char *kind)
{
    char *control = text_format("option standby %s", standby_of[index] = kind);
    rig_panel(POWERED[index], control);
    free(control);
}

static void upset_power(void)
{
    static const char *const standbys[] = {"power-only", "silent", "refuse"};
    static const char *const controls[] = {"mains off",
                                           "mains on",
                                           "mains on",
                                           "mains on",
                                           "option boot-ms 2000",
                                           "option boot-ms 9000",
                                           "option lose-wake 1",
                                           "option lose-wake 3",
                                           "option refuse-reads on",
                                           "option refuse-reads off",
                                           "option refuse-reads off",
                                           "option refuse-reads off",
                                           "option warm-up-ms 5000",
                                           "option cool-down-ms 3000",
                                           "option cool-down-ms 0",
                                           "power OFF",
                                           "power ON",
                                           "power ON"};
    int index = below(COUNT(POWERED));
    if (below(5))
        rig_panel(POWERED[index], controls[below(COUNT(controls))]);
    else
        set_standby(index, standbys[below(COUNT(standbys))]);
}

static void reload(void)
{
    static const char *const files[] = {CONFIGURATION(""), CONFIGURATION("reply_format = \"byte\";"),
                                        CONFIGURATION("label = \"x\";"), "broken"};
    const char *file = files[below(COUNT(files))];
    put_test_file("test.conf", file, strlen(file));
    soak_send("av/gateway/set/reload", "\"value\": #", 0, TARGET_NONE, 0);
}

static void cause_fault(void)
{
    const char *device = DEVICES[below(COUNT(DEVICES))];
    int number = below(560);
    switch (below(19)) {
    case 0:
        rig_plug(device, below(4) > 0);
        break;
    case 1:
        rig_panel(device, below(4) ? "option mute off" : "option mute on");
        break;
    case 2:
        set_option(device, "option drop", 1 + number % 4);
        break;
    case 3:
        set_option(device, "option late-ms", number);
        break;
    case 4:
        set_option(device, "option noise", number % 4);
        break;
    case 5:
        set_option(device, "option ignore-sets", number % 3);
        break;
    case 6:
        set_option(device, "option lag-ms", number % 3 ? 0 : number / 2);
        break;
    case 7:
        set_option(device, "option split-ms", number % 4);
        break;
    case 8:
        rig_line(device)->write_delay = number % 3 ? 0 : from_ms(number % 50 ? 1 + number / 20 : 5000);
        break;
    case 9:
        set_option("wall", number % 2 ? "window_x" : "window_width", 1 + number);
        break;
    case 10:
        if (below(8) == 0)
            reload();
        break;
    case 11:
        if (below(8))
            break;
        rig_connect(false);
        rig_run(number * 10);
        rig_connect(true);
        break;
    case 12:
        if (below(8) == 0)
            soak_restart(CONFIGURATION(""));
        break;
    case 13:
    case 14:
        upset_scaler();
        break;
    default:
        upset_power();
    }
}

static void calm_down(void)
{
    static const char *const cures[] = {"option mute off",      "option drop 0",   "option late-ms 0", "option noise 0",
                                        "option ignore-sets 0", "option lag-ms 0", "option split-ms 0"};
    static const char *const power_cures[] = {"mains on", "option refuse 0", "option refuse-reads off",
                                              "option lose-wake 0", "option cool-down-ms 0"};
    for (int i = 0; i < COUNT(DEVICES); i++) {
        rig_plug(DEVICES[i], true);
        rig_line(DEVICES[i])->write_delay = 0;
        for (int k = 0; k < COUNT(cures); k++)
            rig_panel(DEVICES[i], cures[k]);
    }
    rig_panel("vp724", "option save-ms 0");
    rig_panel("vp724", "option error range");
    for (int i = 0; i < COUNT(POWERED); i++)
        for (int k = 0; k < COUNT(power_cures); k++)
            rig_panel(POWERED[i], power_cures[k]);
    for (int i = 0; i < 3; i++) {
        rig_run(CALM_MS);
        referee_check_progress();
    }
    for (int i = 0; i < COUNT(POWERED); i++) {
        referee_check_power(POWERED[i], standby_of[i]);
        set_standby(i, "power-only");
        rig_panel(POWERED[i], "power ON");
    }
    rig_run(CALM_MS);
    referee_check_calm();
    /* Not on the television, whose silence is standby whatever happened. */
    drill_power(POWERED[below(COUNT(POWERED) - 1)]);
    drill_fader();
    drill_restart(CONFIGURATION(""));
}

static void soak(unsigned seed, int commands)
{
    random_state = seed;
    rig_start(CONFIGURATION(""));
    const char *trace_from = getenv("SOAK_TRACE_FROM");
    int seconds;
    if (trace_from && text_to_int(trace_from, 1, INT32_MAX, &seconds))
        rig.trace_from = from_ms(1000 * (int64_t)seconds);
    referee_start(seed, commands);
    for (int i = 0; i < COUNT(POWERED); i++)
        set_standby(i, "power-only");
    for (int sent = 1, burst = 0; sent <= commands; sent++) {
        send_command();
        if (below(10) == 0)
            cause_fault();
        if (burst)
            burst--;
        else if (below(300) == 0)
            burst = below(700);
        else
            rig_run(below(4) ? below(300) : below(2500));
        referee_check_progress();
        if (sent % COMMANDS_BETWEEN_CALMS == 0 || sent == commands)
            calm_down();
    }
    referee_print_tally();
    rig_stop(NULL);
}

int main(int count, char **words)
{
    int numbers[3];
    for (int i = 0; i < COUNT(numbers); i++) {
        if (count != COUNT(numbers) + 1 || !text_to_int(words[i + 1], 1, INT32_MAX / 2, &numbers[i])) {
            fputs("usage: soak FIRST_SEED SEEDS COMMANDS\n", stderr);
            return 2;
        }
    }
    /* Outside a cmocka test, a failed assertion is silent unless it aborts. */
    setenv("CMOCKA_TEST_ABORT", "1", 1);
    for (int i = 0; i < numbers[1]; i++)
        soak((unsigned)(numbers[0] + i), numbers[2]);
    return 0;
}
