"""The discovery messages themselves. What Home Assistant makes of them is in tests/interop and tests/home_assistant."""

from harness import device
from harness.home_assistant import DEVICE_CLASSES, discovered, every_shipped_profile


def announce(site, *devices, rest=""):
    site.configure(*devices, rest=rest)
    site.gateway()
    site.client(filters=["av/gateway/#"]).expect("av/gateway/availability", "online")
    return discovered(site)


def test_shipped_profiles_use_only_classes_and_units_that_home_assistant_accepts(site):
    classed = {key: each for key, each in announce(site, *every_shipped_profile()).items() if "device_class" in each}
    assert classed["number.vp724_osd_timeout"]["unit_of_measurement"] == "s"
    for entity, config in classed.items():
        accepted = DEVICE_CLASSES.get(entity.split(".")[0], {})
        assert config["device_class"] in accepted, entity
        units = accepted[config["device_class"]]
        assert units is None or config.get("unit_of_measurement", "") in units, f"{entity} needs one of {units}"


def test_names_read_well_and_follow_the_users_labels(site):
    labelled = """properties = { power = { label = "Mains"; }; volume = { label = "Foyer"; };
        color_preset = { label = "Look"; labels = ( ("user2", "night_mode") ); }; };"""
    found = announce(
        site,
        device("vp724", "vp724", "simulator"),
        device("wall", "ledsync820c", "simulator"),
        device("mine", "vp724", "simulator", labelled),
    )
    names = {
        "switch.vp724_power": None,
        "button.vp724_power_on": "Power on",
        "button.vp724_color_preset_user1": "Color preset: User 1",
        "button.vp724_key_auto_image": "Auto image",
        "button.vp724_key_area_left_up": "Key: Area left up",
        "button.vp724_key_dvi": "Key: DVI",
        "binary_sensor.wall_signal": "Input signal",
        "switch.mine_power": "Mains",
        "number.mine_volume": "Foyer",
        "button.mine_color_preset_user2": "Look: night_mode",
    }
    assert {entity: found[entity]["name"] for entity in names} == names
    assert found["button.mine_color_preset_user2"]["payload_press"] == "user2"
    assert "device_class" not in found["binary_sensor.wall_signal"]


def test_no_name_in_a_users_files_takes_the_id_of_another_entity(site):
    site.write(
        "odd.conf",
        r"""driver = "text"; reply_end = "\r";
        properties = { last_failure = { kind = "text"; get = "F?"; reply = "F{value}"; }; };""",
    )
    scenes = ",".join(f'{{ name = "{name}"; steps = ({{ wait_ms = 1; }}); }}' for name in ("running", "failure"))
    found = announce(site, device("odd", "./odd.conf", "simulator"), rest=f"scenes = ({scenes});")
    assert found["sensor.odd_last_failure"]["state_topic"] == "av/odd/state/last_failure"
    assert len({config["unique_id"] for config in found.values()}) == len(found) == 16


def test_a_button_label_must_name_an_option_of_an_action(bare_site):
    for change, complaint in {
        'key = { button_labels = ( ("dvx", "DVI") ); };': 'did you mean "dvi"',
        'input = { button_labels = ( ("DVI", "Laptop") ); };': "button_labels does not apply",
    }.items():
        bare_site.write("mine.conf", f'extends = "vp724";\nproperties = {{ {change} }};')
        bare_site.configure(device("mine", "./mine.conf", "simulator"))
        said = bare_site.run("check", "-c", bare_site.config, status=2).stderr
        assert "mine.conf:2" in said and complaint in said, said
