"""The room page in Chromium, against simulated devices and with no broker."""

import contextlib
import json
import select
import signal
import socket
import socketserver
import threading

from harness import device, wait_until
from harness.web import OPERATOR, PASSWORDS


def holds(simulator, name, value):
    wait_until(lambda: simulator.state()[name] == value, lambda: f"{name} = {value}, not {simulator.state()[name]}")


def test_a_volunteer_runs_the_room_by_pointer(hall):
    hall.start()
    page = hall.open()
    page.find("button", "Show").click()
    page.find("button", "Show", pressed=True).waitFor()
    page.find("button", "Laptop", pressed=True).waitFor()
    assert (hall.scaler.state()["input"], hall.wall.state()["brightness"]) == ("DVI", "6")
    assert page.find("slider", "Contrast").count() == page.find("slider", "Bass").count() == 0

    page.find("button", "Slides to Bar").click()
    page.find("button", "Slides to Bar", pressed=True).waitFor()
    assert hall.matrix.state()["output_2"] == "2"
    hall.matrix.control("output_3 3")
    page.find("button", "Signs to Green room", pressed=True).waitFor()
    page.see("1024 × 576 at 64, 48")
    page.see("Input format")
    wait_until(lambda: not page.raw.locator("[data-phase=ok], .unknown").count(), "the page to settle")
    page.raw.mouse().move(0, 0)
    page.review("tablet-light")
    page.raw.emulateMedia(colorScheme="dark")
    page.review("tablet-dark")

    page.drag(page.find("slider", "Volume"), (0.6, 0.5), (300, 0))
    holds(hall.scaler, "volume", "32")
    page.find("button", "Show", pressed=False).waitFor()

    window = page.find("application")
    pixel = page.raw.locator(".stage").boundingBox()["width"] / 1280
    page.drag(window, (0.5, 0.5), (600 * pixel, -200 * pixel))
    holds(hall.wall, "window", "1024x576+256+0")
    page.drag(page.raw.locator(".corner"), (0.4, 0.4), (50 * pixel, 400 * pixel))
    holds(hall.wall, "window", "1024x720+256+0")


def test_the_same_by_keyboard(hall):
    hall.start()
    page = hall.open()
    page.tab_to(page.find("button", "Show"))
    page.press("Enter")
    page.find("button", "Show", pressed=True).waitFor()
    page.tab_to(page.find("switch", "Mute"))
    page.press("Space")
    page.find("switch", "Mute", checked=True).waitFor()
    page.tab_to(page.find("slider", "Volume"))
    page.press("ArrowRight", "ArrowRight", "ArrowRight")
    holds(hall.scaler, "volume", "23")
    page.see("1024 × 576 at 64, 48")
    page.tab_to(page.find("application"))
    page.press("ArrowRight", "ArrowRight", "Shift+ArrowUp")
    holds(hall.wall, "window", "1024x568+80+48")
    page.tab_to(page.find("button", "Stage to Foyer"))
    page.press("ArrowDown", "ArrowRight", "ArrowRight", "ArrowRight", "Enter")
    page.find("button", "Signs to Bar", pressed=True).waitFor()
    assert hall.matrix.state()["output_2"] == "3"


def test_a_finger_that_scrolls_changes_nothing(hall):
    hall.start()
    page = hall.open("phone")
    page.see("1024 × 576 at 64, 48")
    wait_until(lambda: not page.raw.locator(".unknown").count(), "every level")
    for element in (page.find("slider", "Volume"), page.find("application")):
        page.swipe(element, (0.9, 0.5), (3, -120))
    page.find("button", "Camera").tap()
    holds(hall.scaler, "input", "AV1")
    assert hall.scaler.writes() == [r"Y 3 0 5\r"]
    assert hall.wall.state()["window"] == "1024x576+64+48"

    page.find("application").tap()
    page.swipe(page.find("application"), (0.5, 0.5), (-120, -120))
    holds(hall.wall, "window", "1024x576+0+0")
    page.swipe(page.find("slider", "Volume"), (0.5, 0.5), (-160, 0))
    holds(hall.scaler, "volume", "0")
    page.find("slider", "Volume").tap()
    holds(hall.scaler, "volume", "16")


def test_a_phone_shows_pending_failure_warming_and_offline(hall):
    hall.devices[2] = hall.devices[2].replace("timeout_ms = 3000;", "timeout_ms = 400;")
    hall.start()
    page = hall.open("phone")
    page.find("button", "Lectern", pressed=True).waitFor()
    page.see("1024 × 576")
    page.review("phone-light")

    hall.scaler.control("refuse input")
    hall.scaler.send_signal(signal.SIGSTOP)
    page.find("button", "Camera").tap()
    page.raw.locator("[data-phase=pending]").waitFor()
    assert page.find("button", "Camera").getAttribute("aria-pressed") == "false"
    hall.scaler.send_signal(signal.SIGCONT)
    page.find("alert", within="Hall scaler").filter(hasText="Refused: ").waitFor()
    assert page.find("button", "Camera").getAttribute("aria-pressed") == "false"
    page.raw.emulateMedia(colorScheme="dark")
    page.review("phone-dark-failure")
    hall.scaler.control("restore input")
    hall.scaler.control("input TV")
    page.see("TV", within="Hall scaler")

    hall.matrix.control("option mute on")
    page.find("button", "All off").tap()
    page.see("Standby", within="Hall scaler")
    assert page.find("button", "Laptop").isDisabled()
    page.see("Not answering", within="Screens")
    assert page.find("button", "Stage to Bar").isDisabled()
    hall.scaler.control("option warm-up-ms 8000")
    page.find("button", "On", within="Hall scaler").tap()
    page.see("Warming up", within="Hall scaler")
    page.raw.setViewportSize(width=1180, height=820)
    page.review("tablet-dark-trouble")


