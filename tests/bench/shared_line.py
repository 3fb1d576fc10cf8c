"""The rows about many displays on one line."""

import random
import time

from harness import PLAIN_BINARY, Client, Site, device

from .tools import Publisher, report

GAP_MS = 50
# The write and its read-back, each with its reply of eight bytes. A display in standby is not read first.
ALL_ON_BYTES = 6 + 8 + 5 + 8


def start_line(site: Site, count: int, rest: str = "") -> tuple[object, Client]:
    addresses = range(1, count + 1)
    switches = [word for address in addresses for word in ("--address", address)]
    simulator = site.simulate("samsung-mdc", "line", *switches, binary=PLAIN_BINARY)
    displays = [device(f"d{n}", "samsung-mdc", "line", f"address = {n};", patient=False) for n in addresses]
    site.configure(*displays, rest=rest + "homeassistant = { enabled = false; };")
    return simulator, site.client(filters=["av/+/result", "av/+/availability"])


def all_on(site: Site) -> None:
    step = " ".join(f'd{n} = {{ power = "ON"; }};' for n in range(1, 65))
    simulator, client = start_line(site, 64, f'scenes = ({{ name = "on"; steps = ({{ {step} }}); }});')
    simulator.control("power OFF")
    site.gateway(binary=PLAIN_BINARY)
    for n in range(1, 65):
        client.expect(f"av/d{n}/availability", "online")
    result = client.ask("av/gateway/set/scene", value="on")
    assert result["status"] == "ok", result
    floor_ms = 64 * (ALL_ON_BYTES * 10_000 / 9600 + 2 * GAP_MS)
    ratio = result["elapsed_ms"] / floor_ms
    text = f"{result['elapsed_ms']} ms; {ratio:.3f} of {floor_ms:.0f} ms"
    report("An all-on scene for 64 displays on one line", text, "", "at most 1.1 of wire time and gaps", ratio <= 1.1)


def fader(site: Site) -> None:
    simulator, client = start_line(site, 9)
    site.gateway(binary=PLAIN_BINARY)
    for n in range(1, 10):
        client.expect(f"av/d{n}/availability", "online")
    publisher, chance, asked = Publisher(site.port), random.Random(1), []
    for level in range(50):
        for tick in range(chance.randrange(40, 60)):
            publisher.publish("av/d1/set/volume", tick)
            time.sleep(0.02)
        asked.append(publisher.publish("av/d7/set/volume", level))
    time.sleep(2)
    frames = simulator.events("rx")
    written = [at for at, text in frames if text.startswith("AA 12 07 01")]
    # One more for the exchange that is under way when the command comes.
    waits = [1 + sum(start < at < end for at, _ in frames) for start, end in zip(asked, written, strict=True)]
    text = f"at most {max(waits)} exchanges, in {len(waits)} commands"
    report("A command's wait, with a fader on another of nine displays", text, "", "at most 4", max(waits) <= 4)
