"""Commands that a bridge replays, or that a link has held, reach no device."""

import os
import signal
import time

import pytest

from harness import Client, Site, device, wait_until
from harness.relay import PacketRelay, Relay, WebSocketRelay

MUTE_ON, DVI = r"Y 6 3 1\r", r"Y 3 0 2\r"


def start_scaler(site, url=None, mqtt=""):
    scaler = site.simulate("vp724", "scaler")
    site.configure(device("vp724", "vp724", "scaler"), url=url, mqtt=mqtt)
    client = site.client()
    gateway = site.gateway()
    for name in ("gateway", "vp724"):
        client.expect(f"av/{name}/availability", "online")
    return gateway, client, scaler


def await_bridge(near, far):
    """Returns once a message has crossed, and with it all that the bridge had to replay."""
    sender, receiver = Client(far.port, filters=["none"]), near.client(filters=["av/crossed"])
    wait_until(lambda: sender.publish("av/crossed", "x") or receiver.latest, "the bridge")
    sender.close()


@pytest.mark.parametrize("version", ["5", "3.1.1"])
def test_a_bridged_broker_replays_no_retained_command(site, version):
    with Site() as far:
        settings = f"allow_anonymous true\npersistence true\npersistence_location {far.folder}/\n"
        settings += f"connection hall\naddress 127.0.0.1:{site.port}\ntopic av/# both 1\nrestart_timeout 1"
        far.start_broker(settings)
        await_bridge(site, far)
        far.client().publish("av/vp724/set/key", "menu", retain=True)
        wait_until(lambda: "av/vp724/set/key" in site.retained(), "the command to cross")
        _, client, scaler = start_scaler(site, mqtt=f'version = "{version}";')
        wait_until(lambda: "av/vp724/set/key" not in far.retained(), "the old command to be cleared")
        assert scaler.writes() == []

        far.client().publish("av/vp724/set/key", '{"value": "menu", "id": "live"}', retain=True)
        assert client.result("live")["status"] == "ok"
        wait_until(lambda: "av/vp724/set/key" not in far.retained(), "the live command to be cleared")
        for _ in range(2):
            far.broker.stop()
            far.start_broker(settings)
            await_bridge(site, far)
        assert client.ask("av/vp724/get/input")["status"] == "ok"
        assert len(scaler.writes()) == 1


def test_a_raw_request_published_with_retain_is_cleared_too(site):
    site.client().publish("av/vp724/raw", '{"hex": "41"}', retain=True)
    _, client, _ = start_scaler(site)
    wait_until(lambda: "av/vp724/raw" not in site.retained(), "the old request to be cleared")
    client.publish("av/vp724/set/mute", "ON", retain=True)
    client.publish("av/vp724/raw", '{"hex": "41", "id": "live"}', retain=True)
    assert client.result("live")["status"] == "refused"
    wait_until(lambda: not {"av/vp724/raw", "av/vp724/set/mute"} & set(site.retained()), "both to be cleared")


def test_only_our_own_set_topics_are_cleared(site):
    kept = {"av/other/set/power": "ON", "av/vp724/get/input": "x"}
    for topic, payload in {**kept, "av/vp724/set": '{"mute": true}', "av/gateway/set/reload": "x"}.items():
        site.client().publish(topic, payload, retain=True)
    gateway, client, scaler = start_scaler(site)
    assert client.ask("av/gateway/get")["status"] == "ok"
    assert {topic: text for topic, text in site.retained().items() if "/set" in topic or "/get" in topic} == kept
    assert client.history("av/vp724/result") == scaler.writes() == []
    assert gateway.log.count("clearing a retained command") == 1


def test_a_broker_that_hangs_up_on_the_clearing_is_not_asked_for_ever(site):
    site.client().publish("av/vp724/set/key", "menu", retain=True)
    relay = PacketRelay(
        site.port, lambda first, body: None if first >> 4 == 3 and body[2:].startswith(b"av/vp724/set/key") else body
    )
    site.closers.append(relay.close)
    gateway, client, scaler = start_scaler(site, f"mqtt://127.0.0.1:{relay.port}")
    gateway.wait_for('the retained command on "av/vp724/set/key" cannot be cleared')
    assert client.ask("av/vp724/get/input")["status"] == "ok"
    assert scaler.writes() == []


def test_a_command_that_a_stalled_link_held_for_15_s_never_runs(site):
    relay = Relay(site.port)
    site.closers.append(relay.close)
    gateway, client, scaler = start_scaler(site, f"mqtt://127.0.0.1:{relay.port}")
    with relay.stalled():
        client.publish("av/vp724/set/input", "DVI")
        time.sleep(1)
    client.expect("av/vp724/state/input", "DVI")

    since = len(gateway.lines)
    with relay.stalled():
        client.publish("av/vp724/set/power", "OFF")
        time.sleep(15)
    gateway.wait_for("the link has stalled", since)
    wait_until(lambda: "offline" in client.history("av/gateway/availability"), "the will")
    gateway.wait_for("connected to", since)
    assert client.set("vp724", "mute", "ON") == "ON"
    assert scaler.writes() == [DVI, MUTE_ON]


def test_a_command_that_waited_15_s_for_a_frozen_gateway_never_runs(site):
    gateway, client, scaler = start_scaler(site)
    since = len(gateway.lines)
    gateway.freeze()
    client.publish("av/vp724/set/power", "OFF")
    time.sleep(15)
    gateway.send_signal(signal.SIGCONT)
    gateway.wait_for("connected to", since)
    assert client.set("vp724", "mute", "ON") == "ON"
    assert scaler.writes() == [MUTE_ON]


def test_a_command_that_waited_15_s_for_a_hung_disk_is_cancelled(site):
    gateway, client, scaler = start_scaler(site)
    text = site.config.read_text()
    site.config.unlink()
    os.mkfifo(site.config)
    gateway.send_signal(signal.SIGHUP)
    with site.config.open("w") as slow_file:
        request = client.send("av/vp724/set/power", value="OFF")
        time.sleep(15)
        slow_file.write(text)
    assert client.result(request)["status"] == "cancelled"
    assert client.set("vp724", "mute", "ON") == "ON"
    assert scaler.writes() == [MUTE_ON]


@pytest.mark.parametrize("broker", ["", "max_qos 0"], ids=["qos-1", "qos-0"])
def test_an_idle_link_is_not_taken_for_a_stalled_one(bare_site, broker):
    bare_site.start_broker(f"allow_anonymous true\n{broker}")
    gateway, client, _ = start_scaler(bare_site)
    time.sleep(16)
    client.publish("av/vp724/set/input", "DVI", qos=0)
    client.expect("av/vp724/state/input", "DVI")
    assert "stalled" not in gateway.log


def test_websocket_frames_with_several_packets_and_a_token_with_a_colon(site):
    relay = WebSocketRelay(site.port)
    site.closers.append(relay.close)
    gateway, client, scaler = start_scaler(site, f"ws://127.0.0.1:{relay.port}/mqtt?token=a:b@c")
    with relay.stalled():
        requests = [client.send("av/vp724/get/input") for _ in range(12)] + [client.send("av/vp724/set/mute", value=1)]
    assert {client.result(request)["status"] for request in requests} == {"ok"}
    assert scaler.writes() == [MUTE_ON]
    assert site.run("get", "-c", site.config, "vp724", "mute").stdout == "ON\n"
    assert relay.paths == ["/mqtt?token=a:b@c"] * 2
    assert set(relay.pongs) == {b"hi"}
    assert "a:b" not in gateway.log
