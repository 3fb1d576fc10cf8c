"""Run by Home Assistant's Python: prints the device classes that its MQTT entities accept, each with its units.

A class with null takes any unit. `device_classes.json` is what the pinned release and the newest have in common.
"""

import json

from homeassistant.components import binary_sensor, number, sensor, switch
from homeassistant.components.number.const import DEVICE_CLASS_UNITS as NUMBER_UNITS
from homeassistant.components.sensor.const import DEVICE_CLASS_UNITS as SENSOR_UNITS


def with_units(classes, units: dict) -> dict[str, list[str] | None]:
    return {name: sorted(unit or "" for unit in units[name]) if name in units else None for name in classes}


accepted = {
    "binary_sensor": with_units(binary_sensor.BinarySensorDeviceClass, {}),
    "number": with_units(number.NumberDeviceClass, NUMBER_UNITS),
    "sensor": with_units(sensor.SensorDeviceClass, SENSOR_UNITS),
    "switch": with_units(switch.SwitchDeviceClass, {}),
}
print(json.dumps(accepted))
