"""What a gateway shows to other programs, as one fact a line. Later releases may only add lines.

To pin a release, copy its files into a folder here, and run with its binary:
    AV2MQTT_BUILD=ITS_BUILD PYTHONPATH=tests python3 -m released.interface FOLDER
"""

import json
import pathlib
import re
import shutil
import sys
from collections.abc import Iterator

from harness import Client, Site, wait_until

CONFIGURATIONS = ["hall", "shipped", "copied"]
ENTITY_KEYS = ["unique_id", "command_topic", "state_topic", "payload_on", "payload_off", "payload_press"]


def start(site: Site, folder: pathlib.Path, name: str):
    shutil.copytree(folder, site.folder, dirs_exist_ok=True)
    site.config.write_text((folder / f"{name}.conf").read_text().replace("localhost:1883", f"127.0.0.1:{site.port}"))
    client, gateway = site.client(), site.gateway("--trace")
    client.expect("av/gateway/availability", "online")
    return gateway, client


def meta_facts(owner: str, meta: dict) -> Iterator[str]:
    yield from (f"meta {owner} has {key}" for key in meta)
    for name, details in meta["properties"].items():
        shape = [f"{key}={details[key]}" for key in ("kind", "access", "min", "max", "step", "unit") if key in details]
        yield f"meta {owner} {name} {' '.join(shape)}"
        yield from (f"meta {owner} {name} option {option}" for option in details.get("options", []))


def write_everything(client: Client, device: str, meta: dict) -> list[str]:
    """Sends a set for each property but power, and gives their ids."""
    values = {
        name: details["options"][-1] if "options" in details else details.get("max")
        for name, details in meta["properties"].items()
        if "write" in details["access"] and name != "power"
    }
    return [client.send(f"av/{device}/set/{name}", value=value) for name, value in values.items() if value is not None]


def facts(site: Site, folder: pathlib.Path, name: str) -> set[str]:
    gateway, client = start(site, folder, name)
    devices = json.loads(client.latest["av/gateway/meta"])["devices"]
    metas = {owner: json.loads(client.latest[f"av/{owner}/meta"]) for owner in [*devices, "gateway"]}
    for device in devices:
        client.expect(f"av/{device}/availability", "online")
    asked = [client.send(f"av/{device}/get") for device in devices]
    wait_until(lambda: all(identifier in client.results for identifier in asked), "every value")
    found = set()
    # A shipped profile may be corrected. A user's own must go on sending the same bytes.
    if name == "copied":
        for identifier in [each for device in devices for each in write_everything(client, device, metas[device])]:
            client.result(identifier)
        found |= {f"frame {match[1]}" for line in gateway.lines if (match := re.match(r" *[\d.]+ (\S+ > .*)", line))}
    for topic, text in site.retained().items():
        config = json.loads(text) if topic.startswith("homeassistant/") else {}
        found.add(" ".join(["topic", topic, *(config[key] for key in ENTITY_KEYS if key in config)]))
    return found | {fact for owner, meta in metas.items() for fact in meta_facts(owner, meta)}


def pin(folder: pathlib.Path) -> None:
    for name in CONFIGURATIONS:
        with Site() as site:
            site.start_broker()
            (folder / f"{name}.facts").write_text("".join(f"{fact}\n" for fact in sorted(facts(site, folder, name))))
    with Site() as site:
        site.start_broker()
        client = start(site, folder, "hall")[1]
        for name, value in {"input": "Laptop", "brightness": 99, "zoom": "200%"}.items():
            client.set("vp724", name, value)
        (folder / "backup.json").write_text(site.run("backup", "vp724", "-c", site.config).stdout)
        (folder / "gateway-meta.json").write_text(client.latest["av/gateway/meta"] + "\n")


if __name__ == "__main__":
    pin(pathlib.Path(sys.argv[1]))
