"""One run through Mosquitto for each file in config/profiles, on each of its ports. The simulator is played from the
profile, so this shows that the profile works in the whole program; its bytes are judged by tests/captures."""

import json
import re
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import ROOT, device, free_port

PROFILES = {path.stem: path.read_text() for path in sorted((ROOT / "config/profiles").glob("*.conf"))}
BAUD = 115200
# A key may undo what was set before it, and a scaler has too many settings for a short run.
KINDS = ("switch", "select", "number")
PROPERTIES_TRIED = 10


def says(profile, words):
    text = re.sub(r"^\s*#.*", "", PROFILES[profile], flags=re.M)
    base = re.search(r'\bextends = "(.*?)"', text)
    return words in text or bool(base and says(base[1], words))


def start_devices(site, profile):
    """Simulators by the name of their device: on a serial port, and on the LAN without and with a password."""
    simulators, blocks = {}, []
    # Only the gap keeps apart requests that have no end.
    quick = f"baud = {BAUD};" + ("" if says(profile, 'request_end = ""') else "gap_ms = 0;")
    if not says(profile, 'cabling = "LAN only'):
        simulators["serial"] = site.simulate(profile, "serial", "--baud", BAUD)
        blocks.append(device("serial", profile, "serial", quick))
    logins = {"lan": {}} if says(profile, "lan = {") else {}
    if says(profile, "login = ("):
        logins["login"] = {"username": "av", "password": "secret"}
    for name, login in logins.items():
        port = free_port()
        switches = [word for key, text in login.items() for word in (f"--{key}", text)] or ["--lan"]
        keys = "".join(f'{key} = "{text}"; ' for key, text in login.items()) or "lan = true;"
        simulators[name] = site.simulate(profile, name, "--baud", BAUD, *switches, listen=port)
        blocks.append(device(name, profile, f"tcp://127.0.0.1:{port}", f"{quick} {keys}"))
    site.configure(*blocks)
    return simulators


def another_value(meta, present):
    """Next to the present one, since some levels are reached step by step."""
    if meta["kind"] != "number":
        return next(option for option in reversed(meta["options"]) if option != present)
    level = meta["min"] if present is None else present
    return round(level + meta["step"] if level + meta["step"] <= meta["max"] else level - meta["step"], 3)


def exercise(client, name, simulator):
    client.expect(f"av/{name}/availability", "online")
    properties = json.loads(client.latest[f"av/{name}/meta"])["properties"]
    settable = [key for key, meta in properties.items() if meta["kind"] in KINDS and meta["access"] == "read-write"]
    settings = [key for key in settable if key != "power"][:PROPERTIES_TRIED]
    actions = [key for key, meta in properties.items() if meta["kind"] == "action" and meta["display"] != "rare"]
    assert settable or actions
    for key in settings:
        read = client.ask(f"av/{name}/get/{key}")
        assert read["status"] == "ok", read
        value = another_value(properties[key], read["properties"][key]["value"])
        result = client.ask(f"av/{name}/set/{key}", value=value)
        # A simulator that is held up for a whole gap hears two such requests as one.
        if result["status"] == "mismatch":
            result = client.ask(f"av/{name}/set/{key}", value=value)
        assert result["properties"][key] == {"status": "ok", "value": value}
        client.expect(f"av/{name}/state/{key}", f"{value:g}" if properties[key]["kind"] == "number" else value)
    for key in actions[:1]:
        result = client.ask(f"av/{name}/set/{key}", value=properties[key]["options"][0])
        assert result["status"] in ("ok", "sent"), result
    if "power" in settable:
        simulator.control("power OFF")
        client.expect(f"av/{name}/state/power", "OFF")
    assert client.latest[f"av/{name}/availability"] == "online"


@pytest.mark.parametrize("profile", PROFILES)
def test_a_shipped_profile_is_set_and_read_on_each_of_its_ports(site, profile):
    simulators = start_devices(site, profile)
    assert site.run("check", "-c", site.config).stderr == ""
    client = site.client(filters=["av/#"])
    site.gateway()
    # This follows every `meta`; a device's own `online` may overtake it.
    client.expect("av/gateway/availability", "online")
    with ThreadPoolExecutor() as pool:
        for run in [pool.submit(exercise, client, *pair) for pair in simulators.items()]:
            run.result()
