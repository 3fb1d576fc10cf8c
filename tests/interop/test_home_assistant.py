"""Real Home Assistant, Mosquitto and the binary. Only the devices are simulated."""

import json
import re

import pytest

from harness import ROOT, device, free_port, wait_until
from harness.home_assistant import EXAMPLES, HomeAssistant, check_device_classes, enabled_entities, expect_all_available

PYTHON = ROOT / ".interop/home-assistant/bin/python"
# Labels that would break a careless template, and a device of every other profile.
AWKWARD = 'properties = { input = { labels = (("DVD", "\\"Bühne\\" {{ 1 }} \\\\ \'x\'")); only = ["DVD", "CD"]; }; };'
OTHERS = [
    device(name.split("-")[0], name, "simulator") for name in ("epson", "benq", "lg-tv", "extron-sis", "kramer-2000")
]
OTHERS += [device("amp", "denon", "amp", AWKWARD), device("side-screen", "samsung-mdc", "simulator")]
OTHERS += [device("deaf", "ledsync820c", "simulator", "feedback = false;")]

# A missing speed-up for HTTP, and a race inside Home Assistant whenever discovery loads two platforms at once.
NOT_OURS = re.compile("WARNING (aiohttp_fast_zlib|homeassistant.helpers.frame .* async_forward_entry_setups )")


class PinnedHomeAssistant(HomeAssistant):
    def __init__(self, site):
        super().__init__(site, free_port(), NOT_OURS)
        site.write("ha/configuration.yaml", "automation: !include automations.yaml\n")

    def start(self, automations="[]"):
        self.site.write("ha/automations.yaml", automations)
        script = ROOT / "tests/interop/run_home_assistant.py"
        self.launch(PYTHON, script, self.site.folder / "ha", self.port, self.site.port)


@pytest.fixture
def hall(site):
    """config/hall.conf and the other profiles, with Home Assistant not yet started."""
    site.scaler, site.wall, site.amp = (
        site.simulate(*pair) for pair in [("vp724", "scaler"), ("ledsync820c", "wall"), ("denon", "amp")]
    )
    site.configure_hall(*OTHERS)
    site.running = site.gateway()
    site.client().expect("av/gateway/availability", "online")
    return PinnedHomeAssistant(site)


def test_entities_appear_work_and_log_nothing(site, hall):
    hall.start()
    entities = enabled_entities(site)
    expect_all_available(hall, entities)
    assert set(hall.states()) == entities
    assert set(re.findall(r"entity: ([\w.]+)", (EXAMPLES / "dashboard.yaml").read_text())) < entities
    assert not {"number.vp724_timing_h_total", "switch.vp724_pip", "button.vp724_factory_reset_confirm"} & entities
    assert hall.states()["select.vp724_input"]["attributes"]["friendly_name"] == "Hall scaler Input"
    linked = "{{ device_attr(device_attr('select.wall_input', 'via_device_id'), 'name') }}"
    assert hall.render(linked) == "av2mqtt gateway"

    hall.call("select.select_option", "select.vp724_input", option="Laptop")
    hall.call("number.set_value", "number.vp724_brightness", value=33)
    hall.call("switch.turn_on", "switch.vp724_freeze")
    hall.call("button.press", "button.vp724_key_auto_image")
    hall.call("number.set_value", "number.amp_volume", value=40.5)
    hall.expect("number.amp_volume", "40.5")
    site.scaler.wait_for("rx Y 0 21")
    assert site.scaler.writes() == [r"Y 3 0 2\r", r"Y 1 16 33\r", r"Y 6 1 1\r", r"Y 0 21\r"]
    hall.expect("switch.vp724_freeze", "on")
    hall.call("scene.turn_on", "scene.gateway_scene_show")
    hall.expect("sensor.gateway_scene", "show")
    hall.expect("sensor.wall_window", "1024x576+0+0")
    assert site.wall.state()["input"] == "DVI"
    awkward = "\"Bühne\" {{ 1 }} \\ 'x'"
    hall.call("select.select_option", "select.amp_input", option=awkward)
    hall.expect("select.amp_input", awkward)

    site.scaler.control("volume 7")
    hall.expect("number.vp724_volume", "7")
    # A value outside `only`, and codes that the profiles lack.
    for simulator, line, entity in [
        (site.scaler, "input TV", "select.vp724_input"),
        (site.scaler, "code volume 99", "number.vp724_volume"),
        (site.scaler, "code mute 9", "switch.vp724_mute"),
        (site.wall, "code input 99", "select.wall_input"),
        (site.wall, "code signal 5", "binary_sensor.wall_signal"),
    ]:
        simulator.control(line)
        hall.expect(entity, "unknown")
    hall.expect("sensor.gateway_scene", "unknown")
    hall.check_log()


