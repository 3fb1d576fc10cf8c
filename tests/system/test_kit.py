"""verify, probe --profile, send, watch, reload and set, as a user runs them."""

import json
import os
import pty
import re
import shlex
import signal
import subprocess

import pytest

from harness import BINARY, ROOT, device, free_port, wait_until
from harness.docs import blocks
from harness.processes import environment


def configure(site, profile, port, keys="", patient=True):
    """No broker is listening at the configuration's URL."""
    return site.configure(device("unit", profile, port, keys, patient))


def verify(site, *words, **options):
    return site.run("verify", "unit", "-c", site.config, *words, **options)


def results(report):
    return {name: found["result"] for name, found in report["properties"].items()}


def test_verify_names_three_faults_and_its_capture_reproduces_them(bare_site):
    site, wanted = bare_site, ("volume", "brightness", "zoom", "treble", "bass")
    simulator = site.simulate("vp724", "port", "--ignore-sets", "1")
    for line in ("lack treble", "code zoom 77"):
        simulator.control(line)
    before = simulator.state()
    configure(site, "vp724", "port", "timeout_ms = 1500;", patient=False)
    text = verify(site, *wanted, "--write", "--capture", "day.capture", status=1).stdout
    assert "\nNot working: volume (ignored), zoom (unknown code), treble (silent)\n" in text
    assert re.search(r"^zoom +unknown code +77 +\d+ ms +Y 4 4\\r +.*Z 4 4 77", text, re.M)
    assert text.index("  brightness: 64 to 63\n") < text.index("READ ")
    assert simulator.state() == before
    simulator.stop()

    site.spawn(BINARY, "simulate", "--replay", "day.capture", "--pty", site.folder / "port").wait_for(" ready ")
    report = json.loads(verify(site, *wanted, "--write", "--json", status=1).stdout)
    assert results(report) == {
        "power": "works",
        "volume": "ignored",
        "brightness": "works",
        "zoom": "unknown code",
        "treble": "silent",
        "bass": "works",
    }
    zoom = report["properties"]["zoom"]["read"]
    assert (zoom["code"], zoom["value"], zoom["sent"]["hex"]) == (77, None, "59 20 34 20 34 0D")
    assert (report["ok"], report["not_put_back"]) == (False, {})
    site.write("my-vp724.conf", report["paste"]["profile"])
    site.run("check", "-c", configure(site, "my-vp724.conf", "port", report["paste"]["device"]))


def test_verify_only_reads_and_shows_progress_on_a_terminal(bare_site):
    simulator = bare_site.simulate("ledsync820c", "port")
    configure(bare_site, "ledsync820c", "port")
    outer, inner = pty.openpty()
    command = [BINARY, "verify", "unit", "-c", bare_site.config]
    done = subprocess.run(command, env=environment(), stdout=subprocess.PIPE, stderr=inner, text=True, check=True)
    assert b"\r\x1b[KReading brightness (2 of 9 done)" in os.read(outer, 4096)
    os.close(inner)
    os.close(outer)
    assert done.stdout.endswith("\n9 of the 9 tried work.\n") and "\x1b" not in done.stdout
    assert simulator.writes() == []


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGHUP])
def test_an_interrupted_verify_puts_the_value_back(bare_site, number):
    simulator = bare_site.simulate("vp724", "port", "--save-ms", "300")
    before = simulator.state()
    configure(bare_site, "vp724", "port", patient=False)
    wanted = ("volume", "brightness", "contrast", "bass", "treble", "film_mode", "stereo")
    process = bare_site.spawn(BINARY, "verify", "unit", *wanted, "--write", "-c", bare_site.config)
    simulator.wait_for(" set volume 15")
    for _ in range(2):
        process.send_signal(number)
    process.wait_for("interrupted")
    assert process.popen.wait() == 1
    assert simulator.state() == before and "not put back" not in process.log


def test_verify_refuses_what_makes_no_sense_before_it_sends_anything(bare_site):
    site = bare_site
    simulator = site.simulate("vp724", "port")
    text = configure(site, "vp724", "port").read_text()
    for words, error in {
        ("volum",): 'did you mean "volume"',
        ("key",): "cannot be read",
        ("--capture",): "needs a value",
        ("--capture", "--write"): "needs a value",
        ("--write=no",): "takes no value",
        ("--capture", "absent/x"): "No such file",
        ("--capture", site.config): "is no capture",
    }.items():
        assert error in verify(site, *words, status=2).stderr
    assert site.config.read_text() == text
    configure(site, "vp724", "port", "feedback = false;")
    assert "feedback = false" in verify(site, status=1).stderr
    assert simulator.frames() == []
    configure(site, "vp724", "port")
    assert "No space left" in verify(site, "volume", "--capture", "/dev/full", status=1).stderr
    configure(site, "vp724", "absent")
    earlier = site.write("earlier.capture", "av2mqtt capture 1\n# kept\n")
    assert "no such port" in verify(site, "--capture", earlier, status=1).stderr
    assert earlier.read_text().endswith("# kept\n")


