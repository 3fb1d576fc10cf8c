#!/bin/sh
# The add-on's entry: asks the Supervisor for the broker, and runs the gateway on the add-on's own file.
set -eu
supervisor=${SUPERVISOR_API:-http://supervisor}
file=${AV2MQTT_FILE:-/config/av2mqtt.conf}
# Home Assistant's ingress always comes from this address, to the port in the manifest.
export AV2MQTT_INGRESS_FROM="${AV2MQTT_INGRESS_FROM:-172.30.32.2}"
export AV2MQTT_INGRESS_LISTEN="${AV2MQTT_INGRESS_LISTEN:-0.0.0.0:8099}"

if [ ! -e "$file" ]; then
    echo "Writing a first configuration, with a simulated scaler, to av2mqtt.conf in the add-on's folder."
    cat >"$file" <<'TEXT'
# The broker comes from the Supervisor, unless you give an mqtt url here. The add-on's log lists the serial ports.
devices = (
  { name = "vp724"; profile = "vp724"; port = "simulator"; }
);
TEXT
fi
av2mqtt ports
# The gateway reads AV2MQTT_URL, and so objects to this one, only if the file names no broker.
if ! AV2MQTT_URL=none av2mqtt check -c "$file" 2>&1 | grep -q 'AV2MQTT_URL must'; then
    exec av2mqtt run -c "$file"
fi

# At boot the broker's add-on may come up after this one.
tries=${SUPERVISOR_TRIES:-60}
until answer=$(curl -fsS --max-time 5 --noproxy '*' -H "Authorization: Bearer $SUPERVISOR_TOKEN" "$supervisor/services/mqtt"); do
    tries=$((tries - 1))
    if [ "$tries" -le 0 ]; then
        echo "The Supervisor offers no MQTT broker. Install and start the Mosquitto broker add-on." >&2
        exit 1
    fi
    sleep 2
done

ask() { printf '%s' "$answer" | jq -r ".data | $1"; }
AV2MQTT_URL=$(ask '(if .ssl then "mqtts" else "mqtt" end) + "://\(.host):\(.port)"')
AV2MQTT_USERNAME=$(ask '.username // ""')
AV2MQTT_PASSWORD=$(ask '.password // ""')
export AV2MQTT_URL AV2MQTT_USERNAME AV2MQTT_PASSWORD
exec av2mqtt run -c "$file"
