"""The HTTP API: answers, roles, origins and hosts. No broker runs unless a test says so."""

import http.client
import json
import re
import select
import signal
import socket
import ssl
import time

import pytest

from harness import ROOT, device, wait_until
from harness.docs import blocks
from harness.web import OPERATOR, PASSWORDS, TECHNICIAN, Web, make_certificate, read_to_end

SCENES = 'scenes = ({ name = "show"; steps = ({ wall = { brightness = 2; }; }); });'
SCALER = device(
    "vp724", "vp724", "simulator", "allow_raw = true; gap_ms = 0; properties = { blank = { hidden = true; }; };"
)
WALL = device("wall", "ledsync820c", "simulator")
BACKUP = '{"format": "av2mqtt-backup", "version": 1, "settings": {"brightness": 3}}'

# Method, path, body, and the lowest role that may.
ROUTES = [
    ("GET", "/", None, "anyone"),
    ("GET", "/main.js", None, "anyone"),
    ("POST", "/login", OPERATOR, "anyone"),
    ("POST", "/logout", "", "anyone"),
    ("GET", "/api/devices", None, "operator"),
    ("GET", "/api/events", None, "operator"),
    ("GET", "/metrics", None, "operator"),
    ("POST", "/api/wall/get", "", "operator"),
    ("POST", "/api/vp724/get/bass", "", "operator"),
    ("POST", "/api/gateway/get", "", "operator"),
    ("POST", "/api/gateway/set/scene", "show", "operator"),
    ("POST", "/api/gateway/set", '{"scene": "show"}', "operator"),
    ("POST", "/api/vp724/set/volume", "7", "operator"),
    ("POST", "/api/vp724/set", '{"volume": 8, "mute": false, "id": 1}', "operator"),
    ("POST", "/api/vp724/set/key", "auto_image", "operator"),
    ("POST", "/api/vp724/set/key", "menu", "technician"),
    ("POST", "/api/vp724/set", '{"key": {"code": 22}}', "technician"),
    ("POST", "/api/vp724/set/bass", "3", "technician"),
    ("POST", "/api/vp724/set/%62ass", "3", "technician"),
    ("POST", "/api/vp724/set", '{"volume": 8, "\\u0062ass": 3}', "technician"),
    ("POST", "/api/vp724/set/blank", "OFF", "technician"),
    ("POST", "/api/vp724/raw", '{"text": "Y 4 0\\r"}', "technician"),
    ("GET", "/api/vp724/frames", None, "technician"),
    ("POST", "/api/wall/backup", "", "technician"),
    ("POST", "/api/wall/restore", BACKUP, "technician"),
    ("POST", "/api/gateway/set/reload", "now", "technician"),
    ("POST", "/api/gateway/set", '{"reload": true}', "technician"),
]


def start(site, keys="", devices=(SCALER, WALL), rest=SCENES, **options):
    web = Web()
    site.configure(*devices, rest=web.section(keys) + rest)
    gateway = site.gateway(**options)
    gateway.wait_for("the panel is at")
    return web, gateway


def await_online(web, password=None):
    def availabilities():
        return {each["availability"] for each in web.get("/api/devices", password).json.values()}

    wait_until(lambda: availabilities() == {"online"}, "every device to be online")


def cookie_of(answer):
    return {"Cookie": "other=1; " + "; ".join(line.split(";")[0] for line in answer.headers.get_all("Set-Cookie"))}


def test_every_route_for_each_role(bare_site):
    web, gateway = start(bare_site, PASSWORDS)
    technician_cookie, operator_cookie = (cookie_of(web.post("/login", word)) for word in (TECHNICIAN, OPERATOR))
    for method, path, body, lowest in ROUTES:
        answers = [
            web.ask(method, path, body),
            web.ask(method, path, body, OPERATOR),
            web.ask(method, path, body, headers=operator_cookie),
            web.ask(method, path, body, TECHNICIAN),
            web.ask(method, path, body, headers=technician_cookie),
        ]
        refusals = {"anyone": [], "operator": [401], "technician": [401, 403, 403]}[lowest]
        assert [answer.code for answer in answers] == refusals + [200] * (5 - len(refusals)), (path, body, answers)
        assert not re.search("volunteers|Techniker", "".join(f"{each.headers}{each.text}" for each in answers))
    assert not re.search("volunteers|Techniker", gateway.log)


