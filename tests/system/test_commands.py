"""The command line."""

import json
import os
import pty
import signal
import subprocess

import pytest

from harness import BINARY, ROOT, SHIM, device, free_port, wait_until
from harness.processes import environment

COMMANDS = ["run", "check", "ports", "probe", "describe", "simulate"]
COMMANDS += ["status", "get", "set", "scene", "backup", "restore"]
QUICK = "gap_ms = 0; baud = 115200;"
SCENE = 'scenes = ({ name = "show"; steps = ({ vp724 = { input = "DVI"; }; wall = { brightness = 2; }; }); });'


def test_help_version_and_bad_usage(bare_site):
    run = bare_site.run
    assert run("--version").stdout.startswith("av2mqtt 0.")
    for command in COMMANDS:
        assert f"\n  {command} " in run("--help").stdout
        assert run(command, "--help").stdout.startswith(f"Usage: av2mqtt {command}")
    assert 'did you mean "status"' in run("staus", status=2).stderr
    assert "usage: av2mqtt set DEVICE PROPERTY VALUE" in run("set", "a", status=2).stderr
    assert "--json is not an option" in run("check", "--json", status=2).stderr
    assert "--pty needs a value" in run("simulate", "--quiet", "vp724", "--pty", status=2).stderr
    assert "either --pty" in run("simulate", "vp724", status=2).stderr
    assert 'did you mean "save-ms"' in run("simulate", "vp724", "--pty", "x", "--savems", "1", status=2).stderr


def test_check_gives_file_line_and_cause(bare_site):
    bare_site.configure(device("a", "vp724", "/dev/none"))
    assert "is good: 1 device," in bare_site.run("check", "-c", "av2mqtt.conf").stdout
    bare_site.configure(device("a", "vp724", "/dev/none", "\nbaudrate = 9600;"))
    for command in ("check", "run", "get a"):
        errors = bare_site.run(*command.split(), "-c", "av2mqtt.conf", status=2).stderr
        assert errors.startswith('av2mqtt.conf:4: unknown key "baudrate"; did you mean "baud"?')
    assert bare_site.run("check", "-c", ".", status=2).stderr == ".: cannot read the configuration: Is a directory\n"
    assert "limit of 1 MiB" in bare_site.run("check", "-c", "/dev/zero", status=2).stderr


def test_describe(bare_site):
    profiles = [row["profile"] for row in json.loads(bare_site.run("describe", "--json").stdout)]
    assert sorted(profiles) == sorted(path.stem for path in (ROOT / "config/profiles").glob("*.conf"))
    for profile in profiles:
        assert "Not yet tried on hardware" in bare_site.run("describe", profile).stdout
    small, middle = (
        json.loads(bare_site.run("describe", name, "--json").stdout)["properties"] for name in ("vp720", "vp723")
    )
    assert "VGA2" not in middle["input"]["options"] + small["input"]["options"]
    assert "1080p" in middle["output_resolution"]["options"] and "1080p" not in small["output_resolution"]["options"]
    assert "0 to 98 in steps of 0.5" in bare_site.run("describe", "denon").stdout
    assert 'did you mean "benq"' in bare_site.run("describe", "benk", status=2).stderr


def test_ports_shows_usb_details_and_the_stable_name(bare_site):
    """The system's view of an adapter is made up; libserialport reads it as it would a real one."""
    usb = "root/sys/devices/usb1/1-1"
    facts = {
        "busnum": "1",
        "devnum": "2",
        "idVendor": "0403",
        "idProduct": "6001",
        "manufacturer": "FTDI",
        "product": "FT232R",
        "serial": "A1",
    }
    for name, text in facts.items():
        bare_site.write(f"{usb}/{name}", text + "\n")
    links = {
        f"{usb}/1-1:1.0/null/tty/null/device": "../../../null",
        "root/sys/class/tty/null": "../../devices/usb1/1-1/1-1:1.0/null/tty/null",
        "root/dev/serial/by-id/usb-FTDI_FT232R_A1": "/dev/null",
    }
    for link, target in links.items():
        (bare_site.folder / link).parent.mkdir(parents=True)
        (bare_site.folder / link).symlink_to(target)
    env = {"LD_PRELOAD": SHIM, "SHIM_ROOT": bare_site.folder / "root"}
    (port,) = json.loads(bare_site.run("ports", "--json", env=env).stdout)
    assert (port["port"], port["usb_id"], port["product"]) == ("/dev/null", "0403:6001", "FT232R")
    heading, row = bare_site.run("ports", env=env).stdout.splitlines()
    assert row.endswith("/dev/serial/by-id/usb-FTDI_FT232R_A1") and row.index("FTDI") == heading.index("MAKER")


