#!/usr/bin/env bash
# `make demo`: a private broker, and the gateway with its panel and the simulated devices of hall.conf.
set -euo pipefail

binary=$1
folder=$(mktemp -d)
started=()
PATH=$PATH:/usr/sbin

stop() {
    for ((i = ${#started[@]} - 1; i >= 0; i--)); do
        kill "${started[i]}" 2>/dev/null || true
        wait "${started[i]}" 2>/dev/null || true
    done
    rm -rf "$folder"
}
trap stop EXIT
trap 'exit 0' INT TERM

# Runs the command until it succeeds, for at most 30 seconds.
await() {
    for _ in $(seq 300); do
        "$@" && return
        sleep 0.1
    done
    echo "The demo gave up waiting for: $*" >&2
    cat "$folder"/*.log >&2
    exit 1
}

broker_has_settled() { grep -Eq ' running|Error' "$folder/broker.log"; }

start_broker() {
    for _ in $(seq 20); do
        port=$((20000 + RANDOM % 10000))
        printf 'listener %s 127.0.0.1\nallow_anonymous true\n' "$port" >"$folder/broker.conf"
        : >"$folder/broker.log"
        mosquitto -c "$folder/broker.conf" 2>"$folder/broker.log" &
        started=($!)
        await broker_has_settled
        grep -q ' running' "$folder/broker.log" && return
    done
    echo "The demo found no free port for its broker." >&2
    exit 1
}

is_taken() { (: <"/dev/tcp/127.0.0.1/$1") 2>/dev/null; }

retained() { mosquitto_sub -h 127.0.0.1 -p "$port" -t "$1" -C 1 -W 1 2>/dev/null; }
state_is() { [ "$(retained "$1")" = "$2" ]; }

# Publishes a command, waits for the state that it should bring, and shows the frames that match a pattern.
show() {
    local topic=$1 payload=$2 state=$3 expected=$4 frames=$5 from
    from=$(($(wc -l <"$folder/gateway.log") + 1))
    printf "\n\$ mosquitto_pub -p %s -t %s -m '%s'\n" "$port" "$topic" "$payload"
    mosquitto_pub -h 127.0.0.1 -p "$port" -t "$topic" -m "$payload"
    await state_is "$state" "$expected"
    tail -n "+$from" "$folder/gateway.log" | grep -E "$frames"
    echo "  $state = $(retained "$state")"
}

start_broker
sed "s|mqtt://localhost:1883|mqtt://127.0.0.1:$port|" "$(dirname "$0")/hall.conf" >"$folder/hall.conf"
web_port=$((port + 1))
while is_taken "$web_port"; do web_port=$((web_port + 1)); done
panel="The panel is at http://127.0.0.1:$web_port/ and its technician's password is: demo"
echo "web = { listen = \"127.0.0.1:$web_port\"; admin_password = \"demo\"; };" >>"$folder/hall.conf"
"$binary" run -c "$folder/hall.conf" --trace 2>"$folder/gateway.log" &
started+=($!)
await state_is av/vp724/availability online
await state_is av/wall/availability online
echo "A broker is up on 127.0.0.1:$port, and the gateway with a simulated scaler and a simulated LED wall."
echo "Frames are shown with their time in seconds: > to the device, < from it."

show av/vp724/set/input DVI av/vp724/state/input Laptop 'vp724 . .*[YZ] [34] 0'
show av/wall/set/window 512x384+200+100 av/wall/state/window '{"x":200,"y":100,"width":512,"height":384}' 'wall > zza[^p]'
show av/gateway/set/scene show av/gateway/state/scene show 'vp724 > Y [136] |wall > zz(m|r|a[^p])'
echo
"$binary" status -c "$folder/hall.conf"
await grep -q 'the panel is at' "$folder/gateway.log"
printf '\n%s\n' "$panel"

[ -t 0 ] && [ -t 1 ] || exit 0
cat <<TEXT

The demo stays up until you press Ctrl-C. Try these in another terminal:
  mosquitto_sub -p $port -v -t 'av/+/state/+' -t 'av/+/result'
  mosquitto_pub -p $port -t av/wall/set/brightness -m 3
  mosquitto_pub -p $port -t 'zigbee2mqtt/hall button' -m '{"action": "hold"}'
  curl -d standby http://127.0.0.1:$web_port/api/gateway/set/scene
  $binary get -c $folder/hall.conf wall
  tail -f $folder/gateway.log
TEXT
wait "${started[1]}"
