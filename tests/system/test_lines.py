"""The transports: libserialport, pseudo-terminals, and the network ones against ser2net."""

import fcntl
import os
import pathlib
import shutil
import signal
import socket
import termios

import pytest

from harness import PLAIN_BINARY, SHIM, device, free_port, wait_until
from harness.relay import Relay
from harness.ser2net import start_ser2net


def through_libserialport(site, *links):
    """The environment in which the library takes these pseudo-terminals for serial ports."""
    for link in links:
        entry = site.folder / "root/sys/class/tty" / os.readlink(site.folder / link).removeprefix("/dev/")
        entry.parent.mkdir(parents=True, exist_ok=True)
        entry.unlink(missing_ok=True)
        entry.symlink_to("../../devices/platform/uart")
    return {"LD_PRELOAD": SHIM, "SHIM_ROOT": site.folder / "root"}


@pytest.mark.parametrize("transport", ["pty", "libserialport", "short-writes", "listen", "tcp", "telnet", "rfc2217"])
def test_control_bytes_pass_every_transport(site, transport):
    """Brightness 3 and 7, no signal and x = 255 come as CR, XON, NUL and Telnet's escape byte."""
    listen = free_port() if transport == "listen" else None
    wall = site.simulate("ledsync820c", "wall", "--strict-baud", listen=listen)
    port, env = "wall", {}
    if transport in ("libserialport", "short-writes"):
        env = through_libserialport(site, "wall") | ({"SHIM_SHORT_WRITES": 1} if transport == "short-writes" else {})
        with open(os.open(site.folder / "wall", os.O_RDWR | os.O_NOCTTY)) as left_behind:
            settings = termios.tcgetattr(left_behind)
            settings[0] |= termios.IXON | termios.IXOFF | termios.ICRNL
            termios.tcsetattr(left_behind, termios.TCSANOW, settings)
    elif transport != "pty":
        scheme = "tcp" if listen else transport
        port = f"{scheme}://127.0.0.1:{listen or start_ser2net(site, 'wall', scheme)}"
    site.configure(device("wall", "ledsync820c", port))
    client = site.client()
    gateway = site.gateway(env=env)
    client.expect("av/wall/availability", "online")
    client.expect("av/gateway/availability", "online")
    for name, value in [
        ("brightness", "3"),
        ("brightness", "7"),
        ("signal", "OFF"),
        ("window_x", "255"),
        ("window_y", "19"),
    ]:
        wall.control(f"{name} {value}")
        assert client.ask(f"av/wall/get/{name}")["status"] == "ok"
        assert client.latest[f"av/wall/state/{name}"] == value
    assert client.set("wall", "window_width", 512) == 512
    assert wall.state()["window"] == "512x768+255+19"
    assert ("through libserialport" in gateway.log) == bool(env)


def test_the_scaler_through_libserialport_is_unplugged_and_returns_under_another_name(site):
    scaler = site.simulate("vp724", "scaler", "--strict-baud")
    spare = site.simulate("vp724", "spare", "--strict-baud", "--set", "input TV")
    site.configure(device("vp724", "vp724", "scaler"))
    client = site.client()
    gateway = site.gateway(env=through_libserialport(site, "scaler", "spare"))
    client.expect("av/gateway/availability", "online")
    assert client.set("vp724", "input", "DVI") == "DVI"
    assert "through libserialport" in gateway.log
    descriptors = gateway.descriptors()

    scaler.control("option mute on")
    request = client.send("av/vp724/set/volume", value=3)
    scaler.wait_for("rx Y 1 34 3")
    scaler.stop()
    assert client.result(request)["status"] == "timeout"
    client.expect("av/vp724/availability", "offline")
    gateway.wait_for("no such port")
    wait_until(lambda: gateway.descriptors() == descriptors - 1, "the descriptor to be closed")

    (site.folder / "scaler").symlink_to(os.readlink(site.folder / "spare"))
    client.expect("av/vp724/availability", "online")
    assert client.latest["av/vp724/state/input"] == "TV"
    assert spare.writes() == []


def test_a_port_that_is_absent_busy_or_no_port(site):
    site.simulate("ledsync820c", "busy")
    holder = os.open(site.folder / "busy", os.O_RDWR | os.O_NOCTTY)
    fcntl.flock(holder, fcntl.LOCK_EX)
    site.write("file", "")
    site.configure(*(device(name, "ledsync820c", name) for name in ("absent", "busy", "file")))
    client = site.client()
    gateway = site.gateway()
    for message in ("absent: no such port", "busy: the port is busy", "file: this is not a serial port"):
        gateway.wait_for(message)
    client.expect("av/busy/availability", "offline")
    os.close(holder)
    site.simulate("ledsync820c", "absent")
    client.expect("av/absent/availability", "online")
    client.expect("av/busy/availability", "online")
    assert gateway.log.count("no such port") == gateway.log.count("is busy") == 1
    assert "is busy" in site.run("probe", "busy", status=1).stderr