def test_without_passwords_everyone_is_an_operator_and_nobody_more(bare_site):
    web, _ = start(bare_site)
    for method, path, body, lowest in ROUTES:
        expected = 401 if path == "/login" else 403 if lowest == "technician" else 200
        assert web.ask(method, path, body, "any word").code == expected, (path, body)
    assert "off while web has no admin_password" in web.post("/api/vp724/set/bass", "3").json["error"]


def test_every_route_turns_away_a_foreign_origin_and_a_foreign_host(bare_site):
    scaler = bare_site.simulate("vp724", "scaler")
    keys = 'admin_password = "key"; hosts = ["hall.example"];'
    web, _ = start(bare_site, keys, [device("vp724", "vp724", "scaler", "allow_raw = true;"), WALL])
    await_online(web)
    own = f"127.0.0.1:{web.port}"
    origins = ["http://evil.example", "null", "http://127.0.0.1:1", f"http://{own}.evil.example", f"ftp://{own}"]
    hosts = ["evil.example", f"evil.example:{web.port}", "127.0.0.1.evil.example", "localhost.evil.example"]
    foreign = [{"Origin": origin} for origin in origins] + [{"Host": host} for host in hosts]
    foreign += [{"Host": "evil.example", "Origin": "http://evil.example"}]
    foreign += [{"Origin": "http://evil.example", "X-Forwarded-Host": "evil.example"}]
    for method, path, body, _ in ROUTES:
        for headers in foreign:
            answer = web.ask(method, path, body, "key", headers)
            assert (answer.code, answer.headers["Access-Control-Allow-Origin"]) == (403, None), (path, headers)
        embedded = web.ask(method, path, body, "key", {"Sec-Fetch-Site": "cross-site"})
        assert embedded.code == (200 if path in ("/", "/main.js") else 403), path
    assert scaler.writes() == []
    for host in (own, "localhost", "[::1]:80", "192.0.2.7:8080", "HALL.example.", socket.gethostname() + ".local"):
        assert web.get("/api/devices", headers={"Host": host, "Origin": f"http://{host}"}).code == 200, host


def test_with_a_password_any_host_will_do_and_no_other_origin(bare_site):
    web, _ = start(bare_site, PASSWORDS)
    assert web.get("/metrics", OPERATOR, headers={"Host": "av.example", "Origin": "https://av.example"}).code == 200
    for method, path, body, _ in ROUTES:
        assert web.ask(method, path, body, TECHNICIAN, {"Origin": "http://evil.example"}).code == 403, path


def test_answers_are_the_topics_payloads(site):
    client = site.client()
    web, _ = start(site)
    for name in ("vp724", "gateway"):
        client.expect(f"av/{name}/availability", "online")
    answer = web.post("/api/vp724/set/input", '{"value": "dvi", "id": "ü<b>"}')
    assert answer.json | {"elapsed_ms": 0} == {
        "id": "ü<b>",
        "status": "ok",
        "elapsed_ms": 0,
        "properties": {"input": {"status": "ok", "value": "DVI"}},
    }
    client.expect("av/vp724/state/input", "DVI")
    assert client.result("ü<b>") == answer.json
    assert web.post("/api/wall/get").code == 200

    def wall():
        return web.get("/api/devices").json["wall"]

    wait_until(lambda: wall()["state"] == json.loads(client.latest.get("av/wall/state", "0")), "equal state")
    assert wall()["meta"] == json.loads(client.latest["av/wall/meta"])
    assert wall()["health"].keys() == json.loads(client.latest["av/wall/health"]).keys()
    assert list(web.get("/api/devices").json) == ["vp724", "wall", "gateway"]
    wait_until(lambda: "\nav2mqtt_broker_connected 1\n" in web.get("/metrics").text, "the broker's metric")


