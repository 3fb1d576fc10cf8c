"""The link to the broker: restarts, versions, logins, TLS and WebSocket."""

import json
import signal
import socket
import subprocess

import pytest
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from harness import device, free_port, wait_until
from harness.docs import blocks
from harness.relay import Relay

SCALER = device("vp724", "vp724", "simulator")
SECRET = 'pa"ss wörd-4711'


def test_a_retained_command_runs_neither_at_start_nor_on_reconnect(bare_site):
    site = bare_site
    persistent = f"allow_anonymous true\npersistence true\npersistence_location {site.folder}/"
    site.start_broker(persistent)
    for topic, payload in [("av/vp724/set/key", "power"), ("stage/source", "DVI"), ("button", "x")]:
        site.client().publish(topic, payload, retain=True)
    rest = """mappings = ({ topic = "stage/source"; device = "vp724"; property = "input"; });
        scenes = ({ name = "a"; steps = ({ vp724 = { mute = true; }; }); });
        triggers = ({ topic = "button"; scene = "a"; });"""
    gateway, _, scaler, _ = site.hall(rest=rest)
    site.broker.stop()
    since = len(gateway.lines)
    site.start_broker(persistent)
    gateway.wait_for("connected to", since)
    assert site.client().ask("av/vp724/get/input")["status"] == "ok"
    retained = site.retained()
    assert (retained.get("av/vp724/set/key"), retained["stage/source"], retained["button"]) == (None, "DVI", "x")
    assert scaler.writes() == []


def test_the_gateway_waits_for_the_broker_and_heals_the_tree(bare_site):
    site = bare_site
    wall = site.simulate("ledsync820c", "wall")
    site.configure(device("wall", "ledsync820c", "wall"))
    gateway = site.gateway(env={"http_proxy": f"http://127.0.0.1:{free_port()}"})
    wait_until(lambda: wall.frames().count("zzaplxxxxy") >= 5, "five polls")
    assert gateway.log.count("Connection refused; is the broker running?") == 1
    trees = []
    for _ in range(2):
        site.start_broker()
        client = site.client()
        client.expect("av/gateway/availability", "online")
        trees.append({topic: text for topic, text in site.retained().items() if not topic.endswith("health")})
        since = len(client.messages)
        client.publish("homeassistant/status", "online")
        assert client.next_on("av/wall/state/image_mode", since) == "STD"
        site.broker.stop()
    assert trees[0] == trees[1]
    assert "homeassistant/select/av2mqtt_gateway_wall/input/config" in trees[1]


def test_the_will_alone_turns_offline_after_a_crash(site):
    gateway, client, _, _ = site.hall()
    gateway.kill()
    client.expect("av/gateway/availability", "offline")
    assert site.retained()["av/wall/availability"] == "online"


def test_the_will_of_an_old_session_is_put_right(site):
    _, client, _, _ = site.hall()
    will = ("--will-topic", "av/gateway/availability", "--will-payload", "offline", "--will-retain")
    old = site.spawn("mosquitto_sub", "-h", "127.0.0.1", "-p", site.port, "-t", "av/gateway/availability", *will)
    old.wait_for("online")
    since = len(client.messages)
    old.kill()
    wait_until(lambda: client.history("av/gateway/availability", since) == ["offline", "online"], "online again")
    assert site.retained()["av/gateway/availability"] == "online"


def test_a_response_topic_gets_the_result_with_its_correlation_data(site):
    _, client, _, _ = site.hall()
    properties = Properties(PacketTypes.PUBLISH)
    properties.ResponseTopic = "replies/7"
    properties.CorrelationData = b"\x00\xffid"
    client.publish("av/wall/set/input", "DVI", properties=properties)
    assert client.next_on("replies/7", 0) == client.next_on("av/wall/result", 0)
    assert next(m for m in client.messages if m.topic == "replies/7").properties.CorrelationData == b"\x00\xffid"


@pytest.mark.parametrize("refusal", [b"\x20\x02\x00\x01", b""], ids=["code-1", "hang-up"])
def test_a_broker_without_mqtt_5_gets_3_1_1(site, refusal):
    def gate(connection):
        hello = connection.recv(200, socket.MSG_PEEK)
        if b"MQTT\x04" not in hello and hello:
            connection.recv(200)
            connection.sendall(refusal)
        return b"MQTT\x04" in hello

    relay = Relay(site.port, gate)
    site.closers.append(relay.close)
    site.configure(SCALER, url=f"mqtt://127.0.0.1:{relay.port}")
    client = site.client()
    gateway = site.gateway()
    client.expect("av/gateway/availability", "online")
    assert client.set("vp724", "input", "DVI") == "DVI"
    gateway.wait_for("using 3.1.1")
    site.broker.wait_for(r"as av2mqtt-gateway \(p2")
    assert "the limit is 65536" in client.ask_raw("av/vp724/set/input", "x" * 2_000_000)["error"]


