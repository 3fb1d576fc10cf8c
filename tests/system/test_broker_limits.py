"""Brokers that are hard to reach, or that refuse something: the gateway works as far as it can, and names the cause."""

import json
import pathlib
import socket
import time

import pytest

from harness import SHIM, device, wait_until
from harness.relay import PacketRelay, Relay, subscribed_filters

SCALER = device("vp724", "vp724", "simulator")


def behind(site, relay):
    site.closers.append(relay.close)
    return f"mqtt://127.0.0.1:{relay.port}"


def check_main_job(site, **options):
    client = site.client()
    gateway = site.gateway(**options)
    client.expect("av/gateway/availability", "online")
    assert site.run("set", "-c", site.config, "vp724", "input", "DVI", **options).stdout == "input  DVI  ok\n"
    client.expect("av/vp724/state/input", "DVI")
    return gateway, client


def status(site):
    return json.loads(site.run("status", "--json", "-c", site.config).stdout)


@pytest.mark.parametrize("host", ["5.slow.test", "two.addresses.test"])
def test_a_slow_name_server_or_a_dead_first_address(site, host):
    site.configure(SCALER, url=f"mqtt://{host}:{site.port}")
    gateway, _ = check_main_job(site, env={"LD_PRELOAD": SHIM})
    assert f"{site.port}: " not in gateway.log


def test_a_broker_that_ignores_mqtt_5_gets_3_1_1(site):
    def gate(connection):
        while b"MQTT\x05" in connection.recv(200, socket.MSG_PEEK):
            connection.recv(200)
        return True

    site.configure(SCALER, url=behind(site, Relay(site.port, gate)))
    gateway, _ = check_main_job(site)
    assert gateway.log.count("using 3.1.1") == 1


def test_a_broker_that_takes_4_s_over_a_login_is_reached(site):
    site.configure(SCALER, url=behind(site, Relay(site.port, lambda _: time.sleep(4) or True)))
    gateway = site.gateway()
    gateway.wait_for("connected to")
    assert "3.1.1" not in gateway.log


def test_a_port_that_hangs_up_is_named_once(site):
    relay = Relay(site.port, lambda _: False)
    site.configure(SCALER, url=behind(site, relay))
    gateway = site.gateway()
    wait_until(lambda: relay.connections > 20, "several rounds")
    assert gateway.log.count("it hangs up and no MQTT broker answers") == 1


def test_a_broker_that_keeps_refusing_is_asked_less_often(site):
    times = []

    def refuse_the_login(connection):
        connection.recv(200)
        times.append(time.monotonic())
        connection.sendall(b"\x20\x03\x00\x8a\x00")

    site.configure(SCALER, url=behind(site, Relay(site.port, refuse_the_login)))
    gateway = site.gateway()
    wait_until(lambda: len(times) >= 8, "eight attempts")
    assert times[6] - times[5] >= 2
    assert times[7] - times[6] >= 4
    assert gateway.log.count("the broker refused the connection: Banned") == 1


def test_a_broker_that_says_why_it_hangs_up_is_quoted(site):
    relay = Relay(site.port)
    site.configure(SCALER, url=behind(site, relay))
    gateway, client = check_main_job(site)
    wait_until(lambda: "av/vp724/state/volume" in client.latest, "the state")
    with relay.stalled():
        relay.clients[0].sendall(b"\xe0\x11\x98\x0f\x1f\x00\x0cBack \nat six")
        gateway.wait_for('closed the connection: Administrative action, saying "Back at six"')


