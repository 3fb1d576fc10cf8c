"""The rows about the web panel."""

import selectors
import threading
import time
from statistics import median

from harness import PLAIN_BINARY, ROOT, Site, device
from harness.web import OPERATOR, PASSWORDS, Web, read_to_end

from .side_by_side import WINDOW_FLOOR_MS, sequences_ms
from .tools import IDLE, Contestant, p99, report, short_gaps, spread, wire_ms

PAGE_FILES = [file.name for file in (ROOT / "src/web/page").iterdir() if file.suffix != ".ts"]


def request(method: str, path: str, body: str = "") -> bytes:
    head = f"{method} {path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {OPERATOR}\r\n"
    return f"{head}Content-Length: {len(body)}\r\n\r\n{body}".encode()


class Audience:
    """Does to the gateway what browsers do: each loads the page over six connections, and then reads the events."""

    def __init__(self, site: Site, web: Web):
        self.web, self.streams, self.page_bytes = web, selectors.DefaultSelector(), 0
        self.stopped = threading.Event()
        reader = threading.Thread(target=self._read)
        reader.start()
        site.closers += [reader.join, self.stopped.set]

    def _read(self) -> None:
        while not self.stopped.is_set():
            for key, _ in self.streams.select(0.1):
                if not key.fileobj.recv(65536):
                    self.streams.unregister(key.fileobj)

    def grow_to(self, count: int) -> None:
        while self.size() < count:
            self.page_bytes = 0
            for first in range(0, len(PAGE_FILES), 6):
                for connection in [self.web.connect(request("GET", f"/{name}")) for name in PAGE_FILES[first:][:6]]:
                    with connection:
                        self.page_bytes += len(read_to_end(connection))
            self.streams.register(self.web.connect(request("GET", "/api/events")), selectors.EVENT_READ)

    def size(self) -> int:
        return len(self.streams.get_map())


def start(site: Site, devices: list[str], *switches: str):
    web = Web()
    site.configure(*devices, rest=web.section(PASSWORDS))
    gateway = site.gateway(*switches, binary=PLAIN_BINARY)
    gateway.wait_for("connected to")
    return web, gateway, Audience(site, web)


def panel_latency(site: Site) -> None:
    scaler = Contestant(site, "idle")
    web, _, audience = start(site, [device("idle", "vp724", "idle", IDLE, patient=False)])
    scaler.simulator.wait_for(r"rx Y 4 30\\r")
    for watchers in (2, 50):
        audience.grow_to(watchers)
        for value in range(200):
            time.sleep(0.11)
            scaler.sent.append(time.monotonic())
            assert b'"status":"ok"' in web.exchange(request("POST", "/api/idle/set/brightness", str(value % 127)))
        samples = scaler.first_byte_ms()[-200:]
        measure = f"HTTP request to first byte, connect included, {audience.size()} pages open"
        report(measure, spread(samples), "", "p99 under 10 ms", p99(samples) < 10)
    size_kb = audience.page_bytes / 1000
    report("The whole page, with headers, uncompressed", f"{size_kb:.0f} kB", "", "under 150 kB", size_kb < 150)


def panel_memory(site: Site) -> None:
    site.simulate("vp724", "scaler", "--quiet", binary=PLAIN_BINARY)
    site.simulate("ledsync820c", "wall", "--quiet", binary=PLAIN_BINARY)
    devices = [device("scaler", "vp724", "scaler", patient=False), device("wall", "ledsync820c", "wall", patient=False)]
    web, gateway, audience = start(site, devices)
    for watchers, limit_mb in ((2, 9), (50, 12)):
        audience.grow_to(watchers)
        for value in range(100):
            assert web.post("/api/scaler/set/volume", str(value % 32), OPERATOR).code == 200
            time.sleep(0.1)
        peak_mb = gateway.memory_kib("VmHWM") * 1024 / 1e6
        measure = f"Resident memory, two devices, {audience.size()} pages open"
        report(measure, f"{peak_mb:.1f} MB at its peak", "", f"at most {limit_mb} MB", peak_mb <= limit_mb)


def panel_window(site: Site) -> None:
    wall = site.simulate("ledsync820c", "wall", binary=PLAIN_BINARY)
    web, gateway, audience = start(site, [device("wall", "ledsync820c", "wall", patient=False)], "--trace")
    audience.grow_to(50)
    for n in range(50):
        assert web.post("/api/wall/set/window", f"512x384+{n}+100", OPERATOR).code == 200
    lengths = [frames[8] + wire_ms("zzaoxxxxxy", 4800) - frames[0] for frames in sequences_ms(wall)]
    ratio, (_, short) = median(lengths) / WINDOW_FLOOR_MS, short_gaps(gateway.lines)
    report(
        f"Window sequence, {audience.size()} pages open",
        f"{spread(lengths)}; {ratio:.3f} of the floor; {short} short gaps in {len(lengths)} sequences",
        "",
        "at most 1.04 of 747.5 ms; none short",
        ratio <= 1.04 and not short,
    )