def test_entities_follow_faults_restarts_and_renames(site, hall):
    other = site.configure(
        device("beamer", "epson", "simulator"), rest='gateway = { name = "foyer"; };', name="foyer.conf"
    )
    site.gateway(config=other)
    hall.start()
    hall.expect("select.vp724_input", "Lectern")
    site.scaler.stop()
    hall.expect("select.vp724_input", "unavailable")
    assert hall.state("button.vp724_power_on") == "unknown"
    site.simulate("vp724", "scaler")
    hall.expect("select.vp724_input", "Lectern")

    site.running.kill()
    hall.expect("select.wall_input", "unavailable")
    site.config.write_text(site.config.read_text().replace('"side-screen"', '"lobby"'))
    site.gateway()
    hall.expect("switch.lobby_power", "on")
    wait_until(lambda: not [entity for entity in hall.states() if "side_screen" in entity], "the old entities to go")
    wait_until(lambda: hall.render("{{ device_id('side-screen') }}") == "None", "the old device to go")
    entities = enabled_entities(site)
    assert "switch.beamer_power" in entities
    expect_all_available(hall, entities)
    hall.check_log()

    hall.runs[-1].stop()
    hall.start()
    expect_all_available(hall, entities)
    hall.check_log()
    site.broker.stop()
    hall.expect("select.wall_input", "unavailable")
    site.start_broker()
    expect_all_available(hall, entities)
    assert set(hall.states()) == entities
    hall.call("select.select_option", "select.wall_input", option="V3")
    hall.expect("select.wall_input", "V3")


def test_the_example_automations_fire(site, hall):
    hall.start((EXAMPLES / "automations.yaml").read_text())
    hall.expect("select.vp724_input", "Lectern")
    hall.expect("binary_sensor.wall_signal", "on")
    # A show that is started elsewhere changes the input too, and must not be started again for it.
    client = site.client()
    assert client.ask("av/gateway/set/scene", value="show")["status"] == "ok"
    hall.expect("sensor.gateway_scene", "show")
    site.scaler.control("input VGA1")
    hall.expect("select.vp724_input", "Lectern")
    hall.expect("sensor.gateway_scene", "unknown")
    assert client.history("av/gateway/set/scene") == []

    site.scaler.control("input DVI")
    hall.expect("sensor.gateway_scene", "show")
    site.wall.control("signal OFF")
    client.ask("av/vp724/set/volume", value="loud")

    def fired():
        return [
            s
            for entity, s in hall.states().items()
            if entity.startswith("automation.") and s["attributes"]["last_triggered"]
        ]

    wait_until(lambda: len(fired()) == 3, "all three automations")
    hall.check_log()


def test_failures_health_limits_and_a_silent_standby(site):
    amp, tv = site.simulate("denon", "amp"), site.simulate("lg-tv", "tv", "--standby", "silent", "--set", "power OFF")
    label = "\"Bühne\" {{ 1 }} \\ 'x'"
    site.configure(
        device("amp", "denon", "amp", 'label = "Receiver"; properties = { volume = { min = 10.5; max = 60; }; };'),
        device("tv", "lg-tv", "tv", 'label = "Foyer TV"; silent_standby = true; timeout_ms = 1000;', patient=False),
        rest=f'scenes = ({{ name = "cd"; label = {json.dumps(label, ensure_ascii=False)}; '
        'steps = ({ amp = { input = "CD"; }; }); });',
    )
    site.gateway()
    client, home = site.client(), PinnedHomeAssistant(site)
    home.start()
    expect_all_available(home, enabled_entities(site))

    def attributes(entity):
        return home.states()[entity]["attributes"]

    assert attributes("switch.tv_power")["friendly_name"] == "Foyer TV"
    home.expect("sensor.tv_power_state", "standby")
    home.expect("switch.tv_power", "off")
    home.call("switch.turn_on", "switch.tv_power")
    home.expect("sensor.tv_power_state", "on")
    assert tv.state()["power"] == "ON"

    assert (attributes("number.amp_volume")["min"], attributes("number.amp_volume")["max"]) == (10.5, 60)
    for level, state in [("70", "unknown"), ("60", "60"), ("10", "unknown"), ("10.5", "10.5")]:
        amp.control(f"volume {level}")
        home.expect("number.amp_volume", state)
        wait_until(lambda level=level: attributes("number.amp_volume")["device_value"] == float(level), level)

    assert home.state("event.amp_failure") == home.state("sensor.amp_last_failure") == "unknown"
    amp.control("option ignore-sets 1")
    home.call("scene.turn_on", "scene.gateway_scene_cd")
    home.expect(
        "sensor.gateway_last_failure",
        f"Scene {label}: setting Input to CD on Receiver failed: the device holds input = Phono",
    )
    assert attributes("event.gateway_failure")["event_type"] == "mismatch"
    message = client.ask("av/amp/set/volume", value=80)["message"]
    assert message == "Receiver: setting Volume failed: the configuration limits volume to: 10.5 to 60"
    home.expect("sensor.amp_last_failure", message)
    failed_at = home.state("event.amp_failure")
    assert (attributes("event.amp_failure")["event_type"], attributes("event.amp_failure")["message"]) == (
        "refused",
        message,
    )
    client.set("amp", "volume", 20)
    home.call("scene.turn_on", "scene.gateway_scene_cd")
    home.expect("sensor.gateway_current_scene", label)
    assert (home.state("event.amp_failure"), home.state("sensor.amp_last_failure")) == (failed_at, message)

    client.publish("av/amp/result", json.dumps({"status": "timeout", "message": "é" * 300}))
    home.expect("sensor.amp_last_failure", "é" * 254 + "…")

    home.expect("sensor.amp_health_reconnects", "0")
    amp.stop()
    home.expect("switch.amp_power", "unavailable")
    wait_until(lambda: home.state("sensor.amp_health_last_error") not in ("unknown", "unavailable"), "the port's error")
    site.simulate("denon", "amp")
    home.expect("sensor.amp_health_reconnects", "1")
    home.check_log()


def test_it_accepts_the_listed_device_classes():
    check_device_classes(PYTHON)
