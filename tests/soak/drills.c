#include "soak/drills.h"

#include "av2mqtt/base/text.h"

enum { COOLED_MS = 200 * 1000 };

void soak_send(const char *topic, const char *form, int number, enum target target, int on_wire)
{
    int before = (int)strcspn(form, "#");
    char *payload = text_format("{\"id\": %d, %.*s%d%s}", referee_expect(topic, target, on_wire), before, form, number,
                                form + before + 1);
    rig_send(topic, payload);
    free(payload);
}

void soak_send_power(const char *device, bool on)
{
    char *topic = text_format("av/%s/set/power", device);
    soak_send(topic, "\"value\": #", on, text_same(device, "vp724") ? TARGET_POWER : TARGET_OTHER_POWER, on);
    free(topic);
}

void soak_restart(const char *configuration)
{
    json_object_set_new(rig.retained, "av/gateway/availability", json_string("offline"));
    rig_restart(configuration);
    referee_forget();
}

static void expect_power(const char *promise, const char *device, bool on, int within_ms)
{
    soak_send_power(device, on);
    rig_run(within_ms);
    if (!text_same(referee_last_status(), "ok") || !text_same(rig_held(device, "power"), on ? "ON" : "OFF"))
        referee_broken(promise, device);
}

void drill_power(const char *device)
{
    rig_panel(device, "option standby silent");
    expect_power("an acknowledged OFF is ok", device, false, 5000);
    rig_run(COOLED_MS);
    referee_check_retained("silent standby is online", device, "availability", "online");
    rig_panel(device, "option lose-wake 1");
    expect_power("a lost power-on is repeated", device, true, 20000);

    rig_panel(device, "option boot-ms 2000");
    rig_panel(device, "mains off");
    rig_run(COOLED_MS);
    rig_panel(device, "mains on");
    expect_power("it ends up on after the mains", device, true, 20000);

    rig_run(COOLED_MS);
    rig_panel(device, "option standby refuse");
    rig_panel(device, "power OFF");
    rig_run(15000);
    referee_check_retained("refused reads become None", device, "state/power", "None");
    rig_panel(device, "option standby power-only");
    expect_power("a refusing device can be switched on", device, true, 20000);
}

void drill_fader(void)
{
    for (int tick = 0; tick < 150; tick++) {
        soak_send("av/left/set/volume", "\"value\": #", 1 + tick % 100, TARGET_LEFT, 1 + tick % 100);
        if (tick == 50)
            soak_send("av/right/set/volume", "\"value\": #", 0, TARGET_RIGHT, 0);
        rig_run(20);
    }
    if (!text_same(rig_held("right", "volume"), "0"))
        referee_broken("no command starves", "behind a fader on the same line");
    rig_run(5000);
    rig_panel("right", "volume 50");
}

void drill_restart(const char *configuration)
{
    rig_run(60000);
    rig_panel("vp724", "power OFF");
    rig_panel("wall", "option mute on");
    rig_run(1500);
    soak_restart(configuration);
    rig_await("av/gateway/availability", "online");
    referee_check_retained("a dead device is not online after a restart", "wall", "availability", "offline");
    referee_check_retained("values stand after a restart", "vp724", "state/bass", rig_held("vp724", "bass"));
    rig_panel("wall", "option mute off");
    rig_panel("vp724", "power ON");
    rig_run(60000);
}