@pytest.mark.parametrize("version", ["5", "3.1.1"])
@pytest.mark.parametrize(
    ("limits", "losses"),
    [
        ("retain_available false", ["no retained messages"]),
        ("max_qos 0", ["no QoS 1"]),
        ("retain_available false\nmax_qos 0", ["no retained messages", "no QoS 1"]),
    ],
    ids=["no-retain", "no-qos", "neither"],
)
def test_a_broker_without_retained_messages_or_qos_1(bare_site, limits, losses, version):
    site = bare_site
    site.start_broker(f"allow_anonymous true\n{limits}")
    site.configure(SCALER, mqtt=f'version = "{version}";')
    gateway, client = check_main_job(site)
    client.expect("av/vp724/availability", "online")
    for loss in ("no retained messages", "no QoS 1"):
        assert gateway.log.count(loss) == (loss in losses)
    shown = status(site)
    assert shown["devices"]["vp724"]["availability"] == ("unknown" if "retain" in limits else "online")
    assert ("retained" if "retain" in limits else "QoS 1") in shown["broker_error"]
    assert "lost\n" not in gateway.log + "\n"
    gateway.kill()
    client.expect("av/gateway/availability", "offline")


@pytest.mark.parametrize(
    ("limit", "version", "cause"),
    [
        ("max_packet_size 2000", "3.1.1", "hangs up at a packet of"),
        ("max_packet_size 2000", "5", "takes packets of at most 2000 bytes"),
        ("message_size_limit 1000", "5", "bytes too large"),
    ],
    ids=["packet-3.1.1", "packet-5", "message-5"],
)
def test_a_limit_on_size_costs_only_the_large_messages(bare_site, limit, version, cause):
    site = bare_site
    site.start_broker(f"allow_anonymous true\n{limit}")
    site.configure(device("vp724", "vp724", "simulator", "gap_ms = 0;"), mqtt=f'version = "{version}";')
    gateway = site.gateway()
    gateway.wait_for(f"is not published, as the broker .*{cause}")
    client = site.client()
    # Under 3.1.1 each lower size that is too large costs one more connection.
    wait_until(lambda: "av/vp724/state/volume" in client.latest, "the state")
    wait_until(lambda: cause in client.latest.get("av/gateway/health", ""), "the health")
    wait_until(lambda: client.publish("av/vp724/set/input", "DVI") or time.sleep(0.2) or client.results, "a result")
    client.expect("av/vp724/state/input", "DVI")
    assert "access list" not in gateway.log
    assert "another gateway" not in gateway.log
    if version == "5":
        assert "result is too large for the broker" in site.run("get", "-c", site.config, "vp724", status=1).stderr
        assert status(site)["devices"]["vp724"]["availability"] == "online"


def refuse(site, filters):
    """Mosquitto's own access list accepts any subscription; this plug-in of its refuses them."""
    rules = [{"acltype": "subscribeLiteral", "topic": each, "allow": False} for each in filters]
    allowed = ("publishClientSend", "publishClientReceive", "subscribe", "unsubscribe")
    access = {
        "defaultACLAccess": dict.fromkeys(allowed, True),
        "roles": [{"rolename": "limited", "acls": rules}],
        "groups": [{"groupname": "all", "roles": [{"rolename": "limited"}]}],
        "anonymousGroup": "all",
    }
    (plugin, *_) = pathlib.Path("/usr/lib").glob("*/mosquitto_dynamic_security.so")
    path = site.write("access.json", json.dumps(access))
    site.start_broker(f"allow_anonymous true\nplugin {plugin}\nplugin_opt_config_file {path}")


@pytest.mark.parametrize("version", ["5", "3.1.1"])
def test_a_refused_subscription_is_shown_and_fails_commands(bare_site, version):
    site = bare_site
    refuse(site, ["av/+/set/#"])
    site.configure(SCALER, mqtt=f'version = "{version}";')
    client = site.client()
    gateway = site.gateway()
    refusal = "the broker refused the subscription to av/+/set/#"
    wait_until(lambda: refusal in client.latest.get("av/gateway/health", ""), "the health")
    assert f"Trouble with the broker: {refusal}" in site.run("status", "-c", site.config).stdout
    assert refusal in site.run("set", "-c", site.config, "vp724", "mute", "ON", status=1).stderr
    assert gateway.log.count(refusal) == 1


