"""Every property of both devices, through Mosquitto. vp724.csv holds the protocol sheet's table."""

import csv
import json
import pathlib

import pytest

from harness import device

SCALER = list(csv.DictReader((pathlib.Path(__file__).parent / "vp724.csv").read_text().splitlines()))
ACTIONS = ("key", "color_preset", "factory_reset")
SEQUENCE = ["zzanxxxxxy"] * 3 + ["zzaaaamixy", "zzaeaagexy", "zzabacaaxy", "zzafabiaxy", "zzahxxxxxy", "zzaoxxxxxy"]
QUICK = "gap_ms = 0; baud = 115200; slow_poll_ms = 0; allow_factory_reset = true;"


def values_of(row):
    """Pairs of a value and its number on the wire: every option, or both ends of a range."""
    if ".." not in row["values"]:
        return [(name, int(code)) for code, name in (pair.split("=") for pair in row["values"].split("|"))]
    ends = [int(end) for end in row["values"].split("..")]
    return [(end / 10 if row["property"] == "timing_pixel_clock" else end, end) for end in ends]


def test_every_scaler_property_is_set_and_read_back(site):
    _, client, scaler, _ = site.hall(scaler=["--baud", 115200], keys=QUICK)
    rows = [row for row in SCALER if row["set"] and row["property"] not in ACTIONS]
    assert len(rows) == 90
    for row in rows:
        for value, code in values_of(row):
            since = len(scaler.lines)
            assert client.set("vp724", row["property"], value) == value
            assert client.latest[f"av/vp724/state/{row['property']}"] == str(value)
            frames = scaler.frames(since)
            assert f"{row['get']}\\r" in frames[frames.index(f"{row['set']} {code}\\r") :]
    scaler.control("input_format 1024x768 60Hz")
    assert client.ask("av/vp724/get/input_format")["properties"]["input_format"]["value"] == "1024x768 60Hz"
    assert set(json.loads(client.latest["av/vp724/meta"])["properties"]) == {"power_state"} | {
        row["property"] for row in SCALER
    }


def test_every_key_and_preset_is_sent(site):
    _, client, scaler, _ = site.hall(scaler=["--baud", 115200, "--standby", "awake"], keys=QUICK)
    expected = []
    for row in (row for row in SCALER if row["property"] in ACTIONS):
        for name, code in values_of(row):
            client.set("vp724", row["property"], name)
            expected.append(f"{row['set']} {code}\\r")
    assert len(expected) == 47
    assert scaler.writes() == expected


@pytest.mark.parametrize("reply_format", ["byte", "ascii", "hex"])
def test_every_wall_property_is_set_and_read_back(site, reply_format):
    _, client, _, wall = site.hall(wall=["--reply-format", reply_format])
    inputs = zip(["V2", "V3", "V4", "YC", "DVI", "VGA", "YPbPr", "V1"], "efgijkld", strict=True)
    rows = [("input", name, f"zzm{letter}xxxxxy") for name, letter in inputs]
    rows += [("brightness", level, f"zzraabt{letter}xy") for level, letter in enumerate("hgfedcba", 1)]
    rows += [("image_area", "PART", "zzajxxxxxy"), ("image_area", "FULL", "zzaixxxxxy")]
    rows += [("image_mode", "DEF", "zzamaxxxxy"), ("image_mode", "STD", "zzamdxxxxy")]
    rows += [("window_x", 255, "zzaaaappxy"), ("window_y", 4095, "zzaeapppxy")]
    rows += [("window_width", 590, "zzabaceoxy"), ("window_height", 450, "zzafabmcxy")]
    for name, value, frame in rows:
        since = len(wall.lines)
        assert client.set("wall", name, value) == value
        assert client.latest[f"av/wall/state/{name}"] == str(value)
        assert frame in wall.writes(since)
    since = len(wall.lines)
    assert client.set("wall", "window", "512x384+200+100") == {"x": 200, "y": 100, "width": 512, "height": 384}
    assert wall.writes(since) == SEQUENCE
    client.expect("av/wall/state/signal", "ON")
    wall.control("signal OFF")
    client.expect("av/wall/state/signal", "OFF")


