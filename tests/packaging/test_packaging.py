"""What can be checked without a clean system: see test_trees.py for the rest."""

import http.server
import json
import os
import re
import subprocess
import threading

import pytest

from harness import BUILD, PLAIN_BINARY, ROOT, free_port
from harness.processes import environment
from harness.web import Web


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), cwd=ROOT, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def files_in(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}


def test_install_keeps_the_configuration_and_uninstall_removes_the_rest(tmp_path):
    where = [f"BUILD={BUILD}", f"DESTDIR={tmp_path}", "PREFIX=/usr"]
    run("make", "install", *where)
    assert {
        "usr/bin/av2mqtt",
        "usr/share/man/man5/av2mqtt.conf.5",
        "usr/lib/systemd/system/av2mqtt.service",
    } < files_in(tmp_path)
    configuration = tmp_path / "etc/av2mqtt/av2mqtt.conf"
    assert configuration.stat().st_mode & 0o007 == 0
    run(tmp_path / "usr/bin/av2mqtt", "check", "-c", configuration)
    configuration.write_text("mine")
    run("make", "install", *where)
    run("make", "uninstall", *where)
    assert files_in(tmp_path) == {"etc/av2mqtt/av2mqtt.conf"}
    assert configuration.read_text() == "mine"


def test_the_unit_is_valid_and_sandboxed(tmp_path):
    run("make", "install", f"BUILD={BUILD}", f"PREFIX={tmp_path}")
    unit = tmp_path / "lib/systemd/system/av2mqtt.service"
    assert run("systemd-analyze", "verify", unit, env=environment({"MANPATH": tmp_path / "share/man"})) == ""
    rating = re.search(
        r"exposure level for av2mqtt.service: ([\d.]+)", run("systemd-analyze", "security", "--offline=true", unit)
    )
    assert float(rating[1]) <= 2.5


def test_the_manual_pages_render_and_name_everything():
    pages = [
        run("man", "--warnings", "-l", f"packaging/{page}", env=environment({"MANWIDTH": 9999}))
        for page in ("av2mqtt.1", "av2mqtt.conf.5")
    ]
    assert "warning" not in "".join(pages)
    for command in re.findall(r"^  ([a-z]+)", run(PLAIN_BINARY, "--help"), re.M):
        assert re.search(rf"^ +{command}\b", pages[0], re.M)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("s", "simulate status set scene send"),
        ("run --t", "--trace"),
        ("describe vp", "vp720 vp723 vp724"),
        ("verify wall --c", "--capture --config"),
        ("probe /dev/x --profile led", "ledsync820c"),
        ("simulate --rep", "--replay --reply-format"),
        ("watch -c config/hall.conf w", "wall"),
        ("send -c config/hall.conf ''", "vp724 wall"),
    ],
)
def test_completion(words, expected):
    script = f"source packaging/av2mqtt.bash; COMP_WORDS=({PLAIN_BINARY} {words}); COMP_CWORD={len(words.split())}"
    assert run("bash", "-c", script + '; _av2mqtt; echo "${COMPREPLY[*]}"') == expected + "\n"


def test_the_package_is_free_of_lintian_errors(tmp_path):
    run("make", "deb", f"BUILD={tmp_path}")
    (package,) = tmp_path.glob("*.deb")
    run("lintian", "--fail-on", "error", package)
    # It is loaded at run time, so nothing would add it to the dependencies by itself.
    assert "libwebsockets-evlib-uv" in run("dpkg-deb", "--field", package, "Depends")
    assert run("dpkg-deb", "--info", package, "conffiles") == "/etc/av2mqtt/av2mqtt.conf\n"


SCALER = 'devices = ({ name = "vp724"; profile = "vp724"; port = "simulator"; label = "url = x"; });\n'


@pytest.mark.parametrize(
    "text",
    [None, '// mqtt = { url = "mqtt://127.0.0.1:1"; };\n', 'mqtt = { /*\nurl = "mqtt://127.0.0.1:1";\n*/ };\n'],
    ids=["first-start", "line-comment", "block-comment"],
)
def test_the_add_on_takes_its_broker_from_the_supervisor(bare_site, text):
    site, password = bare_site, "p\"a's $x \\w"
    if text:
        site.config.write_text(text + SCALER)
    run("mosquitto_passwd", "-c", "-b", site.folder / "passwords", "addons", password)
    site.start_broker(f"password_file {site.folder}/passwords")
    answers = [400, 200]

    class Supervisor(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            allowed = self.path == "/services/mqtt" and self.headers["Authorization"] == "Bearer token"
            self.send_response(answers.pop(0) if allowed and answers else 403)
            self.end_headers()
            broker = {"host": "127.0.0.1", "port": site.port, "ssl": False, "username": "addons", "password": password}
            self.wfile.write(json.dumps({"result": "ok", "data": broker}).encode())

    supervisor = http.server.HTTPServer(("127.0.0.1", 0), Supervisor)
    threading.Thread(target=supervisor.serve_forever, daemon=True).start()
    site.closers.append(supervisor.shutdown)
    run("make", "addon", f"BUILD={site.folder}")
    script = site.folder / "addon/av2mqtt/packaging/addon/run.sh"
    env = {"SUPERVISOR_API": f"http://127.0.0.1:{supervisor.server_port}", "SUPERVISOR_TOKEN": "token"}
    env |= {"AV2MQTT_FILE": site.config, "PATH": f"{BUILD}:{os.environ['PATH']}"}
    web = Web()
    env |= {"AV2MQTT_INGRESS_FROM": "127.0.0.2", "AV2MQTT_INGRESS_LISTEN": f"127.0.0.1:{web.port}"}
    addon = site.spawn("sh", script, env=env)
    client = site.client(login=("addons", password))
    client.expect("av/gateway/availability", "online")
    assert client.set("vp724", "input", "DVI") == "DVI"
    assert [web.get("/api/devices", source=source).code for source in ("127.0.0.2", "127.0.0.1")] == [200, 403]
    port = re.search(r"ingress: true\ningress_port: (\d+)", (site.folder / "addon/av2mqtt/config.yaml").read_text())[1]
    assert f"AV2MQTT_INGRESS_LISTEN:-0.0.0.0:{port}}}" in script.read_text()
    assert addon.stop() == 0
    assert password not in addon.log + site.config.read_text()
    site.spawn("sh", script, env=env | {"SUPERVISOR_TRIES": 1}).wait_for("Install and start the Mosquitto")


def test_the_add_on_asks_no_supervisor_if_the_file_names_a_broker(site):
    site.config.write_text(f'mqtt = {{ client_id = "a#b"; url = "mqtt://127.0.0.1:{site.port}"; }};\n{SCALER}')
    env = {"SUPERVISOR_API": f"http://127.0.0.1:{free_port()}", "SUPERVISOR_TOKEN": "token", "SUPERVISOR_TRIES": 1}
    env |= {"AV2MQTT_FILE": site.config, "PATH": f"{BUILD}:{os.environ['PATH']}"}
    env |= {"AV2MQTT_INGRESS_LISTEN": f"127.0.0.1:{free_port()}"}
    site.spawn("sh", ROOT / "packaging/addon/run.sh", env=env).wait_for("connected to")