def test_each_outcome_has_its_code(bare_site):
    scaler = bare_site.simulate("vp724", "scaler")
    absent = device("absent", "vp724", "nowhere", "command_ttl_ms = 100;", patient=False)
    blind = device("blind", "ledsync820c", "simulator", "feedback = false;")
    web, _ = start(bare_site, PASSWORDS, [device("vp724", "vp724", "scaler"), absent, blind], "")

    def outcome(path, body, method="POST"):
        answer = web.ask(method, path, body, TECHNICIAN)
        return answer.code, answer.json["status"]

    assert outcome("/api/vp724/set/volume", "3") == (200, "ok")
    assert outcome("/api/blind/set/brightness", "3") == (200, "sent")
    for body in ("99", "", "{", b"\xff", "3\0"):
        assert outcome("/api/vp724/set/volume", body) == (400, "invalid")
    assert outcome("/api/vp724/set/volme", "3") == (400, "invalid")
    assert outcome("/api/gateway/raw", "x") == (400, "invalid")
    assert outcome("/api/vp724/raw", '{"text": "x"}') == (409, "refused")
    assert outcome("/api/absent/set/volume", "3") == (503, "offline")
    assert 'did you mean "vp724"' in web.post("/api/vp742/set/volume", "3", OPERATOR).json["error"]
    for path in ("/api/vp742/set", "/api/vp724/set/a/b", "/api/vp724/set/%ff", "/api", "/types.d.ts", "/a/../x"):
        assert outcome(path, "3") == (404, "invalid")
    for method in ("GET", "PUT", "DELETE", "OPTIONS"):
        assert outcome("/api/vp724/set/volume", "4", method) == (405, "invalid")
    assert scaler.writes() == [r"Y 1 34 3\r"]
    scaler.control("option ignore-sets 99")
    assert outcome("/api/vp724/set/volume", "5") == (502, "mismatch")


def test_the_page_is_confined_and_cached(bare_site):
    web, _ = start(bare_site)
    page = web.get("/?any=query")
    policy = page.headers["Content-Security-Policy"]
    assert "default-src 'none'; script-src 'self';" in policy
    assert not re.search(r"unsafe|\*|http|data:", policy)
    assert web.get("/", headers={"If-None-Match": page.headers["ETag"]})[::2] == (304, "")
    assert web.exchange(b"HEAD /api/events HTTP/1.0\r\n\r\n").endswith(b"text/event-stream\r\n\r\n")
    for file in (ROOT / "src/web/page").glob("*.[jc]s*"):
        assert web.get(f"/{file.name}").text == file.read_text()


def test_wrong_passwords_are_slowed_down_and_lock_no_tablet_out(bare_site):
    web, gateway = start(bare_site, PASSWORDS)
    tablet = cookie_of(web.post("/login", OPERATOR))
    began = time.monotonic()
    assert web.post("/login", "wrong").code == 401
    assert time.monotonic() - began >= 0.5
    codes = (web.get("/metrics", f"guess {n}").code for n in range(30))
    assert 429 in codes
    gateway.wait_for("too many wrong passwords from 127.0.0.1")
    assert web.get("/metrics", headers=tablet).code == 200
    assert web.get("/metrics", OPERATOR, source="127.0.0.2").code == 200


def test_a_login_outlasts_a_restart_and_ends_with_its_password(bare_site):
    web, gateway = start(bare_site, PASSWORDS)
    login = web.post("/login", TECHNICIAN)
    assert all(line.endswith("; HttpOnly; SameSite=Strict") for line in login.headers.get_all("Set-Cookie"))
    cookie = cookie_of(login)
    assert gateway.stop() == 0
    bare_site.gateway().wait_for("the panel is at")
    assert web.get("/api/vp724/frames", headers=cookie).code == 200
    as_technician = cookie_of(web.post("/login", OPERATOR))["Cookie"].replace("operator", "technician")
    assert web.get("/api/vp724/frames", headers={"Cookie": as_technician}).code == 401

    events = web.events(password=OPERATOR)
    bare_site.write("new", "\ufeffnew word \r\n")
    bare_site.configure(WALL, rest=web.section('password_file = "new";'))
    assert web.post("/api/gateway/set/reload", headers=cookie).code == 200
    assert "ready" in dict(events)
    assert [web.get("/metrics", headers=cookie).code, web.get("/metrics", "new word").code] == [401, 200]


def test_events_describe_the_room_and_follow_it(bare_site):
    scaler = bare_site.simulate("vp724", "scaler")
    web, gateway = start(bare_site, PASSWORDS, [device("vp724", "vp724", "scaler")], "")
    events = web.events(password=TECHNICIAN)
    assert [next(events)[0] for _ in range(5)] == ["room", "state", "device", "state", "ready"]
    scaler.control("volume 29")
    assert any(name == "state" and data["state"].get("volume") == 29 for name, data in events)
    assert any(name == "health" and data["health"].get("round_trip_ms") for name, data in events)
    frames = web.events("/api/vp724/frames", TECHNICIAN)
    assert any(data.get("text") == "Y 4 0\r" and data["direction"] == "sent" for _, data in frames)
    bare_site.configure(WALL, rest=web.section(PASSWORDS))
    gateway.send_signal(signal.SIGHUP)
    assert next(data["name"] for name, data in events if name == "device") == "wall"


