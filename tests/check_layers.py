"""Checks the directions of #include, that each library stays in its layer, and that no two types share a name."""

import pathlib
import re
import sys

CORE = {"base", "model"}
HUB = {"hub/hub.h", "hub/front_end.h", "hub/views.h", "hub/json.h"}
LAYERS = {
    "base": set(),
    "model": CORE,
    "drivers": CORE,
    "engine": CORE | {"drivers/driver.h"},
    "automation": CORE | {"engine/engine.h"},
    "hub": CORE | {"engine/engine.h", "automation/automation.h", "automation/report.h"},
    "bridge": CORE | HUB,
    "backup": CORE | {"hub/json.h"},
    "web": CORE | HUB | {"backup"},
    "config": CORE | {"drivers/driver.h"},
    "sim": CORE | {"drivers/driver.h", "drivers/imitation.h", "drivers/repertoire.h"},
    "verify": CORE | {"drivers/driver.h", "engine/engine.h", "sim/capture.h"},
    "io": CORE,
    "cli": CORE
    | HUB
    | {"drivers/driver.h", "bridge/bridge.h", "hub/trace.h", "config/config.h", "config/source.h", "io"},
}
LAYERS["cli"] |= {"sim/simulator.h", "sim/ports.h", "sim/capture.h", "backup", "web/web.h"}
LAYERS["cli"] |= {"verify/survey.h", "verify/findings.h", "verify/remedies.h", "verify/search.h"}
HOMES = {
    r"jansson\.h": {"hub", "bridge", "backup", "web", "cli"},
    r"libconfig\.h": {"config"},
    r"pcre2\.h": {"drivers"},
    r"openssl/evp\.h": {"io", "drivers"},
    r"uv\.h|MQTT|libserialport|libwebsockets|openssl/(?!evp)|pthread\.h|sys/|fcntl\.h|termios\.h": {"io"},
    r"time\.h|unistd\.h|signal\.h": {"io", "cli"},
}


def mistakes(path):
    layer = path.parent.name
    for header in re.findall(r'#include "av2mqtt/(.*)"', path.read_text()):
        if not {header, header.split("/")[0]} & (LAYERS[layer] | {layer}):
            yield f"{path}: {layer}/ may not include {header}"
    for header in re.findall(r"#include <(.*)>", path.read_text()):
        for pattern, homes in HOMES.items():
            if re.match(pattern, header) and layer not in homes:
                yield f"{path}: <{header}> belongs in {' or '.join(sorted(homes))}"


def namesakes(paths):
    first_in = {}
    for path in paths:
        for name in re.findall(r"^(?:struct|enum) (\w+) \{", path.read_text(), re.MULTILINE):
            if first_in.setdefault(name, path) != path:
                yield f"{path}: {name} is already the name of a type in {first_in[name]}"


paths = [*pathlib.Path("src").glob("*/*.c"), *pathlib.Path("include").glob("*/*/*.h")]
found = [mistake for path in paths for mistake in mistakes(path)] + [*namesakes(paths)]
sys.exit("\n".join(found) if found or not paths else 0)
