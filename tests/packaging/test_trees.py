"""Clean Debian trees, made with debootstrap. They need root and take a while, so `make test-trees` runs them apart.

They test the last commit, which they clone.
"""

import re
import shutil
import subprocess

from harness import ROOT, device
from harness.tree import Tree


def check_main_job(site, tree, as_user=""):
    site.configure(device("vp724", "vp724", "simulator"))
    (tree.path / "etc/av2mqtt").mkdir(exist_ok=True)
    (tree.path / "etc/av2mqtt/av2mqtt.conf").write_text(site.config.read_text())
    client = site.client()
    gateway = site.spawn(*tree.command(f"exec {as_user} av2mqtt run"))
    client.expect("av/gateway/availability", "online")
    assert tree.run("av2mqtt set vp724 input DVI") == "input  DVI  ok\n"
    client.expect("av/vp724/state/input", "DVI")
    assert gateway.stop() == 0


def test_the_package_in_debian_12(site):
    builder, tree = Tree(site, "bookworm", "builder"), Tree(site, "bookworm")
    builder.clone()
    builder.run("cd av2mqtt && make deb && mv build/*.deb /old.deb")
    builder.run("cd av2mqtt && echo '# newer' >>config/av2mqtt.conf && make deb VERSION=99 && mv build/*.deb /new.deb")
    for package in ("old.deb", "new.deb"):
        shutil.copy(builder.path / package, tree.path)
    tree.run("apt-get update && apt-get install -y --no-install-recommends /old.deb")
    check_main_job(site, tree, "setpriv --reuid av2mqtt --regid av2mqtt --clear-groups")
    tree.run("dpkg -i --force-confdef /new.deb")
    assert tree.run("cat /etc/av2mqtt/av2mqtt.conf") == site.config.read_text()
    assert tree.run("stat -c '%a %G' /etc/av2mqtt /etc/av2mqtt/av2mqtt.conf") == "750 av2mqtt\n640 av2mqtt\n"
    tree.run("dpkg --purge av2mqtt && test ! -e /etc/av2mqtt/av2mqtt.conf")


def test_make_install_in_debian_12_with_the_clone_deleted(site):
    tree = Tree(site, "bookworm")
    tree.clone()
    tree.run("cd av2mqtt && ! make && make deps && make -j2 && make install && cd / && rm -rf av2mqtt")
    check_main_job(site, tree)


def test_the_build_steps_of_the_container_and_the_add_on(site):
    """The add-on's Dockerfile is the Containerfile and a few lines more."""
    subprocess.run(["make", "addon", f"BUILD={site.folder}"], cwd=ROOT, check=True)
    context, stages = site.folder / "addon/av2mqtt", []
    for verb, rest in re.findall(r"^([A-Z]+) (.*)", (context / "Dockerfile").read_text().replace("\\\n", ""), re.M):
        if verb == "FROM":
            stages.append(Tree(site, "bookworm", f"stage{len(stages)}"))
        elif verb == "RUN":
            stages[-1].run(rest)
        elif verb == "COPY":
            *stage, source, target = rest.split()
            source = (stages[0].path if stage else context) / source.lstrip("/")
            destination = stages[-1].path / target.lstrip("/")
            (destination if target.endswith("/") else destination.parent).mkdir(parents=True, exist_ok=True)
            (shutil.copytree if source.is_dir() else shutil.copy)(source, destination)
    stages[-1].run("sh -n /run.sh && curl --version && jq --version")
    check_main_job(site, stages[-1], "setpriv --reuid nobody --regid dialout --clear-groups")


def test_demo_and_tests_in_debian_13(bare_site):
    tree = Tree(bare_site, "trixie")
    tree.clone()
    assert "av/gateway/state/scene = show" in tree.run("cd av2mqtt && make demo")
    assert re.search(r"\d+ passed", tree.run("cd av2mqtt && make test"))


def test_unit_and_simulation_tests_on_32_bit_arm(bare_site):
    tree = Tree(bare_site, "bookworm")
    tree.clone()
    libraries = (
        "libconfig-dev libjansson-dev libpcre2-dev libcmocka-dev libserialport-dev libuv1-dev libssl-dev pkgconf"
    )
    tree.run("dpkg --add-architecture armhf && apt-get update")
    tree.run(
        "apt-get install -y --no-install-recommends gcc-arm-linux-gnueabihf qemu-user "
        + re.sub(r"(\S+)", r"\1:armhf", libraries)
    )
    cross = "CC=arm-linux-gnueabihf-gcc PKG_CONFIG=arm-linux-gnueabihf-pkg-config RUNNER=qemu-arm"
    # Only io/ needs libwebsockets, and these tests leave that out.
    cross += " PACKAGES='libserialport libconfig libuv jansson libpcre2-8 openssl'"
    assert "seed 1: " in tree.run(f"cd av2mqtt && make -j2 run-c-tests {cross}")
