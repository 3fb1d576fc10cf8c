"""What 0.1.0 showed and stored still holds. The files in tests/released were made by that release, and never change."""

import json

import pytest

from harness import ROOT, device
from released.interface import CONFIGURATIONS, facts, start

RELEASE = ROOT / "tests/released/0.1.0"


@pytest.mark.parametrize("name", CONFIGURATIONS)
def test_its_topics_meta_unique_ids_and_frames_are_all_still_there(site, name):
    pinned = set((RELEASE / f"{name}.facts").read_text().splitlines())
    assert len(pinned) > 200
    assert sorted(pinned - facts(site, RELEASE, name)) == []


def test_its_configurations_and_profiles_load(bare_site):
    files = sorted(RELEASE.glob("*.conf"))
    assert len(files) == 5
    for path in files:
        assert " is good: " in bare_site.run("check", "-c", path).stdout


def test_its_backup_is_restored_whole(site):
    client = start(site, RELEASE, "hall")[1]
    summary = json.loads(site.run("restore", "vp724", RELEASE / "backup.json", "--json", "-c", site.config).stdout)
    settings = json.loads((RELEASE / "backup.json").read_text())["settings"]
    assert (summary["written"], summary["failed"]) == (3, 0)
    assert summary["unchanged"] == len(settings) - 3
    client.expect("av/vp724/state/brightness", "99")
    assert json.loads(site.run("backup", "vp724", "-c", site.config).stdout)["settings"] == settings


def test_its_record_of_retained_topics_is_understood(site):
    client = site.client()
    old = ["av/wall/state/input", "stage/source/state", "homeassistant/select/av2mqtt_gateway_wall/input/config"]
    for topic in old:
        site.client(filters=["none"]).publish(topic, "old", retain=True)
    client.publish("av/gateway/meta", (RELEASE / "gateway-meta.json").read_text(), retain=True)
    site.configure(device("amp", "denon", "simulator"))
    site.gateway()
    for topic in old:
        client.expect(topic, "")


def test_its_exit_codes(site):
    gateway = start(site, RELEASE, "hall")[0]
    running = {
        "status": 0,
        "get vp724 volume": 0,
        "set vp724 input Lectern": 0,
        "scene standby": 0,
        "set vp724 input TV": 1,
        "set vp724 volume 99": 2,
        "set vp724 volume": 2,
        "get nobody": 2,
        "scene nothing": 2,
        "restore vp724 hall.conf": 2,
    }
    for words, status in running.items():
        site.run(*words.split(), "-c", site.config, status=status)
    assert gateway.stop() == 0
    site.run("status", "-c", site.config, status=1)
    for words, status in {"--version": 0, "describe vp724": 0, "describe x": 2, "frob": 2, "run -c absent": 2}.items():
        site.run(*words.split(), status=status)
