"""Checks that no source files call each other in a circle, from the symbols of their object files."""

import graphlib
import pathlib
import subprocess
import sys

build = pathlib.Path(sys.argv[1])
objects = {str(build / source.with_suffix(".o")): str(source) for source in pathlib.Path("src").glob("*/*.c")}
homes, uses = {}, []
for line in subprocess.check_output(["nm", "--portability", "-A", "-g", *objects], text=True).splitlines():
    path, symbol, kind = line.split()[:3]
    file = objects[path.rstrip(":")]
    if kind == "U":
        uses.append((file, symbol))
    elif kind == "T":
        homes[symbol] = file

calls = graphlib.TopologicalSorter()
for file, symbol in uses:
    if symbol in homes:
        calls.add(file, homes[symbol])
try:
    if not list(calls.static_order()):
        sys.exit(f"no calls were found in {build}")
except graphlib.CycleError as error:
    sys.exit("these files call each other in a circle: " + " <- ".join(error.args[1]))