def test_a_strict_broker_is_obeyed(bare_site):
    bare_site.start_broker("allow_anonymous true\nmax_inflight_messages 2\nmax_keepalive 10")
    # Like the gateway's, below the limit: Mosquitto 2.0.21 drops clients that are at it.
    _, client, _, _ = bare_site.hall(keepalive=9)
    assert client.set("wall", "input", "DVI") == "DVI"
    bare_site.broker.wait_for(r"as av2mqtt-gateway \(p5, c1, k9\)")
    assert "as av2mqtt-gateway (p5, c1, k10)" not in bare_site.broker.log


def test_two_gateways_of_one_name_are_told_so(site):
    site.configure(SCALER)
    gateways = site.gateway(), site.gateway()
    wait_until(lambda: any("same name or client_id" in gateway.log for gateway in gateways), "the hint")


def attempts(site, text):
    return site.broker.log.count(text)


def test_passwords_and_the_documented_access_list(bare_site):
    site = bare_site
    site.write("passwords", "")
    for user in ("av2mqtt", "panel", "homeassistant"):
        subprocess.run(
            ["mosquitto_passwd", "-b", site.folder / "passwords", user, SECRET], check=True, capture_output=True
        )
    access = site.write("acl", blocks("docs/security.md", "acl")[0])
    site.start_broker(f"password_file {site.folder}/passwords\nacl_file {access}")
    site.configure(SCALER, mqtt='username = "av2mqtt"; password = "wrong-4711";')
    gateway = site.gateway()
    wait_until(lambda: attempts(site, "not authorised") >= 3, "three refusals")
    assert gateway.log.count("refused the login (not authorized); check username and password") == 1

    (site.folder / "secret").write_bytes(f"\ufeff{SECRET}\r\n".encode())
    site.configure(SCALER, mqtt='username = "av2mqtt"; password_file = "secret";')
    gateway.send_signal(signal.SIGHUP)
    panel, assistant = site.client(login=("panel", SECRET)), site.client(login=("homeassistant", SECRET))
    panel.expect("av/gateway/availability", "online")
    for topic in ("av/vp724/state/input", "av/gateway/meta", "av/gateway/set/reload", "homeassistant/status"):
        panel.publish(topic, "forged")
    assert panel.set("vp724", "input", "DVI") == assistant.set("vp724", "input", "DVI") == "DVI"
    assert "homeassistant/select/av2mqtt_gateway_vp724/input/config" in assistant.latest
    assert "forged" not in [message.text for message in assistant.messages]
    assert site.run("get", "-c", site.config, "vp724", "input").stdout == "DVI\n"
    assert gateway.log.count("was reloaded") == 1
    assert "access list" not in gateway.log

    site.configure(SCALER, mqtt=f'username = "av2mqtt"; password = {json.dumps(SECRET, ensure_ascii=False)} "x";')
    assert assistant.ask("av/gateway/set/reload")["status"] == "invalid"
    assert "4711" not in gateway.log + "".join(message.text for message in assistant.messages)

    site.configure(
        SCALER, mqtt='username = "av2mqtt"; password_file = "secret"; base_topic = "elsewhere"; client_id = "b";'
    )
    site.gateway().wait_for("check its access list|not authorized")


def issue(site, name, authority=None, host=None):
    command = [
        "openssl",
        "req",
        "-x509",
        "-newkey",
        "ec",
        "-pkeyopt",
        "ec_paramgen_curve:P-256",
        "-nodes",
        "-days",
        "2",
    ]
    command += ["-subj", f"/CN={name}", "-keyout", f"{name}.key", "-out", f"{name}.pem"]
    if authority:
        command += ["-CA", f"{authority}.pem", "-CAkey", f"{authority}.key", "-addext", "basicConstraints=CA:FALSE"]
    if host:
        command += ["-addext", f"subjectAltName={host}"]
    subprocess.run(command, cwd=site.folder, check=True, capture_output=True)


def start_second_listener(site, scheme, certificate_for="IP:127.0.0.1", more=""):
    """Gives the URL of a TLS or WebSocket listener beside the plain one that the test's own client uses."""
    port = free_port()
    settings = f"allow_anonymous true\nlistener {port} 127.0.0.1\nsocket_domain ipv4\n{more}\n"
    if scheme.startswith("ws"):
        settings += "protocol websockets\n"
    if scheme in ("mqtts", "wss"):
        for name in ("ca", "other"):
            issue(site, name)
        issue(site, "server", "ca", certificate_for)
        issue(site, "client", "ca")
        settings += "".join(
            f"{key} {site.folder}/{file}\n"
            for key, file in [("cafile", "ca.pem"), ("certfile", "server.pem"), ("keyfile", "server.key")]
        )
    site.start_broker(settings)
    return f"{scheme}://127.0.0.1:{port}"