def test_a_malformed_or_huge_capture_gets_a_clear_error(bare_site):
    head = "av2mqtt capture 1\nprofile: epson\nmodel: x\nsource: x\norigin: manual\n"
    for text, error in {
        "PWR?\n": "bad.capture:1: ",
        head + '> "PWR?\n': "bad.capture:6: ",
        head + '> "PWR?"\n' * 200000: "1 MiB",
    }.items():
        bare_site.write("bad.capture", text)
        assert error in bare_site.run("simulate", "--replay", "bad.capture", "--pty", "port", status=2).stderr


@pytest.mark.parametrize("is_network", [False, True], ids=["serial", "tcp"])
def test_verify_and_probe_keep_off_a_port_that_the_gateway_holds(site, is_network):
    number = free_port() if is_network else None
    port = f"tcp://127.0.0.1:{number}" if is_network else site.folder / "port"
    simulator = site.simulate("samsung-mdc", "port", listen=number)
    configure(site, "samsung-mdc", port, "poll_ms = 0; slow_poll_ms = 0;")
    client, gateway = site.client(), site.gateway()
    client.expect("av/unit/availability", "online")
    # After this the gateway has nothing left to ask.
    client.ask("av/unit/get")
    simulator.frames()
    since = len(simulator.lines)
    for words in (
        ("verify", "unit", "--write", "-c", site.config),
        ("probe", port),
        ("probe", port, "--profile", "samsung-mdc"),
    ):
        assert "the gateway or another program has it open" in site.run(*words, status=1).stderr
    assert simulator.frames(since) == []
    assert client.set("unit", "volume", 3) == 3 and "offline" not in client.history("av/unit/availability")
    gateway.stop()
    assert re.search(r"^volume +works +3 ", verify(site, "volume").stdout, re.M)


def test_a_password_is_in_no_table_capture_or_watch(site):
    number = free_port()
    site.simulate("pjlink", "port", "--password", "hunter22", listen=number)
    configure(site, "pjlink", f"tcp://127.0.0.1:{number}", 'password = "wrong";')
    assert "password" in verify(site, status=1).stderr
    configure(site, "pjlink", f"tcp://127.0.0.1:{number}", 'password = "hunter22";')
    shown = [verify(site, "input", "--capture", "login.capture").stdout, (site.folder / "login.capture").read_text()]
    client = site.client()
    site.gateway()
    client.expect("av/unit/availability", "online")
    watch = site.spawn(BINARY, "watch", "unit", "-c", site.config)
    watch.wait_for(" > ")
    site.processes[1].stop()
    site.simulate("pjlink", "port", "--password", "hunter22", listen=number)
    watch.wait_for(r" > \*\*\*")
    for text in (*shown, watch.log):
        assert "***%1" in text and not re.search("hunter22|[0-9a-f]{32}", text)


def test_probe_says_what_it_heard(bare_site):
    site, number = bare_site, free_port()
    site.simulate("epson", "port", listen=number)
    port = f"tcp://127.0.0.1:{number}"
    assert "--profile" in site.run("probe", port, status=1).stderr
    report = json.loads(site.run("probe", port, "--profile", "denon", "--json", status=1).stdout)
    assert not report["found"] and report["tries"][0]["heard"].startswith("ERR") and "denon" in report["advice"]
    assert json.loads(site.run("probe", port, "--profile=epson", "--json").stdout)["found"]
    for words in ("--profile epsom", "--profile epson --address 1", "--profile epson --baud 9600", "--baud 9600"):
        site.run("probe", port, *words.split(), status=2)


def test_the_first_day_goes_as_its_page_says(site):
    """Each command is run as printed, on a simulated display at another baud rate and address, with a new input."""
    page = "docs/first-day.md"
    simulator = site.simulate("samsung-mdc", "port", "--baud", "19200", "--strict-baud", "--address", "3")
    simulator.control("code input 254")
    first, found, mended = (text.replace("/dev/ttyUSB0", str(site.folder / "port")) for text in blocks(page, "conf"))
    commands = re.findall(r"^sudo av2mqtt (.*)", "".join(blocks(page, "sh")).replace("/dev/ttyUSB0", "port"), re.M)
    printed = iter(blocks(page, "text"))

    def run(devices, status):
        site.config.write_text(f'mqtt = {{ url = "mqtt://127.0.0.1:{site.port}"; }};\n{devices}')
        words = shlex.split(commands.pop(0), comments=True)
        done = site.run(*words, *([] if words[0] == "probe" else ["-c", site.config]), status=status)
        return re.sub(r" +(\d+ ms +)?", " ", done.stdout + done.stderr).replace(f"{site.folder}/", "")

    def check(output):
        for line in re.sub(r" +(\d+ ms +)?", " ", next(printed)).replace("/dev/ttyUSB0", "port").splitlines():
            assert all(part.strip() in output for part in line.split("...")), (line, output)

    check(run(first, 1))
    check(run(first, 0))
    check(run(found, 1))
    site.write("my-samsung-mdc.conf", blocks(page, "profile")[0])
    check(run(mended, 0))
    run(mended, 0)
    assert "\nset volume 49\n" in (site.folder / "display.capture").read_text()
    assert commands == ["watch display", "set display input HDMI2 volume 20", "send display --hex 'AA 0B 03 00 0E'"]


