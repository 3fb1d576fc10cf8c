"""Shipped profiles, through Mosquitto, against device emulators that other people wrote. All are bound to loopback."""

import json

import pytest

from harness import ROOT, device, free_port, wait_until

INSTALLED = ROOT / ".interop/emulators/bin"
SERVERS = ROOT / "tests/interop/emulators"
# The YNCA emulator starts from a receiver's log. These lines are from logs/RX-A810.txt of mvdwetering/ynca.
RX_A810 = """@SYS:MODELNAME=RX-A810
@MAIN:PWR=Standby
@MAIN:VOL=-33.0
@MAIN:MUTE=Off
@MAIN:INP=HDMI2
@MAIN:STRAIGHT=Off
@MAIN:SOUNDPRG=Surround Decoder
"""


def connect(site, profile, port, keys=""):
    """The emulator need not be listening yet, as the gateway keeps trying."""
    site.configure(device("unit", profile, f"tcp://127.0.0.1:{port}", keys))
    return site.client(), site.gateway()


def expect_states(client, **states):
    for name, text in states.items():
        client.expect(f"av/unit/state/{name}", text)


def ask_projector(emulator, line=""):
    since = len(emulator.lines)
    emulator.popen.stdin.write(line + "\n")
    emulator.popen.stdin.flush()
    return json.loads(emulator.wait_for(r"^\{.*", since)[0])


def start_projector(site, *password):
    port = free_port()
    emulator = site.spawn(INSTALLED / "python", SERVERS / "serve_pjlink.py", port, *password)
    assert ask_projector(emulator)["power"] == "OFF"
    return emulator, port


def test_pjlink_with_the_right_password(site):
    emulator, port = start_projector(site, "open sesame")
    client, gateway = connect(site, "pjlink", port, 'password = "open sesame";')
    expect_states(client, power="OFF")

    # The emulator refuses an input while it warms up, so the gateway has to hold this one back.
    commands = client.send("av/unit/set/power", value="ON"), client.send("av/unit/set/input", value="RGB1")
    assert [client.result(command)["status"] for command in commands] == ["ok", "ok"]
    client.set("unit", "blank", "ON")
    client.set("unit", "freeze", "ON")
    expect_states(client, power="ON", input="RGB1", blank="ON", mute="ON", lamp_hours="1200")
    held = ask_projector(emulator)
    assert (held["power"], held["input"], held["muted"], held["freeze"]) == ("ON", "11", [True, True], True)

    lacking = client.ask("av/unit/set/input", value="Video1")
    assert lacking["status"] == "refused" and "ERR2" in lacking["error"]

    # A new connection brings a new challenge.
    ask_projector(emulator, "hang up")
    client.set("unit", "input", "Digital2")
    assert ask_projector(emulator)["input"] == "32"

    client.set("unit", "power", "OFF")
    expect_states(client, power="OFF", power_state="standby")
    assert ask_projector(emulator)["power"] == "OFF"
    assert "sesame" not in gateway.log + "".join(message.text for message in client.messages)


@pytest.mark.parametrize(
    ("keys", "words"),
    [('password = "open barley";', "refused the password"), ("", "asks for a password")],
    ids=["wrong", "missing"],
)
def test_pjlink_without_the_right_password(site, keys, words):
    emulator, port = start_projector(site, "open sesame")
    client, gateway = connect(site, "pjlink", port, keys)
    gateway.wait_for(words)
    client.expect("av/unit/availability", "offline")
    wait_until(lambda: words in client.latest.get("av/unit/health", ""), "the cause in the device's health")
    assert "online" not in client.history("av/unit/availability")
    assert ask_projector(emulator)["requests"] == 0
    assert "barley" not in gateway.log + "".join(message.text for message in client.messages)


def test_pjlink_that_has_no_password(site):
    emulator, port = start_projector(site)
    client, _ = connect(site, "pjlink", port)
    expect_states(client, power="OFF")
    client.set("unit", "power", "ON")
    expect_states(client, input="Digital1")
    assert ask_projector(emulator)["power"] == "ON"


def test_yamaha_ynca(site):
    port, log = free_port(), site.write("rx-a810.txt", RX_A810)
    emulator = site.spawn(
        INSTALLED / "python", "-u", "-m", "ynca.debug_server", "--host", "127.0.0.1", "--port", port, log
    )
    client, _ = connect(site, "yamaha-ynca", port)
    expect_states(client, power="OFF")
    client.set("unit", "power", "ON")
    expect_states(client, input="HDMI2", volume="-33", mute="OFF", sound_mode="Surround Decoder")

    for name, value, line in [
        ("volume", -20.5, "@MAIN:VOL=-20.5"),
        ("volume", "UP", "@MAIN:VOL=-20.0"),
        ("mute", "ON", "@MAIN:MUTE=On"),
        ("input", "Net Radio", "@MAIN:INP=NET RADIO"),
        ("sound_mode", "7ch Stereo", "@MAIN:SOUNDPRG=7ch Stereo"),
        ("power", "OFF", "@MAIN:PWR=Standby"),
    ]:
        since = len(emulator.lines)
        client.set("unit", name, value)
        emulator.wait_for(f"Recv - {line}$", since)
    expect_states(client, power="OFF")


@pytest.mark.parametrize(("profile", "model"), [("arcam", "AVR30"), ("arcam-avr450", "AVR450")])
def test_arcam(site, profile, model):
    """This emulator is always on, has no mute, and fails with a TypeError when its input is changed."""
    port = free_port()
    site.spawn(INSTALLED / "arcam-fmj", "server", "--host", "127.0.0.1", "--port", port, "--model", model)
    client, _ = connect(site, profile, port)
    expect_states(client, power="ON", input="PVR", volume="10")

    # The bytes that end and start a frame, and both ends of the range.
    for volume in (0x0D, 0x21, 0, 99):
        assert client.set("unit", "volume", volume) == volume
    refusal = client.ask("av/unit/set/mute", value="ON")
    assert refusal["status"] == "refused" and "21 01 08 83 00 0D" in refusal["error"]
    assert client.history("av/unit/availability")[-1] == "online"


def start_nad(site, profile):
    port = free_port()
    emulator = site.spawn(INSTALLED / "python", SERVERS / "serve_nad.py", port)
    client, _ = connect(site, profile, port)
    expect_states(client, power="OFF")
    client.set("unit", "power", "ON")
    client.set("unit", "mute", "ON")
    emulator.wait_for("^Main.Mute=On -> Main.Mute=On$")
    return emulator, client


def test_nad(site):
    """The emulated C 356BEE names its source, and never answers about its volume. That must not pass for a fault."""
    emulator, client = start_nad(site, "nad")
    assert client.ask("av/unit/get/volume")["status"] == "timeout"
    expect_states(client, input="None", mute="ON")
    client.set("unit", "power", "OFF")
    emulator.wait_for("^Main.Power=Off -> Main.Power=Off$")
    availability = client.history("av/unit/availability")
    assert availability[availability.index("online") :] == ["online"]


def test_nad_c356(site):
    emulator, client = start_nad(site, "nad-c356")
    expect_states(client, input="CD", speakers_a="ON", speakers_b="OFF")
    for name in ("Tuner", "Disc", "AUX", "Tape 2", "MP", "CD"):
        assert client.set("unit", "input", name) == name
    client.set("unit", "speakers_a", "OFF")
    client.set("unit", "speakers_b", "ON")
    client.set("unit", "volume_step", "up")
    for line in ("Main.SpeakerA=Off", "Main.SpeakerB=On", r"Main.Volume\+"):
        emulator.wait_for(f"^{line} -> {line}$")
