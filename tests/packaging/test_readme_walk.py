"""The README's steps and the container's command, in an emulated PC with Debian 12, systemd and no network.

QEMU's model of an FTDI adapter leads to a simulated scaler, so the kernel's own USB serial driver is in the path.
"""

import json
import re
import subprocess
import tarfile

from harness import PLAIN_BINARY, ROOT, device, free_port
from harness.docs import blocks
from harness.tree import Tree

SYSTEM = "sudo systemd systemd-sysv dbus udev linux-image-amd64 curl"
UNIT = """[Unit]
Wants=multi-user.target
After=multi-user.target
SuccessAction=poweroff
FailureAction=poweroff
[Service]
ExecStart=/walk
StandardOutput=tty
TTYPath=/dev/ttyS0
"""
PASTE = '#!/bin/sh\nsed -i "/port = \\"simulator\\"/{r /tmp/block\nd}" "$1"\n'
WALK = """#!/bin/sh
set -ex
trap 'journalctl -u av2mqtt -o cat | cat' EXIT
until [ -e /dev/ttyUSB0 ]; do sleep 1; done
udevadm settle
av2mqtt probe /dev/ttyUSB0 >/tmp/block
EDITOR=/paste-block runuser -u newcomer -- sh -exc '{steps}
'
systemctl reload av2mqtt
echo mistake >>/etc/av2mqtt/av2mqtt.conf
if systemctl reload av2mqtt; then exit 1; fi
sed -i '$d' /etc/av2mqtt/av2mqtt.conf
# The panel inside the unit's sandbox, and the first day's commands on the kernel's own serial port.
echo 'web = {{ admin_password = "rack"; }};' >>/etc/av2mqtt/av2mqtt.conf
sed -i '/by-id.usb-QEMU/s/port =/allow_raw = true; port =/' /etc/av2mqtt/av2mqtt.conf
av2mqtt reload
echo "panel: $(curl -sS -H 'Authorization: Bearer rack' -d 9 http://127.0.0.1:8080/api/vp724/set/bass)"
av2mqtt watch vp724 >/tmp/watched &
until grep -q '>' /tmp/watched; do sleep 1; done
av2mqtt set vp724 volume 20 treble 4
echo "raw: $(av2mqtt send vp724 'Y 2 16\\r')"
kill $!
echo "watched: $(grep 'volume' /tmp/watched)"
if av2mqtt verify vp724; then exit 1; fi
# Longer than the watchdog waits.
sleep 40
echo "healthy: $(systemctl show av2mqtt -p NRestarts)"
systemctl kill -s STOP av2mqtt
until [ "$(systemctl show av2mqtt -p NRestarts)" = NRestarts=1 ] && systemctl -q is-active av2mqtt; do sleep 1; done
av2mqtt set vp724 brightness 77
systemctl stop av2mqtt
echo "stopped: $(systemctl show av2mqtt -p Result)"
av2mqtt verify vp724 >/tmp/verified
echo "verified: $(grep '^brightness' /tmp/verified)"
"""
CONTAINER = """#!/bin/sh
set -ex
until [ -e /dev/ttyUSB0 ]; do sleep 1; done
udevadm settle
adapter=$(echo /dev/serial/by-id/*)
podman import {changes} /image.tar av2mqtt
{command} &
for _ in $(seq 60); do
    [ "$(mosquitto_sub -t av/vp724/availability -C 1 -W 5)" != online ] || break
    sleep 2
done
podman exec -l av2mqtt set vp724 input DVI
stty -a -F /dev/ttyUSB0
podman stop -l
"""


def boot(site, tree, adapter_port):
    """Runs walk.service and gives what the console showed."""
    disk = site.folder / "disk"
    subprocess.run(["mkfs.ext4", "-q", "-d", tree.path, disk, "4G"], check=True)
    command = [
        *("qemu-system-x86_64", "-m", "1G", "-nodefaults", "-nic", "none", "-display", "none", "-no-reboot"),
        *("-serial", "stdio", "-drive", f"file={disk},format=raw,if=virtio"),
        *("-kernel", tree.path / "vmlinuz", "-initrd", tree.path / "initrd.img"),
        *("-append", "root=/dev/vda rw quiet panic=-1 systemd.unit=walk.service"),
        *("-chardev", f"socket,id=scaler,host=127.0.0.1,port={adapter_port},nodelay=on"),
        *("-device", "qemu-xhci", "-device", "usb-serial,chardev=scaler,serial=A50285BI"),
    ]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, check=True, timeout=900)
    return done.stdout.decode(errors="replace")


