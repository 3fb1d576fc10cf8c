"""The HTTP server's limits, and clients that are slow, odd or gone."""

import contextlib
import re
import select
import socket
import struct
import time

import pytest

from harness import PLAIN_BINARY, device, wait_until
from harness.web import Web, read_to_end

STREAM = b"GET /api/events HTTP/1.1\r\n\r\n"
KEY_FOR_THE_ABSENT = b"POST /api/absent/set/key HTTP/1.1\r\nContent-Length: 10\r\n\r\nauto_image"


def set_brightness(value, more=b""):
    head = b"POST /api/wall/set/brightness HTTP/1.1\r\n%sContent-Length: %d\r\n\r\n" % (more, len(value))
    return head + value


def codes(answer):
    return [int(code) for code in re.findall(rb"HTTP/1\.[01] (\d+)", answer)]


def brightness_frames(wall):
    return [frame for frame in wall.frames() if frame.startswith("zzr")]


@pytest.fixture
def served(bare_site):
    wall, web = bare_site.simulate("ledsync820c", "wall"), Web()
    bare_site.configure(device("wall", "ledsync820c", "wall"), device("absent", "vp724", "none"), rest=web.section())
    gateway = bare_site.gateway()
    gateway.wait_for("the panel is at")
    assert web.post("/api/wall/get/input").code == 200
    yield web, gateway, wall
    assert gateway.stop() == 0


def test_what_is_too_large_or_malformed_is_refused_unread(served):
    web, _, wall = served
    start = b"POST /api/wall/set/brightness HTTP/1.1\r\n"
    for request, code in [
        (start + b"Content-Length: 65537\r\n\r\n", 413),
        (start + b"Content-Length: 99999999999999999999\r\n\r\n", 413),
        (set_brightness(b" " * 3_000_000 + b"3"), 413),
        (start + b"Content-Length: -1\r\n\r\n3", 400),
        (start + b"Content-Length: 1x\r\n\r\n3", 400),
        (start + b"Content-Length: 1\r\nContent-Length: 2\r\n\r\n33", 400),
        (start + b"Transfer-Encoding: chunked\r\n\r\n1\r\n3\r\n0\r\n\r\n", 411),
    ]:
        assert codes(web.exchange(request)) == [code], request[:80]
    for request in [
        set_brightness(b"3", b"Cookie: " + b"a" * 9000 + b"\r\n"),
        set_brightness(b"3", b"X-Any: " + b"a" * 9000 + b"\r\n"),
        set_brightness(b"3", b"X-Any: aaaaaaaaaa\r\n" * 2000),
        b"GET /" + b"a" * 9000 + b" HTTP/1.1\r\n\r\n",
        b"\x16\x03\x01\x02\x00\x01\x00\x01\xfc\x03\x03 \r\n\r\n",
        b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n",
        b"CONNECT 127.0.0.1:%d HTTP/1.1\r\n\r\n" % web.port,
    ]:
        assert codes(web.exchange(request)) in ([], [403]), request[:80]
    with web.connect(set_brightness(b"3   ")[:-2]):
        pass
    assert web.post("/api/wall/get/input").code == 200
    assert brightness_frames(wall) == []
    assert codes(web.exchange(set_brightness(b" " * 65535 + b"3", b"Cookie: " + b"a" * 7000 + b"\r\n"))) == [200]


