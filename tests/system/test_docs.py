"""The examples in the README, the docs and config/ work as printed."""

import re
import subprocess

import pytest

from harness import BINARY, ROOT, device
from harness.docs import blocks
from harness.processes import environment

PAGES = ["README.md", *sorted(f"docs/{path.name}" for path in (ROOT / "docs").glob("*.md"))]
DEVICES = f"devices = ({device('vp724', 'vp724', 'simulator')}, {device('wall', 'ledsync820c', 'simulator')});"


def write_profiles(site, page):
    """A profile's first line is a comment with its file name."""
    return [site.write(re.match(r"# (\S+\.conf)", text)[1], text) for text in blocks(page, "profile")]


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "conf") or blocks(page, "profile")])
def test_each_example_loads(bare_site, page):
    for profile in write_profiles(bare_site, page):
        bare_site.run("describe", profile)
    # An example may build on those before it on its page.
    sections = {"devices": DEVICES}
    for text in blocks(page, "conf"):
        sections |= {part.split()[0]: part for part in re.split(r"^(?=\w+ = )", text, flags=re.M) if " = " in part}
        bare_site.run("check", "-c", bare_site.write("example.conf", "\n".join(sections.values())))


@pytest.mark.parametrize("name", ["av2mqtt.conf", "hall.conf"])
def test_the_shipped_configurations_load(bare_site, name):
    bare_site.run("check", "-c", ROOT / "config" / name)


def test_the_new_device_of_the_profile_page_works(site):
    page = "docs/profiles.md"
    profile = write_profiles(site, page)[0]
    assert len(profile.read_text().splitlines()) <= 25
    simulator = site.simulate(profile, "port")
    site.write(
        "av2mqtt.conf",
        f'mqtt = {{ url = "mqtt://127.0.0.1:{site.port}"; }};'
        + blocks(page, "conf")[0].replace("/dev/ttyUSB0", "port"),
    )
    client = site.client()
    site.gateway()
    client.expect("av/gateway/availability", "online")
    assert (client.set("switcher", "input", "HDMI2"), client.set("switcher", "volume", 7)) == ("HDMI2", 7)
    assert {r"SRC 2\r", r"VOL 007\r", r"VOL?\r"} < set(simulator.frames())
    assert {"OK\\r\\n", "VOL=007\\r\\n"} < {text for _, text in simulator.events("tx")}
    assert "homeassistant/select/av2mqtt_gateway_switcher/input/config" in client.latest


def test_every_key_is_documented(bare_site):
    """The error for an unknown key lists the valid ones."""
    bare_site.write("p.conf", 'x = 1; driver = "text"; properties = { p = { x = 1; }; };')
    text = """mqtt = { x = 1; }; gateway = { x = 1; }; homeassistant = { x = 1; }; mappings = ({ x = 1; });
        web = { x = 1; }; scenes = ({ x = 1; }); triggers = ({ x = 1; });
        devices = ({ x = 1; profile = "vp724"; properties = { input = { x = 1; }; }; });"""
    errors = [
        bare_site.run("check", "-c", bare_site.write("x.conf", text), status=2),
        bare_site.run("describe", "p.conf", status=2),
    ]
    keys = [set(", ".join(re.findall(r"unknown key.*allowed: (.*)", done.stderr)).split(", ")) for done in errors]

    def words(*pages):
        return set(re.findall(r"\w+", " ".join((ROOT / page).read_text() for page in pages)))

    assert min(map(len, keys)) > 40
    assert keys[0] <= words("docs/configuration.md", "docs/scenes.md", "docs/panel.md") & words(
        "packaging/av2mqtt.conf.5"
    )
    assert keys[1] <= words("docs/profile-reference.md")


def anchors(path):
    prose = re.sub(r"```.*?```", "", path.read_text(), flags=re.S)
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in re.findall(r"^#+ (.*)", prose, re.M)}


def test_links_lead_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", (ROOT / page).read_text()):
            path = (ROOT / page).parent / target if target else ROOT / page
            assert path.exists(), f"{page}: {target}"
            assert not anchor or anchor in anchors(path), f"{page}: {target}#{anchor}"


def test_the_demo_runs_and_ends():
    done = subprocess.run(
        [ROOT / "config/demo.sh", BINARY], env=environment(), capture_output=True, text=True, timeout=180, check=True
    )
    for line in (
        r"vp724 > Y 3 0 2\r",
        "wall > zzaaaamixy",
        "The panel is at http://127.0.0.1:",
        "av/vp724/state/input = Laptop",
        "av/gateway/state/scene = show",
    ):
        assert line in done.stdout
