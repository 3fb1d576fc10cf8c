"""What the profiles that a configuration does not use cost it, against a build that holds only the two that it does."""

import random
import statistics
import subprocess
import time
from pathlib import Path

from harness import BUILD, PLAIN_BINARY, ROOT, Site, device

from .tools import report

USED = ("ledsync820c", "vp724")
CHECKS = 500
STARTS = 15


def check_ms(binary: Path, config: Path) -> float:
    """`check` is the whole of a start up to the first connection: loading the program, and reading the files."""
    start = time.perf_counter()
    subprocess.run([binary, "check", "-c", config], stdout=subprocess.DEVNULL, check=True)
    return (time.perf_counter() - start) * 1000


def peak_mb(site: Site, binary: Path) -> float:
    gateway = site.gateway(binary=binary)
    for words in ("connected to", *(f"{name}: online" for name in USED)):
        gateway.wait_for(words)
    peak = gateway.memory_kib("VmHWM") * 1024 / 1e6
    gateway.stop()
    return peak


def unused_profiles(site: Site) -> None:
    full, few = PLAIN_BINARY, BUILD / "av2mqtt-few"
    config = site.configure(*(device(name, name, "simulator") for name in USED))
    unused = len(list((ROOT / "config/profiles").glob("*.conf"))) - len(USED)

    # The small build runs twice, to show how far apart two series of the same program come out.
    series: list[tuple[Path, list[float]]] = [(full, []), (few, []), (few, [])]
    chance = random.Random(1)
    for _ in range(CHECKS):
        for binary, samples in chance.sample(series, len(series)):
            samples.append(check_ms(binary, config))
    with_all, without, again = (statistics.median(samples) for _, samples in series)
    report(
        f"Start-up with {unused} unused profiles, median of {CHECKS}",
        f"{with_all:.2f} ms; {without:.2f} and {again:.2f} ms without them",
        "",
        "within 3%",
        with_all <= 1.03 * max(without, again),
    )

    peaks = [(peak_mb(site, full), peak_mb(site, few)) for _ in range(STARTS)]
    with_all, without = map(statistics.median, zip(*peaks, strict=True))
    # The profiles are read-only data, so they cannot take more memory than they add to the file.
    at_most = (full.stat().st_size - few.stat().st_size) / 1e6
    report(
        f"Peak memory with {unused} unused profiles, median of {STARTS}",
        f"{with_all:.2f} MB; {without:.2f} MB without them; they add {at_most:.2f} MB to the file",
        "",
        "under 0.3 MB more",
        max(with_all - without, at_most) < 0.3,
    )