@pytest.mark.parametrize("refused", ["av/vp724/result", "av/+/get/#"])
def test_a_get_whose_subscription_is_refused_fails_at_once(bare_site, refused):
    site = bare_site
    refuse(site, [refused])
    site.configure(SCALER)
    site.gateway()
    site.client().expect("av/gateway/availability", "online")
    error = site.run("get", "-c", site.config, "vp724", "input", status=1).stderr
    assert f"the broker refused the subscription to {refused} (Not authorized)" in error


def test_a_subscription_that_was_refused_once_is_asked_for_again(bare_site):
    site, spoilt = bare_site, []

    def spoil_the_first(first, body):
        if first != 0x82 or b"av/+/set/#" not in body or spoilt:
            return body
        spoilt.append(body)
        return body.replace(b"av/+/set/#", b"av/+/not/#")

    refuse(site, ["av/+/not/#"])
    site.configure(SCALER, url=behind(site, PacketRelay(site.port, spoil_the_first)))
    client = site.client()
    gateway = site.gateway()
    gateway.wait_for(r"refused the subscription to av/\+/set/#")
    gateway.wait_for("every subscription is granted now")
    assert client.set("vp724", "input", "DVI") == "DVI"
    wait_until(lambda: status(site)["broker_error"] is None, "a clean status")
    assert gateway.log.count("connected to") == 1


def test_status_needs_no_retained_message_for_a_wildcard(site):
    def as_rabbitmq(first, body):
        body = bytearray(body)
        for text, options in subscribed_filters(first, body):
            body[options] |= 0x20 if "+" in text or "#" in text else 0
        return body

    site.configure(SCALER, url=behind(site, PacketRelay(site.port, as_rabbitmq)))
    _, client = check_main_job(site)
    client.expect("av/vp724/availability", "online")
    shown = status(site)
    assert shown["devices"]["vp724"]["availability"] == "online"
    assert shown["devices"]["vp724"]["health"]["timeouts"] == 0
    assert shown["version"]


def mappings(numbers):
    blocks = (f'{{ topic = "panel/{n}"; device = "vp724"; property = "volume"; }}' for n in numbers)
    return f"mappings = ({','.join(blocks)});"


def test_a_thousand_mappings_take_few_subscriptions_and_a_reload_only_the_difference(site):
    batches = []

    def note(first, body):
        if found := [text for text, _ in subscribed_filters(first, body) if text.startswith("panel/")]:
            batches.append(found)
        return body

    url = behind(site, PacketRelay(site.port, note))
    site.configure(SCALER, url=url, rest=mappings(range(1000)))
    client = site.client()
    site.gateway()
    client.expect("av/gateway/availability", "online")
    assert client.ask_raw("panel/999", "7", "av/vp724/result")["status"] == "ok"
    assert sum(map(len, batches)) == 1000
    assert len(batches) <= 10

    batches.clear()
    site.configure(SCALER, url=url, rest=mappings(range(500, 1002)))
    assert client.ask("av/gateway/set/reload")["status"] == "ok"
    wait_until(lambda: batches, "the new subscriptions")
    assert client.ask("av/gateway/get")["status"] == "ok"
    assert sorted(batches[0]) == ["panel/1000", "panel/1001"]
    since = len(client.messages)
    for number in (0, 500, 1001):
        client.publish(f"panel/{number}", json.dumps({"value": 9, "id": f"panel-{number}"}))
    client.result("panel-1001")
    assert client.ask("av/vp724/get/volume")["status"] == "ok"
    assert len(client.history("av/vp724/result", since)) == 3
    assert len(batches) == 1


def test_a_broker_that_hangs_up_on_a_large_batch_gets_small_ones(site):
    relay = PacketRelay(site.port, lambda first, body: None if len(subscribed_filters(first, body)) > 8 else body)
    site.configure(SCALER, url=behind(site, relay), rest=mappings(range(50)))
    _, client = check_main_job(site)
    assert client.ask_raw("panel/49", "7", "av/vp724/result")["status"] == "ok"
