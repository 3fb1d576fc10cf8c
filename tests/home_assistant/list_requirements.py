"""Prints what pip must install for Home Assistant's front end, MQTT and Assist. It would fetch that at run time."""

import json
import pathlib

import homeassistant
from homeassistant import bootstrap

PACKAGE = pathlib.Path(homeassistant.__file__).parent

waiting = {*bootstrap.DEFAULT_INTEGRATIONS, "mqtt", "template", "conversation", "recorder", "logbook", "hassio"}
seen: set[str] = set()
print("-c", PACKAGE / "package_constraints.txt")
while waiting:
    seen.add(domain := waiting.pop())
    manifest = json.loads((PACKAGE / "components" / domain / "manifest.json").read_text())
    waiting |= set(manifest.get("dependencies", [])) - seen
    for requirement in manifest.get("requirements", []):
        print(requirement)
