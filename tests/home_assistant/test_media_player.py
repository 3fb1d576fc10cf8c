"""The blueprint in the newest Home Assistant, worked through Assist in its front end."""

import urllib.error

import pytest

from harness import device, wait_until

PLAYERS = """
template:
  - name: Receiver
    unique_id: amp_player
    use_blueprint:
      path: av2mqtt/media-player.yaml
      input: { power: switch.amp_power, source: select.amp_input, volume: number.amp_volume, mute: switch.amp_mute }
  - name: Foyer sound
    unique_id: mixer_player
    use_blueprint:
      path: av2mqtt/media-player.yaml
      input: { power: switch.mixer_power, source: select.mixer_input, volume: number.mixer_volume, volume_step: 0 }
"""
# No mute, a level in dB, and inputs whose names look like numbers.
MIXER = r"""
driver = "text"; baud = 9600; reply_end = "\r";
properties = {
  power = { kind = "switch"; set = "P{value}"; get = "P?"; reply = "P{value}"; };
  input = { kind = "select"; set = "I{value}"; get = "I?"; reply = "I{value}"; options = (("1", 1), ("5.1", 2)); };
  volume = { kind = "number"; set = "V{value}"; get = "V?"; reply = "V{value}"; min = -80; max = 10; unit = "dB"; };
};
"""


@pytest.fixture
def players(site, home):
    site.write("mixer.conf", MIXER)
    site.amp = site.simulate("denon", "amp")
    site.configure_hall(
        device("amp", "denon", "amp", 'label = "Receiver"; properties = { volume = { max = 60; }; };'),
        device("mixer", "./mixer.conf", "simulator"),
    )
    site.gateway()
    home.start(PLAYERS)
    return home


def expect_attribute(home, entity, name, value):
    def present():
        return home.states()[entity]["attributes"].get(name)

    wait_until(lambda: present() == value, lambda: f"{name} = {value!r}, not {present()!r}")


def test_assist_switches_on_mutes_and_sets_the_volume(site, players):
    players.expect("media_player.receiver", "on")
    site.amp.control("power OFF")
    players.expect("media_player.receiver", "off")
    page = players.open("av-hall/hall")
    page("click", "role=button[name=/^Assist/]")
    # The switch has the same name, so the docs say to hide it from Assist.
    hide = {"type": "homeassistant/expose_entity", "assistants": ["conversation"], "should_expose": False}
    players.send({**hide, "entity_ids": ["switch.amp_power"]})

    def say(sentence, answer, frame):
        since = len(site.amp.lines)
        page("fill", "#message-input input", sentence)
        page("press", "#message-input input", "Enter")
        page("waitForSelector", f".message.hass >> text={answer}")
        site.amp.wait_for(f" rx {frame}", since)

    say("turn on the receiver", "Turned on", "(PW|ZM)ON")
    players.expect("media_player.receiver", "on")
    say("mute the receiver", "Muted", "MUON")
    expect_attribute(players, "media_player.receiver", "is_volume_muted", True)
    say("set the receiver volume to 25 percent", "Volume set", r"MV15\\r")
    expect_attribute(players, "media_player.receiver", "volume_level", 0.25)
    players.screenshot("assist")
    players.check_log()


def test_sources_steps_and_what_a_device_lacks(site, players):
    player = "media_player.foyer_sound"
    expect_attribute(players, player, "source_list", ["1", "5.1"])
    players.call("media_player.turn_on", player)
    for source in ("5.1", "1"):
        players.call("media_player.select_source", player, source=source)
        expect_attribute(players, player, "source", source)
    for service, data, level in [
        ("volume_set", {"volume_level": 0}, "-80.0"),
        ("volume_down", {}, "-80.0"),
        ("volume_up", {}, "-79.0"),
        ("volume_set", {"volume_level": 1}, "10"),
        ("volume_up", {}, "10"),
        ("volume_down", {}, "9"),
    ]:
        players.call(f"media_player.{service}", player, **data)
        players.expect("number.mixer_volume", level)

    site.amp.control("volume 40")
    players.expect("number.amp_volume", "40")
    players.call("media_player.volume_up", "media_player.receiver")
    players.expect("number.amp_volume", "41")
    # Turned past `max` at the front panel, it can still be turned down.
    site.amp.control("volume 80")
    players.expect("number.amp_volume", "unknown")
    expect_attribute(players, "media_player.receiver", "volume_level", 1)
    players.call("media_player.volume_down", "media_player.receiver")
    players.expect("number.amp_volume", "60")
    site.amp.stop()
    players.expect("media_player.receiver", "unavailable")
    players.check_log()
    with pytest.raises(urllib.error.HTTPError):
        players.call("media_player.volume_mute", player, is_volume_muted=True)
    players.runs[-1].wait_for("was given no mute switch", patience=10)