def test_the_readme_leads_to_a_running_service(bare_site):
    build, install, *steps = blocks("README.md", "sh")[1].splitlines()
    tree = Tree(bare_site, "bookworm")
    tree.clone()
    tree.run(f"apt-get install -y --no-install-recommends {SYSTEM}")
    # These two need the network, so they run before the boot.
    tree.run(f"cd av2mqtt\n{build}\nyes | {install}\nrm /usr/sbin/policy-rc.d")
    tree.run("useradd newcomer && echo 'newcomer ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/newcomer")
    bare_site.write(tree.path / "etc/hostname", "localhost\n")
    bare_site.write(tree.path / "paste-block", PASTE).chmod(0o755)
    bare_site.write(tree.path / "walk", WALK.format(steps="\n".join(steps))).chmod(0o755)
    bare_site.write(tree.path / "etc/systemd/system/walk.service", UNIT)
    port = free_port()
    scaler = bare_site.simulate("vp724", "scaler", binary=PLAIN_BINARY, listen=port)

    console = boot(bare_site, tree, port)

    print(console)
    for line in (
        "0403:6001",
        'port = "/dev/serial/by-id/usb-QEMU',
        "input  DVI  ok",
        "the configuration was reloaded",
        'panel: {"status":"ok"',
        "healthy: NRestarts=0",
        "Watchdog timeout",
        "stopped: Result=success",
    ):
        assert line in console
    for pattern in (r"\nraw: .*Z 2 16 ", r"\nwatched: .*volume.*20", r"\nverified: brightness +works +77"):
        assert re.search(pattern, console)
    state = scaler.state()
    assert [state[name] for name in ("input", "brightness", "bass", "treble")] == ["DVI", "77", "9", "4"]


def write_image(site, path):
    """This build's binary and libraries. The Containerfile needs a registry, so its steps have a test of their own."""
    libraries = subprocess.run(["ldd", PLAIN_BINARY], check=True, capture_output=True, text=True).stdout
    with tarfile.open(path, "w", dereference=True) as image:
        image.add(PLAIN_BINARY, "usr/local/bin/av2mqtt")
        image.add(site.write("passwd", "nobody:x:65534:65534::/:/bin/false\n"), "etc/passwd")
        image.add(site.write("group", "dialout:x:20:\n"), "etc/group")
        for library in re.findall(r"(/\S+) \(", libraries):
            image.add(library)


def test_the_documented_container_command_opens_an_adapter_by_its_stable_name(bare_site):
    site, tree = bare_site, Tree(bare_site, "bookworm")
    tree.run(
        f"apt-get update && apt-get install -y --no-install-recommends {SYSTEM} podman crun mosquitto mosquitto-clients"
    )
    (block,) = (block for block in blocks("docs/install.md", "sh") if "podman run" in block)
    command = re.sub(r"/dev/serial/by-id/[^:]+", '"$adapter"', block[block.index("sudo podman run") :].strip())
    settings = re.findall(r"^(?:USER|ENTRYPOINT|CMD) .*", (ROOT / "packaging/Containerfile").read_text(), re.M)
    changes = " ".join(f"--change {json.dumps(line)}" for line in settings)
    write_image(site, tree.path / "image.tar")
    scaler = device("vp724", "vp724", "/dev/scaler", 'baud = 19200; parity = "odd"; stop_bits = 2;')
    site.configure(scaler, url="mqtt://127.0.0.1", name=tree.path / "av2mqtt.conf")
    site.write(tree.path / "etc/hostname", "localhost\n")
    site.write(tree.path / "walk", CONTAINER.format(changes=changes, command=command)).chmod(0o755)
    site.write(tree.path / "etc/systemd/system/walk.service", UNIT)
    port = free_port()
    scaler = site.simulate("vp724", "scaler", binary=PLAIN_BINARY, listen=port)

    console = boot(site, tree, port)

    print(console)
    assert "adapter=/dev/serial/by-id/usb-QEMU" in console
    assert "input  DVI  ok" in console
    assert "speed 19200 baud" in console
    assert {"parenb", "parodd", "cs8", "cstopb", "-crtscts", "-ixon"} <= set(console.split())
    assert scaler.state()["input"] == "DVI"