def test_a_stop_answers_a_waiting_command(bare_site):
    web, gateway = start(bare_site, devices=[device("absent", "vp724", "nowhere")], rest="")
    request = b"POST /api/absent/set/volume HTTP/1.1\r\nContent-Length: 1\r\n\r\n3"
    with web.connect(request) as one, web.connect(request) as other, web.connect(b"GET /api/events HTTP/1.1\r\n\r\n"):
        assert select.select([one, other], [], [], 60)[0]
        assert gateway.stop() == 0
        statuses = re.findall(rb'\n{"status":"(\w+)"', read_to_end(one) + read_to_end(other))
        assert sorted(statuses) == [b"cancelled", b"superseded"]


def test_the_panel_and_the_command_line_share_backups(site):
    client = site.client()
    web, _ = start(site, PASSWORDS)
    client.expect("av/wall/availability", "online")
    ours = web.post("/api/wall/backup", "", TECHNICIAN)
    theirs = site.run("backup", "wall", "-c", site.config).stdout
    assert ours.json | {"created": ""} == json.loads(theirs) | {"created": ""}
    assert web.post("/api/wall/set", '{"input": "V2", "brightness": 1}', OPERATOR).code == 200
    summary = web.post("/api/wall/restore", "\ufeff" + theirs, TECHNICIAN).json
    assert (summary["status"], summary["written"], summary["complete"]) == ("ok", 2, True)
    assert "0 written" in site.run("restore", "wall", "-", "-c", site.config, input=ours.text).stdout
    misfit = web.post("/api/wall/restore", BACKUP.replace("3}", '3, "input": "V9"}'), TECHNICIAN)
    assert misfit.code == 400
    assert re.search('"V9".*\nnothing was written$', misfit.json["error"])
    assert web.post("/api/wall/backup", "", TECHNICIAN).json["settings"] == ours.json["settings"]
    assert web.post("/api/vp724/set/power", "OFF", OPERATOR).code == 200
    assert "in standby" in web.post("/api/vp724/backup", "", TECHNICIAN).json["error"]


def is_listening(web):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", web.port)) == 0


def test_a_reload_starts_moves_and_stops_the_server(bare_site):
    first, second = Web(), Web()
    bare_site.configure(WALL)
    gateway = bare_site.gateway()

    def reload(rest, pattern):
        since = len(gateway.lines)
        bare_site.configure(WALL, rest=rest)
        gateway.send_signal(signal.SIGHUP)
        gateway.wait_for(pattern, since)

    reload(first.section(), f"the panel is at {first.url}")
    with socket.create_server(("127.0.0.1", second.port)):
        reload(second.section(), rf"av2mqtt.conf:5: cannot listen on 127.0.0.1:{second.port}: another program")
    assert "another program" in first.get("/api/devices").json["gateway"]["health"]["last_error"]
    reload(second.section(), f"the panel is at {second.url}")
    assert (is_listening(first), second.get("/").code) == (False, 200)
    events = second.events()
    reload("", "was reloaded")
    assert "ready" in dict(events)
    assert not is_listening(second)


def test_a_port_that_is_taken_at_the_start_is_waited_for(bare_site):
    web = Web()
    bare_site.configure(WALL, rest=web.section())
    with socket.create_server(("127.0.0.1", web.port)):
        gateway = bare_site.gateway()
        gateway.wait_for("web: cannot listen on .*: another program uses that port")
    gateway.wait_for("the panel is at")
    assert web.get("/").code == 200


