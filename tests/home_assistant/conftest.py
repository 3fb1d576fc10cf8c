import json
import pathlib
import shutil
import tempfile

import pytest

from harness import BUILD, ROOT
from harness.browser import open_browser
from harness.home_assistant import EXAMPLES, HomeAssistant

TREE = ROOT / ".interop/home-assistant-newest"
SCREENSHOTS = BUILD / "home-assistant"
CONFIGURATION = """
homeassistant:
  country: DE
  auth_providers: [{ type: trusted_networks, trusted_networks: [127.0.0.1], allow_bypass_login: true }]
config:
conversation:
history:
logbook:
recorder:
automation: !include automations.yaml
lovelace:
  dashboards:
    av-hall: { mode: yaml, title: Hall, filename: dashboard.yaml }
"""
HASS = "document.querySelector('home-assistant')?.hass"
ONBOARDED = {"version": 4, "key": "onboarding", "data": {"done": ["user", "core_config", "analytics", "integration"]}}
# What it says of the tree and the network that it runs in.
NOT_OURS = r"Skipping pip installation|\[(aiohttp_fast_zlib|haffmpeg\.\w+|homeassistant.components.network)\]"


class NewestHomeAssistant(HomeAssistant):
    python = ("chroot", TREE, "/opt/venv/bin/python")

    def __init__(self, site):
        super().__init__(site, 8123, NOT_OURS)
        self.folder = pathlib.Path(tempfile.mkdtemp(dir=TREE / "tmp"))
        site.closers.append(self.remove)

    def remove(self):
        for run in self.runs:
            run.kill()
        shutil.rmtree(self.folder)

    def start(self, more_configuration=""):
        """With the sample dashboard, automations and blueprint in place."""
        shutil.copytree(EXAMPLES, self.folder, dirs_exist_ok=True)
        shutil.copy(ROOT / "tests/home_assistant/run.py", self.folder)
        blueprint = (EXAMPLES / "media-player.yaml").read_text()
        self.site.write(self.folder / "blueprints/template/av2mqtt/media-player.yaml", blueprint)
        self.site.write(self.folder / "configuration.yaml", CONFIGURATION + more_configuration)
        self.site.write(self.folder / ".storage/onboarding", json.dumps(ONBOARDED))
        inside = f"/tmp/{self.folder.name}"
        self.launch(*self.python, f"{inside}/run.py", inside, self.site.port)

    def open(self, path):
        """Gives a browser that shows the path. Its window is a laptop's."""
        self.page = open_browser(self.site)
        self.page("setViewportSize", {"width": 1440, "height": 900})
        self.visit(path)
        return self.page

    def visit(self, path):
        self.page("goto", f"http://127.0.0.1:{self.port}/{path}")

    def send(self, *commands):
        """Through the open page, for what only the WebSocket API offers."""
        self.page("waitForFunction", f"{HASS}?.connected")
        self.page("evaluate", f"Promise.all({json.dumps(commands)}.map((each) => {HASS}.callWS(each)))")

    def screenshot(self, name):
        self.page("screenshot", {"path": str(SCREENSHOTS / f"{name}.png"), "animations": "disabled"})


@pytest.fixture
def home(site):
    """Not yet started."""
    return NewestHomeAssistant(site)
