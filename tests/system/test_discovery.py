"""The discovery messages themselves. What Home Assistant makes of them is in tests/interop and tests/home_assistant."""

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