def test_the_ways_of_real_clients_work(served):
    web, _, wall = served
    offers_http2 = b"Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABk\r\n"
    assert codes(web.exchange(set_brightness(b"1", offers_http2))) == [200]
    assert codes(web.exchange(b"POST /api/wall/get/input HTTP/1.1\r\n\r\n")) == [200]
    assert codes(web.exchange(set_brightness(b"2") + set_brightness(b"8"))) == [200]
    with web.connect(set_brightness(b"3", b"Expect: 100-continue\r\n")[:-1]) as patient:
        assert codes(patient.recv(100)) == [100]
        patient.sendall(b"3")
        assert codes(read_to_end(patient)) == [200]
    with web.connect(set_brightness(b"4")) as netcat:
        netcat.shutdown(socket.SHUT_WR)
        assert codes(read_to_end(netcat)) == [200]
    with web.connect() as dribbler:
        dribbler.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for byte in set_brightness(b" 5 "):
            dribbler.send(bytes([byte]))
            time.sleep(0.001)
        assert codes(read_to_end(dribbler)) == [200]
    assert brightness_frames(wall) == ["zzraabthxy", "zzraabtgxy", "zzraabtfxy", "zzraabtexy", "zzraabtdxy"]


def test_silent_connections_give_way_and_time_out(served):
    web, _, _ = served
    with contextlib.ExitStack() as stack:
        stream = web.events()
        silent = [stack.enter_context(web.connect(b"GET / HTTP/1.1\r\nHo" * (n % 2))) for n in range(200)]
        assert codes(web.exchange(set_brightness(b"3"))) == [200]
        assert codes(silent[0].recv(4096)) == [503]
        assert codes(silent[-1].recv(4096)) == codes(silent[-2].recv(4096)) == [408]
        assert web.post("/api/wall/set/brightness", "7").code == 200
        assert any(name == "state" and data["state"].get("brightness") == 7 for name, data in stream)


def test_streams_leave_room_for_commands_and_all_is_freed(served):
    web, gateway, _ = served
    with contextlib.ExitStack() as stack:
        descriptors = gateway.descriptors()
        streams = [stack.enter_context(web.connect(STREAM)) for _ in range(96)]
        assert [codes(stream.recv(20)) for stream in streams] == [[200]] * 96
        assert "limit of 96" in web.get("/api/events").json["error"]
        assert codes(web.exchange(set_brightness(b"3"))) == [200]

        def finds_no_room():
            waiting = stack.enter_context(web.connect(KEY_FOR_THE_ABSENT))
            return select.select([waiting], [], [], 0.02)[0] and b"limit of 128 connections" in waiting.recv(4096)

        wait_until(finds_no_room, "a full house")
        for stream in streams[::2]:
            stream.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    wait_until(lambda: gateway.descriptors() <= descriptors + 2 * 32 + 2, "the streams to be closed")
    assert web.get("/metrics").code == 200


def test_a_client_that_has_left_costs_no_time(served):
    web, gateway, _ = served
    for request in (STREAM, KEY_FOR_THE_ABSENT, b"POST /api/absent/get HTTP/1.1\r\n\r\n"):
        web.connect(request).close()
    before, began = gateway.cpu_seconds(), time.monotonic()
    time.sleep(2)
    assert gateway.cpu_seconds() - before < (time.monotonic() - began) / 8


def test_stalled_browsers_cost_bounded_memory_and_delay_nobody(bare_site):
    """The plain build, since a sanitizer keeps freed memory. The description of these devices is 600 kB."""
    web = Web()
    rack = [device(f"scaler{n}", "vp724", "simulator", "poll_ms = 0; slow_poll_ms = 0;") for n in range(40)]
    bare_site.configure(*rack, rest=web.section())
    gateway = bare_site.gateway(binary=PLAIN_BINARY)
    gateway.wait_for("the panel is at")
    events = web.events()
    assert any(name == "ready" for name, _ in events)
    before_kib = gateway.memory_kib()
    with contextlib.ExitStack() as stack:
        requests = [STREAM, b"GET /api/devices HTTP/1.1\r\n\r\n"] * 20
        stalled = [stack.enter_context(web.connect(request, receive_buffer=2048)) for request in requests]
        for volume in range(20):
            assert web.post("/api/scaler0/set/volume", str(volume)).code == 200
        assert any(name == "state" and data["state"].get("volume") == 19 for name, data in events)
        assert gateway.memory_kib() - before_kib < 40 * 100
        assert read_to_end(stalled[1]).endswith(b"}}\n")
