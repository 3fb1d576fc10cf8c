"""Logins, captures and `describe`, with the real program."""

import hashlib
import json
import re
import socket
import threading

import pytest

from harness import ROOT, device, wait_until
from harness.processes import free_port

PASSWORD = "open-Sesame7"
DIGEST = hashlib.md5(f"498e4a67{PASSWORD}".encode()).hexdigest()


class Parrot:
    """Asks for a login, and then gives every secret away: it echoes each line, and quotes it in an error."""

    def __init__(self, greeting):
        self.greeting, self.heard = greeting, b""
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port = self.listener.getsockname()[1]
        threading.Thread(target=self.serve, daemon=True).start()

    def serve(self):
        connection = self.listener.accept()[0]
        with self.listener, connection:
            connection.sendall(self.greeting)
            while line := connection.recv(4096):
                self.heard += line
                connection.sendall(line + b"\nLogin User\r\nE10 " + line + b"\n%1POWR=ERR3 " + line + b"\n")


@pytest.mark.parametrize(
    ("profile", "greeting", "secret"),
    [("pjlink", b"PJLINK 1 498e4a67\r", DIGEST), ("extron-sis", b"\r\nPassword:", PASSWORD)],
)
def test_no_log_trace_or_topic_holds_a_password_or_its_digest(site, profile, greeting, secret):
    parrot = Parrot(greeting)
    site.write("secret.txt", f"{PASSWORD}\n")
    site.configure(device("d", profile, f"tcp://127.0.0.1:{parrot.port}", 'password_file = "secret.txt";'))
    client, gateway = site.client(), site.gateway("--trace")
    wait_until(lambda: secret.encode() in parrot.heard, "the login")
    client.expect("av/gateway/availability", "online")
    client.ask("av/d/get/" + ("power" if profile == "pjlink" else "output_1"))
    shown = site.run("status", "--json", "-c", site.config).stdout + site.run("check", "-c", site.config).stdout
    gateway.stop()
    assert "d > ***" in gateway.log and "***" in "".join(line for line in gateway.lines if " d < " in line)
    shown += gateway.log + "".join(text for topic in list(client.latest) for text in client.history(topic))
    assert not re.search(f"{PASSWORD[:6]}|{DIGEST[:8]}", shown, re.I)


def test_the_simulator_port_plays_a_login_and_keeps_its_state_between_connections(site):
    site.write("own.conf", 'extends = "pjlink"; one_request_per_connection = true;')
    site.configure(device("d", "own.conf", "simulator", f'password = "{PASSWORD}";'))
    client, gateway = site.client(), site.gateway("--trace")
    client.expect("av/d/availability", "online")
    assert client.set("d", "blank", "ON") == "ON"
    assert gateway.log.count("d > ***") > 2


def test_a_login_over_telnet_and_a_wrong_one(site):
    ports = [free_port(), free_port()]
    simulators = [site.simulate("extron-sis", f"s{port}", "--password", PASSWORD, listen=port) for port in ports]
    site.configure(
        device("right", "extron-sis", f"telnet://127.0.0.1:{ports[0]}", f'password = "{PASSWORD}";'),
        device("wrong", "extron-sis", f"telnet://127.0.0.1:{ports[1]}", 'password = "guess";'),
    )
    client, gateway = site.client(), site.gateway()
    gateway.wait_for("wrong: offline: .*the device refused the password")
    client.expect("av/right/availability", "online")
    assert client.set("right", "output_2", "3") == "3"
    assert not any(re.search(f"{PASSWORD}|guess", simulator.log) for simulator in simulators)


def test_a_capture_is_replayed_without_a_profile(site):
    saved = site.folder / "from-windows.capture"
    saved.write_text((ROOT / "tests/captures/lg-tv/110um5k.capture").read_text(), "utf-16", newline="\r\n")
    site.simulate(f"--replay={saved}", "port")
    site.configure(device("tv", "lg-tv", "port", "timeout_ms = 300;", patient=False))
    client = site.client()
    site.gateway()
    client.expect("av/tv/state/input", "HDMI3/DVI-D")
    assert "NG92" in client.ask("av/tv/set/input", value="HDMI3")["error"]


def test_a_bad_capture_gets_a_clear_error(bare_site):
    def error(*words):
        return bare_site.run("simulate", "--pty", "port", *words, status=2).stderr

    assert "cannot read the capture absent" in error("--replay", "absent")
    assert "bad:1: this is no capture" in error("--replay", bare_site.write("bad", "hello"))
    assert "at most 1 MiB" in error("--replay", bare_site.write("huge", "#" * 3_000_000))
    assert "--baud is for a profile" in error("--replay", "bad", "--baud", "9600")
    assert "usage" in error("--replay", "bad", "epson") and "usage" in error()


def test_describe_gives_evidence_and_finds_by_make_or_kind(bare_site):
    def found(word):
        return {row["profile"]: row for row in json.loads(bare_site.run("describe", word, "--json").stdout)}

    assert {"vp724", "kramer-2000"} <= set(found("KRAMER")) and "epson" not in found("kramer")
    assert {row["kind"] for row in found("projectors").values()} == {"projector"}
    assert (found("projector")["epson"]["evidence"], found("projector")["epson"]["lan_port"]) == ("capture", 3629)
    assert "Evidence: documents only" in bare_site.run("describe", "vp724").stdout
    assert "driver, 9600 8N1, gap" in bare_site.run("describe", "epson").stdout
    assert "driver, gap" in bare_site.run("describe", "pjlink").stdout
    assert "unknown profile" in bare_site.run("describe", "toaster", status=2).stderr
