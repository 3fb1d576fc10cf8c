name: av2mqtt
slug: av2mqtt
version: "@VERSION@"
description: MQTT gateway for RS-232 AV equipment
arch: [aarch64, amd64, armv7]
startup: application
boot: auto
uart: true
services: ["mqtt:want"]
map: ["addon_config:rw"]
ingress: true
ingress_port: 8099
panel_title: AV
panel_icon: mdi:projector
panel_admin: false
ports: {8099/tcp: null}
ports_description: {8099/tcp: "The panel outside Home Assistant; needs listen and a password in av2mqtt.conf"}