def test_a_tablet_stays_logged_in_and_recovers_from_a_restart(hall):
    hall.start(PASSWORDS)
    page = hall.open()
    page.raw.getByLabel("Password").fill("wrong")
    page.press("Enter")
    page.see("wrong password")
    page.review("login")
    page.raw.getByLabel("Password").fill(OPERATOR)
    page.press("Enter")
    page.find("button", "Lectern", pressed=True).waitFor()
    assert (page.raw.url(), page.raw.evaluate("document.cookie + localStorage.length")) == (hall.web.url, "0")

    hall.gateway.kill()
    page.find("alert").filter(hasText="No connection to the gateway").waitFor()
    assert page.raw.evaluate("document.querySelector('#view').inert")
    page.review("lost")
    hall.scaler.control("input DVI")
    hall.start(PASSWORDS)
    page.find("button", "Laptop", pressed=True).waitFor()
    page.find("button", "Camera").click()
    holds(hall.scaler, "input", "AV1")

    page.raw.reload()
    page.find("button", "Log out").click()
    page.raw.getByLabel("Password").waitFor()


def start_ingress(site, web):
    """Like Home Assistant's: a page that frames the panel under a prefix, and a proxy with an address of its own."""

    class Ingress(socketserver.BaseRequestHandler):
        def handle(self):
            with contextlib.suppress(OSError):
                first = self.request.recv(65536)
                if b" /prefix/" not in first.split(b"\r")[0]:
                    self.request.sendall(b'HTTP/1.0 200 OK\r\n\r\n<html><iframe src="prefix/" width=1100 height=780>')
                    return
                with socket.create_connection(("127.0.0.1", web.port), source_address=("127.0.0.2", 0)) as gateway:
                    gateway.sendall(first.replace(b" /prefix/", b" /", 1))
                    other = {gateway: self.request, self.request: gateway}
                    while data := (ready := select.select(list(other), [], [])[0][0]).recv(65536):
                        other[ready].sendall(data)

    server = socketserver.ThreadingTCPServer(("127.0.0.1", 0), Ingress)
    server.daemon_threads = True
    threading.Thread(target=server.serve_forever, daemon=True).start()
    site.closers.append(server.shutdown)
    return f"http://127.0.0.1:{server.server_address[1]}/"


def test_it_works_in_a_frame_behind_ingress(hall):
    hall.site.configure(*hall.devices)
    env = {"AV2MQTT_INGRESS_FROM": "127.0.0.2", "AV2MQTT_INGRESS_LISTEN": f"127.0.0.1:{hall.web.port}"}
    hall.site.gateway(env=env).wait_for("the panel is at")
    hall.web.url = start_ingress(hall.site, hall.web)
    frame = hall.open().raw.frameLocator("iframe")
    frame.getByRole("button", name="Camera").click()
    frame.getByRole("button", name="Camera", pressed=True).waitFor()
    assert hall.scaler.state()["input"] == "AV1"


def test_a_gateway_that_hangs_counts_as_lost(hall):
    hall.start()
    page = hall.open()
    page.find("button", "Show").waitFor()
    page.raw.clock().install()
    page.raw.reload()
    page.find("button", "Show").waitFor()
    hall.gateway.send_signal(signal.SIGSTOP)
    wait_until(lambda: page.raw.clock().runFor(6000) or page.raw.locator("#lost").textContent(), "the warning")
    hall.gateway.send_signal(signal.SIGCONT)
    page.raw.locator("#lost").waitFor(state="hidden")


def test_markup_in_labels_and_replies_stays_text(hall):
    markup = "<img src=x onerror=alert(1)>"
    text = json.dumps(markup)
    profile = """driver = "text"; baud = 9600; error = "ERR {any}"; properties = {
        title = { kind = "text"; get = "T?"; reply = "T={value}"; };
        source = { kind = "select"; set = "S{value}"; get = "S?"; reply = "S={value}";
            options = (("a", 1), ("b", 2)); };
    };"""
    player = hall.site.simulate(hall.site.write("player.conf", profile), "player")
    player.control(f"title {markup}")
    source = f'source = {{ label = {text}; labels = (("b", {text})); }};'
    keys = f"label = {text}; allow_raw = true; properties = {{ {source} }};"
    hall.devices = [device("player", "player.conf", "player", keys)]
    scene = f'{{ name = "s"; label = {text}; steps = ({{ player = {{ source = "b"; }}; }}); }}'
    hall.start('admin_password = "key";', f"gateway = {{ label = {text}; }}; scenes = ({scene});")
    page = hall.open("phone")
    wait_until(lambda: page.raw.getByText(markup, exact=True).count() == 6, "the text in its six places")
    assert (page.raw.title(), page.raw.locator("img").count()) == (markup, 0)
    page.find("link", "Technician").click()
    page.raw.getByLabel("password").fill("key")
    page.press("Enter")
    page.find("textbox", "Request").fill("T?\\r")
    page.press("Enter")
    page.find("status", "Reply").filter(hasText=f"T={markup}").waitFor()
    page.see(f"T={markup}", within="Frames")
    assert page.raw.locator("img").count() == 0
    # The policy would stop it even if the page tried.
    attempt = "try { document.body.innerHTML = '<b>'; 'ran' } catch (error) { error.name }"
    assert page.raw.evaluate(attempt) == "TypeError"
    assert "Trusted" in "".join(wait_until(hall.browser.takeComplaints, "the browser's complaint"))
