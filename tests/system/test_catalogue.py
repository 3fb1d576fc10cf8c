"""Every shipped profile, through Mosquitto. The simulator is played from the profile, so this shows that a profile
works in the gateway; its captures show that its bytes are right."""

import json

from harness import ROOT
from harness.home_assistant import every_shipped_profile

PROFILES = sorted(path.stem for path in (ROOT / "config/profiles").glob("*.conf"))


def another_value(meta, state):
    if meta["kind"] == "number":
        return meta["min"] if state == str(meta["max"]) else meta["max"]
    return next(option for option in meta.get("options", ["ON", "OFF"]) if option != state)


def test_every_profile_takes_commands_and_reports_them(site):
    site.configure(*every_shipped_profile())
    assert site.run("check", "-c", site.config).stderr == ""
    client = site.client(filters=["av/#"])
    site.gateway()
    sent = {}
    for profile in PROFILES:
        client.expect(f"av/{profile}/availability", "online")
        properties = json.loads(client.next_on(f"av/{profile}/meta", 0))["properties"]
        # Where one command carries both, blank and mute would undo each other.
        names = ["input", "output_1", "brightness", "zoom_position", "blank" if "blank" in properties else "mute"]
        for name in filter(properties.get, names):
            if "write" in properties[name]["access"]:
                value = another_value(properties[name], client.latest.get(f"av/{profile}/state/{name}"))
                identifier = client.send(f"av/{profile}/set/{name}", value=value)
                sent[profile, name] = identifier, value, "read" in properties[name]["access"]
    assert {profile for profile, _ in sent} == set(PROFILES)
    for (profile, name), (identifier, value, is_readable) in sent.items():
        result = client.result(identifier)
        assert result["status"] in (("ok",) if is_readable else ("ok", "sent")), (profile, result)
        if is_readable:
            assert result["properties"][name]["value"] == value, (profile, result)