def test_send_watch_set_and_reload(site):
    gateway, client, scaler, _ = site.hall()

    def run(*words, **options):
        return site.run(*words, "-c", site.config, **options)

    assert "allow_raw = true" in run("send", "vp724", r"Y 3 0 2\r", status=1).stderr
    site.config.write_text(site.config.read_text().replace('name = "vp724";', 'name = "vp724"; allow_raw = true;'))
    assert run("reload").stdout == "reloaded\n"
    everything = site.spawn(BINARY, "watch", "-c", site.config)
    only_wall = site.spawn(BINARY, "watch", "wall", "--json", "-c", site.config)
    everything.wait_for(r"^\d\d:\d\d:\d\d\.\d{3}  wall +> zzap")
    assert "Z 3 0 2" in run("send", "vp724", r"Y 3 0 \x32\r").stdout
    assert "5A 20 34 20 30 20 32" in run("send", "vp724", "--hex", "59 20 34", "20", "300d").stdout
    for words in (["Y", "4"], [r"\q"], [r"\x1"], [""], ["--hex", "5"], ["a" * 257]):
        assert json.loads(run("send", "vp724", *words, "--json", status=2).stdout)["status"] == "invalid"

    assert run("set", "vp724", "bass", "2", "user1_gamma", "-5").stdout == "bass         2   ok\nuser1_gamma  -5  ok\n"
    for words, error in {"bass 3 treble": "no value", "bass 3 bass 4": "twice", "bass 3 treble 99": "0 to 12"}.items():
        assert error in run("set", "vp724", *words.split(), status=2).stderr
    assert scaler.writes() == [r"Y 3 0 2\r", r"Y 1 36 2\r", r"Y 1 0 -5\r"]
    for line in (r"> Y 3 0 2\\r", "< .*Z 3 0 2", "state input = DVI", "result ok bass=2 user1_gamma=-5"):
        everything.wait_for(f"vp724 +{line}")
    run("set", "wall", "brightness", "2")
    only_wall.wait_for('"result"')
    events = [json.loads(line) for line in only_wall.lines[1:]]
    assert {"device": "wall", "kind": "state", "property": "brightness", "value": "2"} in events
    assert {(event["device"], event["kind"]) for event in events} == {("wall", k) for k in ("frame", "state", "result")}
    assert only_wall.stop(signal.SIGINT) == 0

    good = site.config.read_text()
    site.config.write_text(good.replace("allow_raw", "alow_raw"))
    done = run("reload", status=2)
    assert "not reloaded" in done.stdout and "alow_raw" in done.stderr
    assert "asking the running gateway" in done.stderr and "does not need" not in done.stderr
    site.config.write_text(good)
    gateway.stop()
    everything.wait_for("gateway +is offline")
    run("watch", status=1)
    since = len(everything.lines)
    site.gateway()
    everything.wait_for("wall +> zzap", since)
    everything.wait_for("gateway +is online", since)
    client.publish("av/wall/state/input", "\x1b[2J")
    everything.wait_for(r"state input = \\x1B\[2J")


def test_a_killed_watcher_leaves_nothing_behind(site):
    site.configure(device("wall", "ledsync820c", "simulator"))
    client = site.client()
    site.gateway("--trace")
    client.expect("av/gateway/availability", "online")
    watch = site.spawn(BINARY, "watch", "-c", site.config)
    watch.wait_for(" > zzap")
    watch.kill()

    def a_get_goes_unseen():
        since = len(client.messages)
        assert client.ask("av/wall/get/input")["status"] == "ok"
        return not client.history("av/wall/frames", since)

    assert not a_get_goes_unseen()
    wait_until(a_get_goes_unseen, "the frames to end")
    assert not [topic for topic in site.retained() if topic.endswith(("/frames", "/watch"))]


def test_the_manual_and_the_command_page_name_every_command_and_option(bare_site):
    manual = (ROOT / "packaging/av2mqtt.1").read_text().replace("\\-", "-")
    page = (ROOT / "docs/commands.md").read_text()
    commands = re.findall(r"^  ([a-z]+)", bare_site.run("--help").stdout, re.M)
    assert {"verify", "send", "watch", "reload"} < set(commands)
    for command in commands:
        options = re.findall(r"--[a-z-]+", bare_site.run(command, "--help").stdout.split("Reply styles")[0])
        assert f"`{command}" in page and [option for option in options if option not in manual] == []
