#!/bin/sh
# Installs the newest Home Assistant with its front end into .interop/, or brings it up to date. It needs a newer
# Python than Debian's stable release has, so it gets a tree of Debian's next one. Needs root; mounts nothing.
set -eu
here=$(cd "$(dirname "$0")" && pwd)
tree=$here/../../.interop/home-assistant-newest
python=python3.14

inside() {
    chroot "$tree" env -u PIP_FIND_LINKS PATH=/opt/venv/bin:/usr/sbin:/usr/bin HOME=/root \
        DEBIAN_FRONTEND=noninteractive "$@"
}

if [ ! -e "$tree/ready" ]; then
    echo "Installing Debian's next release into .interop/"
    rm -rf "$tree"
    mkdir -p "$tree"
    # An older debootstrap does not know the release by name.
    debootstrap --variant=minbase forky "$tree" "" /usr/share/debootstrap/scripts/sid >/dev/null
    printf '#!/bin/sh\nexit 101\n' >"$tree/usr/sbin/policy-rc.d"
    chmod +x "$tree/usr/sbin/policy-rc.d"
    echo "127.0.0.1 localhost" >"$tree/etc/hosts"
    # The tree reaches its packages the way this machine does.
    apt-config dump Acquire::http Acquire::https Acquire::Check-Valid-Until Acquire::Check-Date \
        >"$tree/etc/apt/apt.conf.d/99host"
    inside apt-get update -qq
    inside apt-get install -y -qq --no-install-recommends $python $python-venv $python-dev g++ libturbojpeg0 \
        ca-certificates >/dev/null
    cp /etc/ssl/certs/ca-certificates.crt "$tree/etc/ssl/certs/"
    inside $python -m venv /opt/venv
    touch "$tree/ready"
fi

echo "Installing the newest Home Assistant into .interop/"
inside pip install -q --no-cache-dir --no-compile --upgrade homeassistant
inside python - <"$here/list_requirements.py" >"$tree/opt/requirements.txt"
inside pip install -q --no-cache-dir --no-compile -r /opt/requirements.txt
inside hass --version
