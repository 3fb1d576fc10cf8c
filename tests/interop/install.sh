#!/bin/sh
# Installs the named programs into .interop/, at the versions pinned beside this script.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
folder=$here/../../.interop

python_3_13() {
    for python in python3.13 "${PYENV_ROOT:-$HOME/.pyenv}"/versions/3.13*/bin/python3; do
        "$python" -c '' 2>/dev/null && echo "$python" && return
    done
    echo "The pinned Home Assistant needs Python 3.13: Debian 13's, or one from pyenv." >&2
    return 1
}

# Only unpacked, since installing Debian's package would also start a Prometheus server.
unpack_promtool() {
    echo "Unpacking promtool into .interop/"
    mkdir -p "$folder/promtool"
    (
        cd "$folder/promtool"
        apt-get download -qq prometheus || { apt-get update -qq && apt-get download -qq prometheus; }
        dpkg-deb --fsys-tarfile prometheus_*.deb | tar -x --strip-components=3 ./usr/bin/promtool
        rm prometheus_*.deb
    )
}

for program in "$@"; do
    case $program in
    promtool)
        [ -x "$folder/promtool/promtool" ] || unpack_promtool
        continue
        ;;
    home-assistant) pins=requirements.txt ;;
    node-red) pins=package.json ;;
    aedes) pins=aedes/package.json ;;
    amqtt) pins=amqtt/requirements.txt ;;
    panel) pins=../panel/package.json ;;
    emulators) pins=emulators/requirements.txt ;;
    *) echo "usage: install.sh [home-assistant] [node-red] [aedes] [amqtt] [emulators] [panel] [promtool]" >&2 && exit 2 ;;
    esac
    target=$folder/$program
    cmp -s "$here/$pins" "$target/installed" && continue
    echo "Installing $program into .interop/"
    rm -rf "$target"
    mkdir -p "$target"
    if [ "${pins##*/}" = package.json ]; then
        command -v npm >/dev/null || "$here/../../packaging/need.sh" node
        cp "$here/$pins" "$target"
        (cd "$target" && npm install --no-audit --no-fund --no-package-lock --loglevel=error)
    elif [ "$program" = amqtt ] || [ "$program" = emulators ]; then
        "$(python_3_13)" -m venv "$target"
        "$target/bin/pip" install -q --disable-pip-version-check -r "$here/$pins"
    else
        python=$(python_3_13)
        "$python" -m venv "$target"
        # uv does in seconds what takes pip minutes.
        "$target/bin/pip" install -q --disable-pip-version-check uv==0.6.10
        "$target/bin/uv" pip install -q --native-tls --python "$target/bin/python" -r "$here/$pins" \
            --override "$here/left-out.txt"
    fi
    cp "$here/$pins" "$target/installed"
done
