"""The shipped flow in real Node-RED, worked through its dashboard in Chromium."""

import json

from harness import BUILD, ROOT
from harness.browser import open_browser
from harness.node_red import start_node_red


def test_the_dashboard_works_the_hall(site):
    scaler, wall = site.simulate("vp724", "scaler"), site.simulate("ledsync820c", "wall")
    site.configure_hall()
    gateway = site.gateway()
    node_red, port = start_node_red(site, json.loads((ROOT / "config/node-red/flow.json").read_text()))
    page = open_browser(site)
    page("goto", f"http://127.0.0.1:{port}/dashboard/av")

    def pressed(name):
        page("waitForSelector", f'button[aria-pressed="true"]:has-text("{name}")')

    pressed("Lectern")
    page("click", 'button:has-text("Laptop")')
    pressed("Laptop")
    assert scaler.writes() == [r"Y 3 0 2\r"]

    # The highlight is the device's word, not the click's.
    scaler.control("option ignore-sets 1")
    page("click", 'button:has-text("Lectern")')
    page("waitForSelector", "text=the device holds input = Laptop")
    pressed("Laptop")

    page("click", 'button:has-text("show")')
    pressed("show")
    page("press", '.av-wall [role="slider"]', "ArrowLeft")
    wall.wait_for("set brightness 5")
    page("fill", 'input[name="x"]', "200")
    page("click", 'button:has-text("Move")')
    page("waitForSelector", "text=1024 × 576 at 200, 0")
    page("click", 'button:has-text("show")')
    page("waitForSelector", "text=1024 × 576 at 0, 0")
    pressed("show")
    page("screenshot", {"path": str(BUILD / "node-red.png"), "animations": "disabled"})

    wall.stop()
    page("waitForSelector", ".av-wall >> text=offline")
    gateway.kill()
    page("waitForSelector", ".av-vp724 >> text=offline")
    assert "[error]" not in node_red.log
