"""The technician's page in Chromium, and /metrics under promtool."""

import json
import pathlib
import subprocess

from harness import ROOT, device, wait_until
from harness.web import OPERATOR, PASSWORDS, TECHNICIAN


def log_in(page, password):
    page.raw.getByLabel("password").fill(password)
    page.press("Enter")


def at_the_bench(hall):
    hall.start(PASSWORDS)
    page = hall.open()
    log_in(page, OPERATOR)
    page.find("link", "Technician").click()
    log_in(page, OPERATOR)
    page.see("That is the operators’ password")
    log_in(page, TECHNICIAN)
    return page


def test_properties_health_frames_and_console(hall):
    page = at_the_bench(hall)
    page.see(r"> Y 4 0\r", within="Frames")
    page.find("textbox", "Request").fill(r"Y 1 34 9\x0d")
    page.press("Enter")
    page.find("status", "Reply").filter(hasText="Z 1 34 9").waitFor()
    assert hall.scaler.state()["volume"] == "9"
    line = page.raw.locator("polyline").first()
    wait_until(lambda: " " in line.getAttribute("points"), "two points in the plot")
    page.review("technician-light")

    page.find("searchbox").fill("BASS")
    page.see("1 of 9")
    assert page.find("slider").count() == 1
    page.find("spinbutton", "Bass, exact").fill("3")
    page.press("Enter")
    wait_until(lambda: hall.scaler.state()["bass"] == "3", "the bass")
    page.find("searchbox").fill("remote menu key")
    page.see("0 of 9")
    page.find("searchbox").fill("key auto_gain")
    page.find("combobox", "Key").selectOption("menu")
    page.find("button", "Send", within="Properties").click()
    hall.scaler.wait_for(r"rx Y 0 22\\r")

    page.raw.getByRole("link", name="LED wall").click()
    page.see("allow_raw = true")
    assert page.raw.evaluate("document.activeElement.hash") == "#technician/wall"
    page.see("> zzap", within="Frames")
    page.raw.setViewportSize(width=390, height=844)
    page.raw.emulateMedia(colorScheme="dark")
    page.review("technician-phone-dark")
    page.find("button", "Lock").click()
    page.find("button", "Show").waitFor()
    page.find("link", "Technician").click()
    page.see("For technicians")


def test_backup_restore_and_reload(hall):
    page = at_the_bench(hall)
    page.raw.getByRole("link", name="LED wall").click()
    page.see("allow_raw = true")
    hall.wall.control("brightness 2")
    download = hall.browser.download(page.raw, page.find("button", "Download a backup"))
    text = pathlib.Path(download.path()).read_text()
    assert json.loads(text)["settings"]["window"] == {"x": 64, "y": 48, "width": 1024, "height": 576}
    hall.wall.control("brightness 7")
    picker, file = page.raw.locator("[type=file]"), hall.site.folder / "wall.json"
    file.write_bytes(text.encode("utf-16"))
    picker.setInputFiles(str(file))
    page.see("1 written, 4 already right, 0 failed")
    assert hall.wall.state()["brightness"] == "2"
    picker.setInputFiles(str(hall.site.config))
    page.see("nothing was written")

    good = hall.site.config.read_text()
    hall.site.config.write_text(good.replace("label", "lable", 1))
    page.find("button", "Reload configuration").click()
    page.see('unknown key "lable"; did you mean "label"')
    hall.site.config.write_text(good.replace("Main hall", "Small hall"))
    page.find("button", "Reload configuration").click()
    page.find("heading", "Small hall").waitFor()
    page.see("The configuration was reloaded")


def test_every_shipped_profile_makes_a_card_and_valid_metrics(hall):
    names = [path.stem for path in sorted((ROOT / "config/profiles").glob("*.conf"))]
    hall.devices = [device(f"d-{name}", name, "simulator") for name in names]
    hall.devices += [device("big", "extron-sis", "simulator", "inputs = 16; outputs = 4;")]
    hall.devices += [device("blind", "vp724", "simulator", "feedback = false;")]
    hall.start("", "")
    page = hall.open("phone", deviceScaleFactor=1)
    page.see("No feedback")
    assert page.raw.locator(".device").count() == len(hall.devices)
    wait_until(lambda: not page.raw.locator("[data-condition=connecting]").count(), "every device")
    page.review("every-profile")

    metrics = hall.web.get("/metrics").text
    assert 'av2mqtt_device_online{device="d-vp724"} 1\n' in metrics
    assert 'av2mqtt_device_power_state{device="d-vp724",state="on"} 1\n' in metrics
    assert 'av2mqtt_property_value{device="d-vp724",property="volume"} 16\n' in metrics
    assert "av2mqtt_broker_connected 0\n" in metrics
    check = [ROOT / ".interop/promtool/promtool", "check", "metrics"]
    done = subprocess.run(check, input=metrics, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout + done.stderr) == (0, "")
