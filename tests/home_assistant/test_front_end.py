"""The newest Home Assistant in Chromium, with Mosquitto and the binary. Only the devices are simulated."""

import json

from harness import device, wait_until
from harness.home_assistant import (
    check_device_classes,
    discovered,
    enabled_entities,
    every_shipped_profile,
    expect_all_available,
)

# Like querySelectorAll, but through shadow roots.
QUERY = """var query = (root, name) => [...root.querySelectorAll("*")].flatMap((each) =>
    each.localName == name ? [each] : each.shadowRoot ? query(each.shadowRoot, name) : [])"""


def row(kind, name):
    return f'hui-{kind}-entity-row:has-text("{name}")'


def test_the_sample_dashboard_works_the_hall_and_shows_a_failure(site, home):
    scaler, wall = site.simulate("vp724", "scaler", "--warm-up-ms", 5000), site.simulate("ledsync820c", "wall")
    site.configure_hall()
    site.gateway()
    home.start()
    expect_all_available(home, enabled_entities(site))
    client, page = site.client(), home.open("av-hall/hall")

    def shows(kind, name, text):
        page("waitForSelector", f"{row(kind, name)} >> text={text}")

    def pick(present, wanted):
        page("click", f"{row('select', present)} ha-select")
        page("click", f'ha-dropdown-item:has-text("{wanted}")')

    page("click", f"{row('scene', 'All off')} >> text=Activate")
    shows("sensor", "Now", "All off")
    shows("sensor", "Power state", "standby")
    page("click", f"{row('scene', 'Show')} >> text=Activate")
    shows("sensor", "Power state", "warming")
    page("waitForSelector", "text=None on record")
    home.screenshot("dashboard-warming")
    shows("sensor", "Now", "Show")
    shows("sensor", "Window", "1024x576+0+0")
    assert client.history("av/gateway/set/scene") == ["off", "show"]

    since = len(scaler.lines)
    page("click", f"{row('toggle', 'Freeze')} ha-switch")
    home.expect("switch.vp724_freeze", "on")
    page("press", f"{row('number', 'Volume')} [role=slider]", "ArrowRight")
    home.expect("number.vp724_volume", "17")
    assert scaler.writes(since) == [r"Y 6 1 1\r", r"Y 1 34 17\r"]
    page("press", f"{row('number', 'Brightness')} [role=slider]", "ArrowLeft")
    wall.wait_for("set brightness 5")

    scaler.control("option ignore-sets 1")
    pick("Laptop", "Lectern")
    failure = "Hall scaler: setting Input to Lectern failed: the device holds input = Laptop"
    page("waitForSelector", f"hui-markdown-card >> text={failure}")
    # The front end shows what was picked for a moment, and then the state again.
    page("waitForSelector", f"{row('select', 'Lectern')} ha-picker-field >> text=Laptop")
    home.screenshot("dashboard-failure")
    page("click", 'ha-sidebar ha-list-item-button:has-text("Notifications")')
    page("waitForSelector", f"notification-drawer >> text={failure}")
    home.screenshot("notification")

    home.visit("config/devices/device/" + home.render("{{ device_id('switch.vp724_power') }}"))
    page("waitForSelector", f"ha-logbook >> text={failure}")
    home.screenshot("scaler-page")
    # Everything for daily use lies above the settings, and within the window.
    page("waitForSelector", 'ha-device-entities-card:has-text("Power state")')
    cards = "query(document, 'ha-device-entities-card').filter((card) => /Controls|Sensors/.test(card.header))"
    fit = f"(cards => cards.length == 2 && cards.every((card) => card.getBoundingClientRect().bottom < 900))({cards})"
    page("waitForFunction", f"{QUERY}; {fit}")

    # Without the blueprint, the switch alone answers to the device's name.
    answer = json.loads(home.request("conversation/process", {"text": "turn off the hall scaler"}))
    assert answer["response"]["response_type"] == "action_done", answer
    home.expect("sensor.vp724_power_state", "standby")
    home.check_log()


def test_every_entity_of_every_shipped_profile_is_accepted(site, home):
    site.configure(*every_shipped_profile())
    site.gateway()
    site.client().expect("av/gateway/availability", "online")
    entities = discovered(site)
    home.start()
    page = home.open("config/devices/dashboard")
    page("waitForSelector", "text=av2mqtt gateway")
    expect_all_available(home, enabled_entities(site))
    # Home Assistant tries the state and the templates only of entities that are enabled.
    enable = {"type": "config/entity_registry/update", "disabled_by": None}
    home.send(*({**enable, "entity_id": entity} for entity in set(entities) - enabled_entities(site)))
    page("goto", "about:blank")
    home.runs[-1].stop()
    home.start()
    expect_all_available(home, entities)
    wait_until(lambda: home.state("sensor.vp724_health_round_trip").isdigit(), "a round trip in whole milliseconds")
    assert home.state("sensor.vp724_health_line_use").isdigit()
    home.check_log()
    check_device_classes(*home.python)


def test_a_healthy_device_adds_nothing_to_the_recorder(site, home):
    site.configure(device("amp", "denon", "simulator"))
    site.gateway()
    home.start()
    expect_all_available(home, entities := enabled_entities(site))
    client = site.client()
    client.ask("av/amp/get")
    home.expect("switch.amp_mute", "off")

    def last_updates():
        return {entity: state["last_updated"] for entity, state in home.states().items() if entity in entities}

    before, since = last_updates(), len(client.messages)
    wait_until(lambda: client.ask("av/amp/get") and len(set(client.history("av/amp/health", since))) > 2, "health")
    client.set("amp", "mute", "ON")
    home.expect("switch.amp_mute", "on")
    assert [entity for entity, time in last_updates().items() if time != before[entity]] == ["switch.amp_mute"]