def test_https_with_a_certificate_that_a_reload_renews(bare_site):
    folder = bare_site.folder
    make_certificate(folder, "old", "rsa:2048")
    make_certificate(folder, "new")
    web, gateway = start(bare_site, PASSWORDS + 'cert_file = "old.pem"; key_file = "old.key";')
    with pytest.raises((ConnectionError, http.client.HTTPException)):
        web.get("/")
    web.tls = ssl.create_default_context(cafile=folder / "old.pem")
    web.tls.set_alpn_protocols(["h2", "http/1.1"])
    assert web.post("/api/wall/set/brightness", " " * 60000 + "4", OPERATOR).json["status"] == "ok"
    assert len(web.get("/api/devices", OPERATOR).json["vp724"]["meta"]["properties"]) > 90
    assert web.post("/login", OPERATOR).headers["Set-Cookie"].endswith("; Secure")
    assert web.get("/", headers={"Origin": f"http://127.0.0.1:{web.port}"}).code == 403

    def reload(keys):
        bare_site.configure(WALL, rest=web.section(PASSWORDS + keys))
        return web.post("/api/gateway/set/reload", "now", TECHNICIAN).json

    assert "is not the key of the certificate" in reload('cert_file = "new.pem"; key_file = "old.key";')["error"]
    assert "is not the key" in bare_site.run("check", "-c", bare_site.config, status=2).stderr
    assert "holds no private key" in reload('cert_file = "new.pem";')["error"]
    assert "holds no certificate" in reload('cert_file = "new.key";')["error"]
    assert reload('cert_file = "new.pem"; key_file = "new.key";')["status"] == "ok"
    web.tls = ssl.create_default_context(cafile=folder / "new.pem")
    assert reload("")["status"] == "ok"
    web.tls = None
    assert web.get("/").code == 200
    assert gateway.stop() == 0


def test_ingress_needs_no_password_and_opens_nothing_to_others(bare_site):
    web = Web()
    bare_site.configure(WALL, rest=f"web = {{ {PASSWORDS} }};")
    env = {"AV2MQTT_INGRESS_FROM": "127.0.0.2", "AV2MQTT_INGRESS_LISTEN": f"127.0.0.1:{web.port}"}
    gateway = bare_site.gateway(env=env)
    gateway.wait_for("the panel is at")
    proxied = {"Host": "addon:8099", "X-Forwarded-Host": "home.example", "Origin": "https://home.example"}
    assert web.post("/api/wall/set/brightness", "2", headers=proxied, source="127.0.0.2").code == 200
    assert web.post("/api/wall/backup", headers=proxied, source="127.0.0.2").code == 403
    assert web.get("/", headers=proxied | {"Origin": "https://evil.example"}, source="127.0.0.2").code == 403
    assert web.get("/metrics", OPERATOR).code == 403
    bare_site.configure(WALL, rest=web.section(PASSWORDS))
    gateway.send_signal(signal.SIGHUP)
    gateway.wait_for("was reloaded")
    assert [web.get("/metrics", OPERATOR).code, web.get("/metrics").code] == [200, 401]


@pytest.mark.parametrize(
    ("keys", "error"),
    [
        ('listen = "0.0.0.0:8080";', "give a password, or say so with open = true"),
        ('listen = "[::]:8080"; admin_password = "x"; open = false;', "give a password"),
        ("listen = 8080;", "listen must be an IP address and a port"),
        ('listen = "hall.example:80";', "listen must be an IP address and a port"),
        ('password = " ";', "password must be one line"),
        ('admin_password = "se\\ncret";', "admin_password must be one line"),
        ("password = 1234;", "password must be text in double quotes"),
        ('password = "secret"; password_file = "av2mqtt.conf";', "not both"),
        ('admin_password_file = "none";', "cannot read admin_password_file"),
        ('key_file = "av2mqtt.conf";', "key_file needs cert_file"),
        ('hosts = ["http://hall"];', "must be a bare name"),
        ('pasword = "secret";', 'did you mean "password"'),
    ],
)
def test_mistakes_in_the_section_are_named(bare_site, keys, error):
    bare_site.configure(WALL, rest=f"web = {{ {keys} }};")
    said = bare_site.run("check", "-c", bare_site.config, status=2).stderr
    assert re.search(f"av2mqtt.conf:5: .*{error}", said)
    assert "cret" not in said


def test_the_examples_of_the_manual_work(bare_site):
    web, _ = start(bare_site, 'password = "PASSWORD";')
    script = "".join(blocks("docs/http-api.md", "sh")).replace("hall.local:8080", f"127.0.0.1:{web.port}")
    done = bare_site.run("-ec", script, binary="sh", env={"no_proxy": "*"})
    assert re.findall(r'^{"status":"(\w+)"', done.stdout, re.M) == ["ok"] * 3
    assert 'av2mqtt_device_online{device="vp724"} 1' in done.stdout