@pytest.mark.parametrize(
    ("keys", "shown"),
    [('baud = 19200; data_bits = 7; parity = "even"; stop_bits = 2;', "19200 7E2"), ("baud = 14400;", "14400 8N1")],
)
def test_a_port_that_libserialport_does_not_know_gets_the_whole_line_format(site, keys, shown):
    """As a container's device node does. tests/packaging has a real one, in an emulated PC."""
    site.simulate("vp724", "scaler")
    site.configure(device("vp724", "vp724", "scaler", keys))
    site.gateway(env={"LD_PRELOAD": SHIM, "SHIM_SHOW_FORMAT": 1}).wait_for(f"^shim: {shown}$")
    site.client().expect("av/vp724/availability", "online")


def run_without_rights(site):
    site.configure(device("vp724", "vp724", "scaler"))
    # A sanitizer's leak check cannot run after a change of user.
    binary = shutil.copy(PLAIN_BINARY, site.folder)
    nobody = {"user": 65534, "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}
    return site.gateway(binary=binary, **nobody)


@pytest.mark.parametrize(
    ("mode", "advice"), [(0o060, "join the group {} "), (0o020, "this pseudo-terminal is for its")]
)
def test_a_port_without_permission_names_the_group_if_that_helps(site, mode, advice):
    site.simulate("vp724", "scaler")
    port = (site.folder / "scaler").resolve()
    if os.geteuid() == 0:
        shutil.chown(port, group="dialout")
    port.chmod(mode)
    run_without_rights(site).wait_for(f"permission denied; {advice.format(port.group())}")


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file to root:tty")
def test_a_login_console_on_the_port_is_named(site):
    shutil.chown(site.write("scaler", ""), "root", "tty")
    (site.folder / "scaler").chmod(0o620)
    gateway = run_without_rights(site)
    gateway.wait_for("a login console has this port")
    assert "join the group" not in gateway.log


def test_a_serial_server_that_goes_mute_is_connected_anew(site):
    site.simulate("ledsync820c", "wall")
    server = start_ser2net(site, "wall")
    wait_until(lambda: socket.socket().connect_ex(("127.0.0.1", server)) == 0, "ser2net")
    relay = Relay(server)
    site.closers.append(relay.close)
    site.configure(device("wall", "ledsync820c", f"tcp://127.0.0.1:{relay.port}", patient=False))
    client = site.client()
    site.gateway()
    client.expect("av/wall/availability", "online")
    before = relay.connections
    relay.mute_open_connections()
    client.expect("av/wall/availability", "offline")
    client.expect("av/wall/availability", "online")
    assert relay.connections > before


def test_slow_look_ups_delay_nothing_else(site):
    port = free_port()
    site.simulate("ledsync820c", "wall", listen=port)
    stuck = [device(f"stuck{n}", "ledsync820c", f"tcp://600.{n}.slow.test:{port}") for n in range(5)]
    site.configure(
        *stuck, device("wall", "ledsync820c", f"tcp://1.slow.test:{port}"), device("vp724", "vp724", "simulator")
    )
    client = site.client()
    gateway = site.gateway(env={"LD_PRELOAD": SHIM})
    client.expect("av/gateway/availability", "online")
    assert client.set("vp724", "input", "DVI") == client.set("wall", "input", "DVI") == "DVI"
    client.expect("av/stuck0/availability", "offline")
    assert gateway.stop() == 0


def test_a_slow_look_up_of_the_broker_stops_neither_polls_nor_an_exit(site):
    wall = site.simulate("ledsync820c", "wall")
    site.configure(device("wall", "ledsync820c", "wall"), url=f"mqtt://600.slow.test:{site.port}")
    gateway = site.gateway(env={"LD_PRELOAD": SHIM})
    wait_until(lambda: wall.frames().count("zzaplxxxxy") >= 3, "three polls")
    assert "connected" not in gateway.log
    assert gateway.stop(signal.SIGINT) == 0


def test_noise_and_late_replies_reach_no_state(site):
    _, client, scaler, wall = site.hall(scaler=["--split-ms", 1], keys="poll_ms = 200;", patient=False)
    since = len(client.messages)
    for fault in ("option noise 3", "option late-ms 700", "option drop 2"):
        scaler.control(fault)
        wall.control(fault.replace("700", "350"))
        seen = len(wall.frames())
        wait_until(lambda seen=seen: len(wall.frames()) > seen + 8, "more polls")
    for topic in ("vp724/state/input", "vp724/state/volume", "vp724/state/mute", "wall/state/brightness"):
        assert set(client.history(f"av/{topic}", since)) <= {client.history(f"av/{topic}")[0]}


def test_probe_and_verify_work_through_a_serial_server(bare_site):
    """Each baud rate is a new connection, right after the one before."""
    site = bare_site
    site.simulate("samsung-mdc", "display", "--baud", "38400", "--strict-baud", "--address", "0")
    number = start_ser2net(site, "display", "rfc2217", takes_over=False)
    port = f"rfc2217://127.0.0.1:{number}"
    wait_until(lambda: f":{number:04X} 00000000:0000 0A " in pathlib.Path("/proc/net/tcp").read_text(), "ser2net")
    block = site.run("probe", port, "--profile", "samsung-mdc").stdout
    assert f'port = "{port}"; baud = 38400; address = 0;' in block
    assert "2 of the 2 tried work" in site.run("verify", "display", "volume", "-c", site.configure(block)).stdout
