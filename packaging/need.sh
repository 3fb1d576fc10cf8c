#!/bin/sh
# Installs whichever Debian packages of the named sets are missing, after saying so.
set -eu

packages_of() {
    case $1 in
    build) echo gcc libc6-dev make pkg-config libpaho-mqtt-dev libserialport-dev libconfig-dev libuv1-dev \
        libjansson-dev libpcre2-dev libssl-dev libwebsockets-dev libwebsockets-evlib-uv ;;
    demo) echo mosquitto mosquitto-clients ;;
    test) echo libcmocka-dev mosquitto mosquitto-clients ser2net openssl curl python3 python3-pytest \
        python3-pytest-xdist python3-paho-mqtt ;;
    lint) echo clang-format clang-tidy shellcheck python3-venv libcmocka-dev ;;
    fuzz) echo clang libclang-rt-dev ;;
    interop) echo chromium ;;
    home-assistant) echo debootstrap iproute2 ;;
    panel) echo chromium fonts-roboto-unhinted ;;
    node) echo nodejs npm ;;
    deb) echo build-essential debhelper ;;
    package-tests) echo lintian systemd man-db jq curl git ;;
    trees) echo debootstrap git qemu-system-x86 e2fsprogs ;;
    *) echo "need.sh: no set of packages is called $1" >&2 && exit 2 ;;
    esac
}

wanted=$(for set in "$@"; do packages_of "$set"; done)
if ! command -v dpkg-query >/dev/null; then
    echo "This is not Debian, so nothing is installed. You need the equivalents of: $wanted" >&2
    exit 0
fi

missing=
for package in $wanted; do
    case " $missing " in *" $package "*) continue ;; esac
    # A name may be provided by another package, as pkg-config is by pkgconf.
    dpkg-query -W -f='${db:Status-Status} ${Package}, ${Provides},\n' |
        grep -Eq "^installed( .*,)? $(echo "$package" | sed 's/+/\\+/g')[ ,]" || missing="$missing $package"
done
[ -n "$missing" ] || exit 0

echo "Installing the missing packages with apt-get:$missing"
as_root=
[ "$(id -u)" -eq 0 ] || as_root=sudo
$as_root apt-get update -qq || echo "apt-get update failed; trying with the lists at hand" >&2
# shellcheck disable=SC2086 # a list of words
$as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing
