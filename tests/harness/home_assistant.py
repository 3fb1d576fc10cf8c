"""A running Home Assistant, through its REST API."""

import json
import re
import subprocess
import urllib.request

from .processes import ROOT, wait_until
from .site import device

EXAMPLES = ROOT / "config/home-assistant"
DEVICE_CLASSES = json.loads((ROOT / "tests/interop/device_classes.json").read_text())


class HomeAssistant:
    def __init__(self, site, port, not_ours):
        """`not_ours` matches the complaints in its log that it makes without av2mqtt too."""
        self.site = site
        self.port = port
        self.not_ours = not_ours
        self.runs = []

    def launch(self, *command):
        self.runs.append(self.site.spawn(*command))
        self.token = self.runs[-1].wait_for(r"^token (\S+)", patience=600)[1]

    def request(self, path, data=None):
        body = None if data is None else json.dumps(data).encode()
        request = urllib.request.Request(
            f"http://127.0.0.1:{self.port}/api/{path}", body, {"Authorization": f"Bearer {self.token}"}
        )
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=60) as response:
            return response.read().decode()

    def states(self):
        return {state["entity_id"]: state for state in json.loads(self.request("states"))}

    def state(self, entity):
        return self.states().get(entity, {}).get("state")

    def expect(self, entity, state):
        wait_until(lambda: self.state(entity) == state, lambda: f"{entity} = {state}, not {self.state(entity)}")

    def call(self, service, entity, **data):
        self.request(f"services/{service.replace('.', '/')}", {"entity_id": entity, **data})

    def render(self, template):
        return self.request("template", {"template": template})

    def check_log(self):
        complaints = [line for run in self.runs for line in run.lines if re.search("(WARNING|ERROR|CRITICAL) ", line)]
        complaints = [line for line in complaints if not re.search(self.not_ours, line)]
        assert not complaints, "\n".join([*complaints, "The log ends:", *self.runs[-1].lines[-40:]])


def every_shipped_profile():
    return [device(path.stem, path.stem, "simulator") for path in sorted((ROOT / "config/profiles").glob("*.conf"))]


def discovered(site):
    """Each entity's configuration, by its entity id."""
    configs = [json.loads(text) for topic, text in site.retained().items() if topic.endswith("/config")]
    return {config["default_entity_id"]: config for config in configs}


def enabled_entities(site):
    return {entity for entity, config in discovered(site).items() if config.get("enabled_by_default", True)}


def expect_all_available(home, entities):
    def missing():
        states = home.states()
        return sorted(
            entity for entity in entities if states.get(entity, {}).get("state", "unavailable") == "unavailable"
        )

    wait_until(lambda: not missing(), lambda: f"the entities {missing()}")


def check_device_classes(*python):
    """That the Home Assistant of this Python accepts all that device_classes.json lists."""
    script = (ROOT / "tests/interop/print_device_classes.py").read_text()
    accepted = json.loads(subprocess.run([*python, "-c", script], capture_output=True, check=True).stdout)
    for platform, classes in DEVICE_CLASSES.items():
        for name, units in classes.items():
            theirs = accepted[platform][name]
            assert theirs is None or set(units) <= set(theirs), (platform, name)