@pytest.mark.parametrize(
    ("profile", "switches", "baud"),
    [("vp724", [], 9600), ("vp724", ["--baud", 115200], 115200), ("ledsync820c", ["--reply-format", "ascii"], 4800)],
)
def test_probe_finds_profile_and_speed_with_reads_only(bare_site, profile, switches, baud):
    simulator = bare_site.simulate(profile, "port", "--strict-baud", *switches)
    block = bare_site.run("probe", bare_site.folder / "port").stdout
    assert f'profile = "{profile}"; port = "{bare_site.folder}/port"; baud = {baud};' in block
    assert simulator.writes() == []
    bare_site.run("check", "-c", bare_site.write("pasted.conf", f"devices = (\n{block});"))


def test_probe_says_what_to_check(bare_site):
    bare_site.simulate("vp724", "mute", "--mute")
    assert "null-modem" in bare_site.run("probe", "mute", status=1).stderr
    port = free_port()
    bare_site.simulate("epson", "other", listen=port)
    found = json.loads(bare_site.run("probe", f"tcp://127.0.0.1:{port}", "--json", status=1).stdout)
    assert not found["found"] and found["tries"][0]["heard"].startswith(r"ERR\r:")
    assert "no such port" in bare_site.run("probe", "absent", status=1).stderr


def test_status_get_set_and_scene(site):
    _, client, scaler, _ = site.hall(rest=SCENE, keys='properties = { input = { only = ["DVI"]; }; };')

    def run(*words, **options):
        return site.run(*words, "-c", site.config, **options)

    assert run("set", "vp724", "user1_gamma", "-5").stdout == "user1_gamma  -5  ok\n"
    assert run("get", "vp724", "user1_gamma").stdout == "-5\n"
    moved = json.loads(run("set", "wall", "window", '{"x": 5}', "--json").stdout)
    assert moved["properties"]["window"]["value"] == {"x": 5, "y": 0, "width": 1024, "height": 768}
    assert "\nwindow_x       5 " in run("get", "wall").stdout
    assert run("scene", "show").stdout == "vp724  input       DVI  ok\nwall   brightness  2    ok\n"
    assert "allowed: 0 to 32" in run("set", "vp724", "volume", "loud", status=2).stderr
    for words in (("vp724", "volume", "999"), ("wall", "signal", "ON")):
        assert json.loads(run("set", *words, "--json", status=2).stdout)["status"] == "invalid"
    assert "refused: the configuration limits" in run("set", "vp724", "input", "TV", status=1).stderr
    assert 'did you mean "wall"' in run("get", "wal", status=2).stderr
    assert 'did you mean "show"' in run("scene", "shwo", status=2).stderr
    wait_until(lambda: json.loads(client.latest["av/gateway/state"])["scene"], "the scene")
    status = json.loads(run("status", "--json").stdout)
    assert (status["scene"], status["devices"]["wall"]["availability"]) == ("show", "online")
    scaler.stop()
    wait_until(lambda: "no such port" in client.latest["av/vp724/health"], "the reason")
    client.expect("av/vp724/availability", "offline")
    assert "offline" in next(line for line in run("status").stdout.splitlines() if line.startswith("vp724"))
    assert "offline" not in client.history("av/gateway/availability")


def test_commands_work_after_a_failed_reload(site):
    _, client, _, _ = site.hall(rest=SCENE)
    site.config.write_text(site.config.read_text().replace('"DVI"', '"DVO"'))
    assert client.ask("av/gateway/set/reload", value="now")["status"] == "invalid"
    wait_until(lambda: "DVO" in client.latest.get("av/gateway/health", ""), "the reason")
    status = site.run("status", "-c", site.config)
    assert "The last reload failed" in status.stdout and 'unknown input value "DVO"' in status.stderr
    assert site.run("set", "vp724", "mute", "ON", "-c", site.config).stdout == "mute  ON  ok\n"
    site.run("scene", "show", "-c", site.config, status=2)


