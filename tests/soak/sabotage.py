"""Shows that the soak can fail: breaks one promise at a time in a copy of a source file, and expects to be caught."""

import pathlib
import subprocess
import sys
import tempfile

# File, text, its replacement, and the promise that the soak must name.
SABOTAGES = [
    (
        "src/engine/exchange.c",
        "exchange->free_at = exchange->clear_at + later(",
        "exchange->free_at = now + later(",
        "no frame is early",
    ),
    (
        "src/engine/write.c",
        "outcome->kind == OUTCOME_CUT && !is_key &&",
        "outcome->kind == OUTCOME_SILENCE &&",
        "no key is sent twice",
    ),
    (
        "src/engine/queue.c",
        "    command->done(",
        "    if (command->items[0].status != STATUS_MISMATCH) command->done(",
        "no command starves",
    ),
    (
        "src/hub/results.c",
        "    audience_tell(",
        "    for (int i = 0; i <= (summary.status == STATUS_MISMATCH); i++) audience_tell(",
        "one result for each command",
    ),
    (
        "src/engine/readings.c",
        "if (changed || !had_answered)",
        "if (!had_answered || (changed && property_of(readings, property)->kind != KIND_NUMBER))",
        "state equals the device's",
    ),
    ("src/engine/interpreter.c", "? POWER_ON : POWER_STANDBY", "? POWER_ON : POWER_COOLING", "power is the device's"),
    (
        "src/engine/intent.c",
        "if (queue_writes_must_wait(parts->queue))",
        "if (parts->subject->index == 1)",
        "no command starves",
    ),
    # Silent standby, a lost wake frame, the mains, refused reads, a shared line, and two of restarts.
    (
        "src/engine/condition.c",
        '"silent standby", ADMIT_ALL, .silence_is_off = true',
        '"silent standby", ADMIT_ALL',
        "an acknowledged OFF is ok",
    ),
    ("src/engine/write.c", "REPEAT_MS = 2000", "REPEAT_MS = 200000", "a lost power-on is repeated"),
    ("src/engine/condition.c", '"absent", ADMIT_POWER_ON', '"absent", ADMIT_NOTHING', "it ends up on after the mains"),
    ("src/engine/readings.c", "REFUSALS_MAX = 3", "REFUSALS_MAX = 30000", "refused reads become None"),
    (
        "src/engine/scheduler.c",
        "next_bidder[turn] = bidder + 1",
        "next_bidder[turn] = turn == TURN_COMMAND ? 0 : bidder + 1",
        "no command starves",
    ),
    ("src/hub/recollection.c", "values && values[property].known", "false", "values stand after a restart"),
    (
        "src/bridge/tree.c",
        "is_stale_online = true",
        "is_stale_online = false",
        "a dead device is not online after a restart",
    ),
]


def main(linked):
    """`linked` is what the soak is linked from: its objects and libraries."""
    missed = []
    for file, text, replacement, promise in SABOTAGES:
        source = pathlib.Path(file).read_text()
        if source.count(text) != 1:
            sys.exit(f"{file} no longer holds exactly one {text!r}; update this sabotage")
        others = [word for word in linked if not word.endswith(file.removesuffix("c") + "o")]
        with tempfile.TemporaryDirectory() as folder:
            pathlib.Path(folder, "broken.c").write_text(source.replace(text, replacement))
            command = ["cc", "-std=c11", "-D_GNU_SOURCE", "-Iinclude", f"{folder}/broken.c", *others]
            subprocess.run([*command, "-o", f"{folder}/soak"], check=True)
            run = subprocess.run([f"{folder}/soak", "1", "1", "20000"], capture_output=True, text=True, check=False)
        if run.returncode == 0 or promise not in run.stdout:
            missed.append(f"the soak missed {replacement!r} in {file}:\n{run.stdout}{run.stderr}")
        else:
            print(f"caught in {file}: {run.stdout.splitlines()[0]}")
    sys.exit("\n".join(missed) or 0)


main(sys.argv[1:])
