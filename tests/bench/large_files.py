"""The rows about configurations with thousands of mappings and scenes."""

import statistics
import time

from harness import PLAIN_BINARY, Site, device, wait_until

from .tools import IDLE, report

RUNS = 5
BUSY = "gap_ms = 0; poll_ms = 0; slow_poll_ms = 1;"


def mappings(count: int, tag: str) -> str:
    blocks = (f'{{ topic = "{tag}/{n}"; device = "vp724"; property = "volume"; }}' for n in range(count))
    return "mappings = (" + ",\n".join(blocks) + ");\n"


def scenes(count: int, tag: str) -> str:
    blocks = (f'{{ name = "{tag}-{n}"; steps = ({{ vp724 = {{ volume = {n % 30}; }}; }}); }}' for n in range(count))
    return "scenes = (" + ",\n".join(blocks) + ");\n"


def seconds_until_online() -> float:
    with Site() as site:
        site.start_broker()
        site.configure(device("vp724", "vp724", "simulator"), rest=mappings(1000, "panel"))
        client = site.client(filters=["av/gateway/availability", "av/vp724/result"])
        start = time.monotonic()
        site.gateway(binary=PLAIN_BINARY)
        client.expect("av/gateway/availability", "online")
        took = client.messages[-1].at - start
        assert client.ask("panel/999", value=7)["status"] == "ok"
        return took


def longest_pause(simulator, since: int) -> float:
    requests = [at for at, _ in simulator.events("rx", since)]
    return max(after - before for before, after in zip(requests, requests[1:], strict=False))


def reloads(count: int, keys: str) -> list[tuple[float, float]]:
    """Each replaces every scene and mapping. Gives its CPU time, and the longest time between two requests."""
    with Site() as site:
        site.start_broker()
        simulator = site.simulate("vp724", "scaler", binary=PLAIN_BINARY)
        client = site.client(filters=["av/+/result", "homeassistant/scene/+/+/config"])

        def configure(tag: str) -> None:
            scaler = device("vp724", "vp724", "scaler", keys)
            site.configure(scaler, rest=mappings(count, tag) + scenes(count, tag))

        def await_all(tag: str) -> None:
            def is_heard() -> bool:
                request = client.send(f"{tag}/{count - 1}", value=7)
                time.sleep(0.3)
                return request in client.results

            def are_announced() -> bool:
                time.sleep(0.2)
                live = [topic for topic, text in client.latest.copy().items() if text and "/scene/" in topic]
                return len(live) == count and all(tag in topic for topic in live)

            wait_until(are_announced, "the scenes' discovery")
            wait_until(is_heard, "the last mapping")

        configure("first")
        gateway = site.gateway(binary=PLAIN_BINARY)
        await_all("first")
        simulator.wait_for(r"rx Y 4 30\\r")
        figures = []
        for tag in (f"run{n}" for n in range(RUNS)):
            configure(tag)
            since, cpu = max(len(simulator.lines) - 10, 0), gateway.cpu_seconds()
            assert client.ask("av/gateway/set/reload")["status"] == "ok"
            await_all(tag)
            figures.append((gateway.cpu_seconds() - cpu, longest_pause(simulator, since)))
        return figures


def large_files(_: Site) -> None:
    starts = [seconds_until_online() for _ in range(RUNS)]
    text = f"median {statistics.median(starts):.2f} s, worst {max(starts):.2f} s"
    report("From start to `online` with 1,000 mappings", text, "", "within 2 s", max(starts) <= 2)

    pause = max(pause for _, pause in reloads(5000, BUSY))
    measure = "A reload of 5,000 scenes and 5,000 mappings"
    report(f"{measure}: longest time between two requests", f"{pause:.3f} s", "", "at most 0.2 s", pause <= 0.2)

    small, large = (statistics.median(cpu for cpu, _ in reloads(count, IDLE)) for count in (500, 5000))
    text = f"{large * 1000:.0f} ms, {large / small:.1f} times the {small * 1000:.0f} ms for 500 each"
    report(f"{measure}: CPU time", text, "", "at most 15 times", large <= 15 * small)