def test_a_plain_payload_switches_the_input_and_is_retained(site):
    site.configure(device("vp724", "vp724", "simulator"), device("wall", "ledsync820c", "simulator"))
    client = site.client()
    gateway = site.gateway("--trace")
    client.expect("av/gateway/availability", "online")
    assert client.ask_raw("av/vp724/set/input", "DVI")["status"] == "ok"
    assert client.ask_raw("av/wall/set/input", "DVI")["status"] == "ok"
    gateway.wait_for(r"\d\.\d{6} vp724 > Y 3 0 2\\r$")
    client.expect("av/wall/availability", "online")
    client.ask("av/gateway/get")
    retained = site.retained()
    assert retained["av/vp724/state/input"] == retained["av/wall/state/input"] == "DVI"
    assert "av/vp724/result" not in retained
    assert json.loads(retained["av/vp724/meta"])["properties"]["timing_pixel_clock"]["unit"] == "MHz"
    health = {"commands", "timeouts", "reconnects", "round_trip_ms", "line_use", "last_error"}
    assert set(json.loads(retained["av/vp724/health"])) == health


def test_bad_payloads_put_nothing_on_the_wire(site):
    _, client, scaler, _ = site.hall()
    for payload in ["50x", "nan", "1e99", "maybe", "2\rY 3 23 1"]:
        result = client.ask_raw("av/vp724/set/brightness", payload)
        assert result["status"] == "invalid"
        assert "allowed: 0 to 127" in result["error"]
    assert client.ask_raw("av/vp724/set/brightness", b"5\x00\xff")["status"] == "invalid"
    assert "did you mean" in client.ask_raw("av/vp724/set/brigthness", "5")["error"]
    client.ask("av/vp724/get/mute")
    assert scaler.writes() == []
    for name, payload, value in [("mute", "True", "ON"), ("blank", " on\n", "ON"), ("freeze", "1", "ON")] + [
        ("contrast", '"50.0"', 50),
        ("brightness", "49.99999999999999", 50),
    ]:
        assert client.ask_raw(f"av/vp724/set/{name}", payload)["properties"][name] == {"status": "ok", "value": value}


PROFILES = [
    ("epson", "input", "HDMI2", r"SOURCE A0\r", "blank", "ON"),
    ("benq", "input", "HDMI2", r"\r*sour=hdmi2#\r", "mute", "ON"),
    ("lg-tv", "volume", 30, r"kf 01 1e\r", "mute", "ON"),
    ("denon", "volume", 80.5, r"MV805\r", "input", "DVD"),
    ("extron-sis", "output_3", "1", "1*3!", "output_4", "2"),
    ("kramer-2000", "output_3", "2", "01 82 83 81", "output_4", "1"),
    ("samsung-mdc", "power", "ON", "AA 11 01 01 01 14", "input", "DVI"),
]


@pytest.mark.parametrize(("profile", "name", "value", "frame", "other", "other_value"), PROFILES)
def test_each_general_profile(site, profile, name, value, frame, other, other_value):
    simulator = site.simulate(profile, "port")
    site.configure(device("real", profile, "port"), device("trial", profile, "simulator"))
    client = site.client()
    site.gateway()
    client.expect("av/gateway/availability", "online")
    assert client.set("real", name, value) == client.set("trial", name, value) == value
    assert frame in simulator.frames()
    simulator.control(f"{other} {other_value}")
    client.expect(f"av/real/state/{other}", other_value)
    assert client.ask("av/real/get")["status"] == "ok"
    simulator.control("option refuse 1000")
    assert client.ask(f"av/real/get/{name}")["status"] == ("timeout" if profile == "denon" else "refused")


def test_two_displays_on_one_line(site):
    line = site.simulate("samsung-mdc", "port", "--address", 1, "--address", 2)
    site.configure(
        *(device(name, "samsung-mdc", "port", f"address = {n};") for n, name in enumerate(["left", "right"], 1))
    )
    client = site.client()
    site.gateway()
    client.expect("av/gateway/availability", "online")
    assert (client.set("left", "volume", 11), client.set("right", "volume", 22)) == (11, 22)
    since = len(client.messages)
    line.control("address 1")
    line.control("option mute on")
    client.expect("av/left/availability", "offline")
    assert client.set("right", "volume", 33) == 33
    assert "offline" not in client.history("av/right/availability", since)
    assert client.latest["av/left/state/volume"] == "11"


def test_brackets_in_a_request_are_sent_once_however_they_are_written(site):
    volume = 'kind = "number"; min = 0; max = 9; set = "[[V{value}]]"; get = "[V?]"; reply = "[[V{value}]]";'
    profile = site.write("mixer.conf", f'driver = "text"; properties = {{ volume = {{ {volume} }}; }};')
    mixer = site.simulate(profile, "mixer")
    site.configure(device("mixer", profile, site.folder / "mixer"))
    site.gateway()
    client = site.client()
    client.expect("av/mixer/availability", "online")
    assert client.set("mixer", "volume", 7) == 7
    assert set(mixer.frames()) == {r"[V?]\r", r"[V7]\r"}
