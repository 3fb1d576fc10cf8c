"""Servers on the network that are slow to agree, hang up, turn us away or stay silent."""

import contextlib
import signal
import socket
import struct
import threading
import time

import pytest

from harness import device, free_port, wait_until
from harness.relay import Relay
from harness.ser2net import start_ser2net


class SlowServer:
    """Gives each connection one answer after 300 ms, and keeps all that it hears."""

    def __init__(self, answer, hangs_up=False):
        self.heard, self.port, self._socket = [], free_port(), socket.socket()
        self._socket.bind(("127.0.0.1", self.port))
        self._socket.listen()
        threading.Thread(target=self._serve, args=(answer, hangs_up), daemon=True).start()

    def _serve(self, answer, hangs_up):
        while True:
            with self._socket.accept()[0] as self.connection, contextlib.suppress(OSError):
                self.heard.append(b"")
                time.sleep(0.3)
                self.connection.sendall(answer)
                while (data := self.connection.recv(4096)) and not hangs_up:
                    self.heard[-1] += data


def start_on_telnet_server(site, scheme, answer, **options):
    server = SlowServer(answer, **options)
    site.configure(device("vp724", "vp724", f"{scheme}://127.0.0.1:{server.port}"))
    return server, site.gateway()


def test_no_command_precedes_the_baud_rate_of_a_slow_rfc2217_server(site):
    server, gateway = start_on_telnet_server(site, "rfc2217", b"\xff\xfd\x2c")
    wait_until(lambda: server.heard and b"Y " in server.heard[0], "a request")
    assert server.heard[0].index(b"\xff\xfa\x2c\x01\x00\x00\x25\x80\xff\xf0") < server.heard[0].index(b"Y ")
    assert "RFC 2217" not in gateway.log


@pytest.mark.parametrize(("answer", "said"), [(b"\xff\xfe\x2c", "refuses"), (b"", "does not answer to")])
def test_a_server_without_rfc2217_is_used_as_it_is_and_logged_once(site, answer, said):
    server, gateway = start_on_telnet_server(site, "rfc2217", answer)
    for count in (1, 2):
        wait_until(lambda count=count: len(server.heard) == count and b"Y " in server.heard[-1], "a request")
        server.connection.shutdown(socket.SHUT_RDWR)
    assert gateway.log.count(f"the server {said} RFC 2217") == 1
    assert b"\xff\xfa" not in b"".join(server.heard)


def test_an_rfc2217_server_that_turns_us_away_is_quoted(site):
    _, gateway = start_on_telnet_server(site, "rfc2217", b"Port already in use\r\n", hangs_up=True)
    gateway.wait_for('closed the connection, saying "Port already in use"')


def test_plain_telnet_offers_nothing_and_refuses_com_port(site):
    server, _ = start_on_telnet_server(site, "telnet", b"\xff\xfd\x2c")
    wait_until(lambda: server.heard and b"\xff\xfc\x2c" in server.heard[0] and b"Y " in server.heard[0], "both")
    assert server.heard[0].count(b"\xff") == 1


def start_behind_relay(site, keys):
    port = free_port()
    scaler = site.simulate("vp724", "scaler", listen=port)
    relay = Relay(port)
    site.closers.append(relay.close)
    site.configure(device("vp724", "vp724", f"tcp://127.0.0.1:{relay.port}", keys))
    client = site.client()
    gateway = site.gateway()
    client.expect("av/vp724/availability", "online")
    return gateway, client, scaler, relay


@pytest.mark.parametrize(
    "keys", ["gap_ms = 0; poll_ms = 0; slow_poll_ms = 0;", "feedback = false;"], ids=["read", "blind"]
)
def test_a_server_that_closes_an_idle_connection_causes_no_offline(site, keys):
    gateway, client, scaler, relay = start_behind_relay(site, keys)
    for count, name in enumerate(["DVI", "AV1", "DVI"], 1):
        time.sleep(2.5)
        relay.clients[-1].shutdown(socket.SHUT_RDWR)
        wait_until(lambda count=count: relay.connections > count, "a new connection")
        assert client.ask("av/vp724/set/input", value=name)["status"] in ("ok", "sent")
        wait_until(lambda name=name: scaler.state()["input"] == name, name)
    assert "offline" not in client.history("av/vp724/availability")
    assert "closed" not in gateway.log


@pytest.mark.parametrize("keys", ["", "feedback = false;"], ids=["read", "blind"])
def test_a_port_that_ser2net_has_given_away_is_offline_with_the_reason_once(site, keys):
    site.simulate("ledsync820c", "wall")
    port, times = start_ser2net(site, "wall", takes_over=False), []
    with socket.socket() as holder:
        wait_until(lambda: holder.connect_ex(("127.0.0.1", port)) == 0, "ser2net")
        holder.sendall(b"zzaplxxxxy")
        assert holder.recv(1)
        relay = Relay(port, lambda _: times.append(time.monotonic()) or True)
        site.closers.append(relay.close)
        site.configure(device("wall", "ledsync820c", f"tcp://127.0.0.1:{relay.port}", keys))
        client = site.client()
        gateway = site.gateway()
        client.expect("av/wall/availability", "offline")
        wait_until(lambda: len(times) >= 6, "six attempts")
        assert times[5] - times[4] >= 4
        assert set(client.history("av/wall/availability")) == {"offline"}
        assert gateway.log.count('saying "Port already in use"') == 1
        assert len(gateway.lines) <= 5
    client.expect("av/wall/availability", "online")


def test_a_reason_that_comes_together_with_a_reset_is_quoted(site):
    with socket.create_server(("127.0.0.1", free_port())) as server:
        server.settimeout(60)
        site.configure(device("vp724", "vp724", f"tcp://127.0.0.1:{server.getsockname()[1]}"))
        gateway = site.gateway()
        with server.accept()[0] as connection:
            assert connection.recv(1)
            gateway.freeze()
            connection.sendall(b"Too many users\r\n")
            connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        gateway.send_signal(signal.SIGCONT)
        gateway.wait_for('saying "Too many users"')


SERVER_ADVICE = "check the port number and the power. If this is a serial server, check its cable, and set it to 9600"
LAN_ADVICE = "check that the device is on, and that network control is enabled"


@pytest.mark.parametrize(
    ("scheme", "lan_port", "keys", "advice"),
    [
        ("tcp", None, "", SERVER_ADVICE),
        ("tcp", "1515", "", "check the port number: the device's own is 1515"),
        ("tcp", "{}", "", LAN_ADVICE),
        ("tcp", "1515", "lan = true;", LAN_ADVICE),
        ("tcp", "{}", "lan = false;", SERVER_ADVICE),
        ("telnet", None, "", LAN_ADVICE),
    ],
    ids=["serial-server", "other-port", "own-port", "forwarded-port", "server-on-own-port", "telnet"],
)
def test_the_advice_for_a_silent_device_fits_its_port_and_profile(site, scheme, lan_port, keys, advice):
    server = SlowServer(b"")
    lan = f"lan = {{ port = {lan_port.format(server.port)}; }};" if lan_port else ""
    level = 'level = { kind = "number"; get = "L?"; reply = "L{value}"; min = 0; max = 9; };'
    site.write("amp.conf", f'driver = "text"; baud = 9600; {lan} properties = {{ {level} }};')
    port = f"{scheme}://127.0.0.1:{server.port}"
    site.configure(device("amp", "amp.conf", port, f"timeout_ms = 100; {keys}", patient=False))
    gateway = site.gateway()
    gateway.wait_for(advice)
    assert ("baud" in gateway.log) == (advice != LAN_ADVICE)