TRUST = 'ca_file = "ca.pem";'
CERTIFICATE = 'cert_file = "client.pem"; key_file = "client.key";'


@pytest.mark.parametrize(
    ("scheme", "listener", "keys"),
    [
        ("ws", {}, ""),
        ("wss", {}, TRUST),
        ("mqtts", {}, TRUST),
        ("mqtts", {"more": "require_certificate true"}, TRUST + CERTIFICATE),
        ("mqtts", {"certificate_for": "DNS:other.example"}, TRUST + "verify_host = false;"),
    ],
    ids=["ws", "wss", "tls", "client-certificate", "host-check-off"],
)
def test_secure_and_websocket_connections(bare_site, scheme, listener, keys):
    bare_site.configure(SCALER, url=start_second_listener(bare_site, scheme, **listener), mqtt=keys)
    client = bare_site.client()
    gateway = bare_site.gateway()
    client.expect("av/gateway/availability", "online")
    assert client.set("vp724", "input", "DVI") == "DVI"
    assert gateway.stop() == 0


@pytest.mark.parametrize(
    ("listener", "keys", "message"),
    [
        ({}, 'ca_file = "other.pem";', "comes from an unknown CA"),
        ({}, "", "comes from an unknown CA"),
        ({"certificate_for": "DNS:other.example"}, TRUST, "certificate is for another host, not for 127.0.0.1"),
        ({"more": "require_certificate true"}, TRUST, "client certificate"),
        ({}, TRUST + 'cert_file = "client.pem"; key_file = "other.key";', "must be a matching pair"),
    ],
    ids=["other-ca", "system-ca", "other-host", "no-client-certificate", "wrong-key"],
)
def test_tls_refusals_are_named_once(bare_site, listener, keys, message):
    site = bare_site
    site.configure(SCALER, url=start_second_listener(site, "mqtts", **listener), mqtt=keys)
    gateway = site.gateway()
    gateway.wait_for(message)
    wait_until(lambda: attempts(site, "New connection") + attempts(site, "Client connection") >= 6, "more attempts")
    assert gateway.log.count(message) == 1
    assert "as av2mqtt-gateway" not in site.broker.log


def test_tls_options_on_a_plain_url_are_a_configuration_error(bare_site):
    bare_site.configure(SCALER, mqtt='ca_file = "av2mqtt.conf";')
    assert "av2mqtt.conf:1: ca_file needs TLS" in bare_site.run("run", "-c", "av2mqtt.conf", status=2).stderr


def test_a_websocket_url_on_a_plain_port_is_named_and_its_token_hidden(site):
    site.configure(SCALER, url=f"ws://127.0.0.1:{site.port}/mqtt?token=4711")
    gateway = site.gateway()
    gateway.wait_for("no WebSocket server answers")
    assert "4711" not in gateway.log


def test_a_failure_is_logged_again_after_a_reload(bare_site):
    site = bare_site
    site.configure(SCALER)
    gateway = site.gateway()
    gateway.wait_for("Connection refused")
    site.start_broker()
    gateway.wait_for("connected to")
    since = len(gateway.lines)
    site.configure(SCALER, url=f"mqtt://127.0.0.1:{free_port()}")
    gateway.send_signal(signal.SIGHUP)
    gateway.wait_for("Connection refused", since)
    assert site.retained()["av/gateway/availability"] == "offline"


def test_a_slow_broker_is_not_taken_for_an_old_one(site):
    site.broker.send_signal(signal.SIGSTOP)
    site.configure(SCALER)
    gateway = site.gateway()
    gateway.wait_for("no MQTT broker answers")
    site.broker.send_signal(signal.SIGCONT)
    gateway.wait_for("connected to")
    assert "as av2mqtt-gateway (p2" not in site.broker.log


def test_a_message_too_large_for_the_broker_costs_only_itself(bare_site):
    bare_site.start_broker("allow_anonymous true\nmax_packet_size 4096")
    gateway, client, _, _ = bare_site.hall()
    gateway.wait_for("av/vp724/meta is not published")
    assert client.set("vp724", "input", "DVI") == "DVI"


def test_a_command_that_the_access_list_stops_fails(bare_site):
    access = bare_site.write("acl", "topic read av/#\ntopic write av/gateway/#\n")
    bare_site.start_broker(f"allow_anonymous true\nacl_file {access}")
    bare_site.configure(SCALER)
    bare_site.gateway().wait_for("check its access list")
    bare_site.client().expect("av/gateway/availability", "online")
    assert "access list" in bare_site.run("set", "vp724", "mute", "ON", "-c", bare_site.config, status=1).stderr
