"""The main job, a restart and `status` on brokers that are not Mosquitto. Neither speaks MQTT 5."""

import json
import socket
import subprocess

import pytest

from harness import ROOT, device, free_port, wait_until

INSTALLED = ROOT / ".interop"
AMQTT = """listeners:
  default: {{type: tcp, bind: "127.0.0.1:{}"}}
  web: {{type: ws, bind: "127.0.0.1:{}"}}
plugins:
  amqtt.plugins.authentication.AnonymousAuthPlugin: {{allow_anonymous: true}}
"""


def is_listening(port):
    with socket.socket() as trial:
        return trial.connect_ex(("127.0.0.1", port)) == 0


def start_broker(site, name, web_port):
    if name == "aedes":
        script = ROOT / "tests/interop/aedes/serve.js"
        broker = site.spawn("node", script, site.port, web_port, env={"NODE_PATH": INSTALLED / "aedes/node_modules"})
    else:
        settings = site.write("amqtt.yaml", AMQTT.format(site.port, web_port))
        broker = site.spawn(INSTALLED / "amqtt/bin/amqtt", "-c", settings)
    wait_until(lambda: is_listening(site.port) and is_listening(web_port), lambda: f"{name}:\n{broker.log}")
    return broker


def mosquitto(site, program, *words):
    command = [f"mosquitto_{program}", "-h", "127.0.0.1", "-p", str(site.port), "-q", "1", *words]
    return subprocess.run(command, capture_output=True, text=True, timeout=60, check=False).stdout.strip()


def expect(site, topic, text):
    """By its topic, since amqtt also sends a new client what is retained for other clients' filters."""
    listener = site.spawn("mosquitto_sub", "-h", "127.0.0.1", "-p", site.port, "-v", "-t", topic)
    listener.wait_for(f"^{topic} {text}$")
    listener.stop()


def is_cleared(site, topic):
    shown = mosquitto(site, "sub", "-v", "-W", "1", "-t", topic, "-t", "av/gateway/availability")
    return "av/gateway/availability online" in shown and f"{topic} " not in shown


@pytest.mark.parametrize(("name", "scheme"), [("amqtt", "mqtt"), ("aedes", "ws")])
def test_the_main_job_a_restart_and_status(bare_site, name, scheme):
    site, web_port = bare_site, free_port()
    broker = start_broker(site, name, web_port)
    scaler = site.simulate("vp724", "scaler")
    url = f"{scheme}://127.0.0.1:{web_port if scheme == 'ws' else site.port}"
    site.configure(device("vp724", "vp724", "scaler"), url=url)
    mosquitto(site, "pub", "-t", "av/vp724/set/input", "-m", "TV", "-r")
    gateway = site.gateway()
    for owner in ("gateway", "vp724"):
        expect(site, f"av/{owner}/availability", "online")

    mosquitto(site, "pub", "-t", "av/vp724/set/input", "-m", "DVI", "-r")
    expect(site, "av/vp724/state/input", "DVI")
    wait_until(lambda: is_cleared(site, "av/vp724/set/input"), "the command to be cleared")
    # The gateway has now subscribed to this topic a second time, and must still get a message once.
    mosquitto(site, "pub", "-t", "av/vp724/set/mute", "-m", "TOGGLE")
    expect(site, "av/vp724/state/mute", "ON")

    since = len(gateway.lines)
    broker.kill()
    start_broker(site, name, web_port)
    gateway.wait_for("connected to", since)
    expect(site, "av/gateway/availability", "online")
    expect(site, "av/vp724/state/input", "DVI")
    assert site.run("set", "-c", site.config, "vp724", "input", "AV1").stdout == "input  AV1  ok\n"
    status = json.loads(site.run("status", "--json", "-c", site.config).stdout)
    assert (status["devices"]["vp724"]["availability"], status["broker_error"]) == ("online", None)
    assert scaler.writes() == [r"Y 3 0 2\r", r"Y 6 3 1\r", r"Y 3 0 5\r"]
    assert gateway.log.count("using 3.1.1") == 1
    assert gateway.log.count("connected to") == 2
    assert gateway.stop() == 0
    expect(site, "av/gateway/availability", "offline")
