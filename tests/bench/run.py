"""`make bench`, or `make bench ROWS="latency size"` for a part. Prints the table in docs/performance.md."""

import sys

from harness import Site

from .alone import scale, size, sweep
from .deadlines import deadlines
from .large_files import large_files
from .panel import panel_latency, panel_memory, panel_window
from .shared_line import all_on, fader
from .side_by_side import latency, slider, sparse, window
from .unused_profiles import unused_profiles

ROWS = {
    row.__name__: row
    for row in (
        latency,
        sparse,
        slider,
        window,
        sweep,
        size,
        unused_profiles,
        scale,
        large_files,
        all_on,
        fader,
        panel_latency,
        panel_memory,
        panel_window,
        deadlines,
    )
}

if unknown := set(sys.argv[1:]) - set(ROWS):
    sys.exit(f"unknown rows: {', '.join(unknown)}; allowed: {', '.join(ROWS)}")
print("| Measure | av2mqtt | Node-RED | Target | |\n|---|---|---|---|---|")
for name in sys.argv[1:] or ROWS:
    with Site() as site:
        site.start_broker()
        ROWS[name](site)