def test_restore_names_the_profile_of_a_foreign_backup(bare_site):
    bare_site.configure(device("wall", "ledsync820c", "simulator"))
    settings = dict.fromkeys(("volume", "treble", "bass", "sharpness", "hue", "zoom"), 1)
    backup = {"format": "av2mqtt-backup", "version": 1, "profile": "vp724", "settings": settings}
    bare_site.write("scaler.json", json.dumps(backup))
    assert bare_site.run("restore", "wall", "scaler.json", "-c", bare_site.config, status=2).stderr == (
        'av2mqtt: the backup was made with the profile "vp724", and this device\'s is ledsync820c; '
        "settings that do not fit: 6\nav2mqtt: nothing was written\n"
    )


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("broker", "cannot reach the broker"),
        ("never", "does not answer"),
        ("killed", "is not running"),
        ("hung", "does not answer"),
    ],
)
def test_each_command_says_so_when_the_broker_or_gateway_is_down(site, fault, message):
    site.configure(device("vp724", "vp724", "simulator"), device("wall", "ledsync820c", "simulator"), rest=SCENE)
    site.write("backup.json", '{"format": "av2mqtt-backup", "version": 1, "settings": {}}')
    if fault == "broker":
        site.broker.stop()
    elif fault != "never":
        gateway, client = site.gateway(), site.client()
        client.expect("av/gateway/availability", "online")
        gateway.send_signal(signal.SIGKILL if fault == "killed" else signal.SIGSTOP)
        client.expect("av/gateway/availability", "offline" if fault == "killed" else "online")
    for words in ("status", "get wall", "set wall input DVI", "scene show", "backup wall", "restore wall backup.json"):
        assert message in site.run(*words.split(), "-c", site.config, status=1).stderr


@pytest.fixture
def pair(site):
    """Two simulated scalers, `a` with labels that `b` lacks."""
    simulators = [site.simulate("vp724", name, "--baud", 115200) for name in "ab"]
    labels = 'properties = { input = { labels = (("AV1", "Camera")); }; };'
    site.configure(device("a", "vp724", "a", QUICK + labels), device("b", "vp724", "b", QUICK))
    client = site.client()
    site.gateway()
    for name in ("a", "b", "gateway"):
        client.expect(f"av/{name}/availability", "online")
    return simulators


def test_a_backup_restored_to_another_scaler_leaves_them_equal(site, pair):
    first, second = pair
    # The second scaler's VGA brightness is already 9, which must not pass for that of AV1.
    second.control("brightness 9")
    changes = [
        "input AV1",
        "brightness 9",
        "timing_group Group 2",
        "timing_pixel_clock 65.1",
        "user1_gamma -7",
        "sog DTV",
        "mute ON",
    ]
    for change in changes:
        first.control(change)
    backup = site.run("backup", "a", "-c", site.config).stdout
    settings = json.loads(backup)["settings"]
    assert (
        settings["input"] == "AV1" and len(settings) == 86 and not {"power", "freeze", "blank", "mute"} & set(settings)
    )
    # As PowerShell's redirection saves it.
    (site.folder / "a.json").write_bytes(backup.replace("\n", "\r\n").encode("utf-16"))
    assert "6 written, 80 already right, 0 failed" in site.run("restore", "b", "a.json", "-c", site.config).stdout
    assert second.state() == first.state() | {"mute": "OFF"}
    assert second.writes()[:2] == [r"Y 3 0 5\r", r"Y 3 29 1\r"]
    assert json.loads(site.run("restore", "b", "-", "--json", "-c", site.config, input=backup).stdout)["written"] == 0


def test_restore_checks_the_whole_file_and_reports_each_failure(site, pair):
    def restore(settings, status, version=1):
        site.write(
            "x.json",
            json.dumps({"format": "av2mqtt-backup", "version": version, "profile": "vp724", "settings": settings}),
        )
        return site.run("restore", "b", "x.json", "-c", site.config, status=status)

    errors = restore({"input": "DVI", "volume": 99, "power": "OFF", "bass": "UP", "nope": 1}, 2).stderr
    assert errors.count("x.json: ") == 4 and "nothing was written" in errors
    assert "version 1 only" in restore({}, 2, version=2).stderr
    assert pair[1].writes() == []
    pair[1].control("option ignore-sets 2")
    done = restore({"volume": 1, "treble": 2, "bass": 3}, 1)
    assert done.stderr.count("mismatch") == 2 and "1 written, 0 already right, 2 failed" in done.stdout
    pair[1].control("option ignore-sets 1")
    assert "the rest was not tried" in restore({"brightness": 1, "input": "TV"}, 1).stdout
    pair[1].control("power OFF")
    wait_until(lambda: "power OFF" in pair[1].log, "standby")
    assert "in standby" in site.run("backup", "b", "-c", site.config, status=1).stderr


def test_a_backup_shows_progress_on_a_terminal(site):
    site.hall()
    ours, theirs = pty.openpty()
    command = [BINARY, "backup", "wall", "-c", site.config]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=theirs, env=environment(), check=True, timeout=120)
    assert b"Reading wall: 10 of 10" in os.read(ours, 4096)
    assert list(json.loads(done.stdout)["settings"]) == ["input", "brightness", "image_area", "image_mode", "window"]
    os.close(ours)
    os.close(theirs)
