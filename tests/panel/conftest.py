import pytest

from harness import BUILD, device, wait_until
from harness.playwright import MODULES, start_chromium
from harness.web import Web

PHONE = {"viewport": {"width": 390, "height": 844}, "deviceScaleFactor": 2, "hasTouch": True, "isMobile": True}
TABLET = {"viewport": {"width": 1180, "height": 820}}

SCALER_KEYS = """label = "Hall scaler"; allow_raw = true; properties = {
    input = { labels = (("DVI", "Laptop"), ("VGA1", "Lectern"), ("AV1", "Camera")); only = ["DVI", "VGA1", "AV1"]; };
    contrast = { hidden = true; }; };"""
WALL_KEYS = """label = "LED wall"; properties = {
    input = { labels = (("DVI", "Scaler"), ("V1", "Holding slide")); only = ["DVI", "V1"]; };
    image_area = { hidden = true; }; image_mode = { hidden = true; }; };"""
INPUTS = 'labels = (("1", "Stage"), ("2", "Slides"), ("3", "Signs")); only = ["1", "2", "3"];'
MATRIX_KEYS = f"""label = "Screens"; inputs = 3; outputs = 3; properties = {{
    output_1 = {{ label = "Foyer"; {INPUTS} }}; output_2 = {{ label = "Bar"; {INPUTS} }};
    output_3 = {{ label = "Green room"; {INPUTS} }}; }};"""
ROOM = """gateway = { label = "Main hall"; };
scenes = (
  { name = "show"; steps = ({ vp724 = { input = "Laptop"; volume = 20; }; matrix = { output_1 = "Stage"; };
                              wall = { input = "Scaler"; brightness = 6; }; }); },
  { name = "interval"; steps = ({ wall = { input = "Holding slide"; }; }); },
  { name = "off"; label = "All off"; steps = ({ vp724 = { power = "OFF"; }; }); });"""


@pytest.fixture(scope="session")
def chromium():
    browser, stop = start_chromium()
    yield browser
    stop()


class Hall:
    """A scaler, a wall and a matrix behind a gateway whose broker is not running."""

    def __init__(self, site, browser):
        self.site, self.browser, self.web = site, browser, Web()
        self.scaler = site.simulate("vp724", "scaler", "--warm-up-ms", 2500)
        self.wall = site.simulate("ledsync820c", "wall", "--set", "window 1024x576+64+48")
        self.matrix = site.simulate("extron-sis", "matrix", "--inputs", 3, "--outputs", 3)
        self.devices = [
            device("vp724", "vp724", "scaler", SCALER_KEYS + "gap_ms = 5;"),
            device("wall", "ledsync820c", "wall", WALL_KEYS),
            device("matrix", "extron-sis", "matrix", MATRIX_KEYS),
        ]

    def start(self, keys="", rest=ROOM):
        self.site.configure(*self.devices, rest=self.web.section(keys) + rest)
        self.gateway = self.site.gateway()
        self.gateway.wait_for("the panel is at")

    def open(self, screen="tablet", **options):
        page = Page(self.browser.openPage({"phone": PHONE, "tablet": TABLET}[screen] | options))
        self.site.closers.append(page.raw.close)
        page.raw.goto(self.web.url)
        return page


class Page:
    """Finds things as a screen reader would: by role and name."""

    def __init__(self, raw):
        self.raw = raw

    def find(self, role, name=None, within=None, **state):
        scope = self.raw.getByRole("region", name=within, exact=True) if within else self.raw
        return scope.getByRole(role, ({"name": name, "exact": True} if name else {}) | state)

    def see(self, text, within=None):
        scope = self.find("region", within) if within else self.raw
        scope.getByText(text).filter(visible=True).first().waitFor()

    def drag(self, element, start, by):
        """From a point given as shares of the element's size, by so many pixels."""
        element.scrollIntoViewIfNeeded()
        box, mouse = element.boundingBox(), self.raw.mouse()
        x, y = box["x"] + box["width"] * start[0], box["y"] + box["height"] * start[1]
        mouse.move(x, y)
        mouse.down()
        mouse.move(x + by[0], y + by[1], steps=12)
        mouse.up()

    def swipe(self, element, start, by):
        """As drag, with a finger."""
        element.scrollIntoViewIfNeeded()
        box, touch = element.boundingBox(), self.raw.context().newCDPSession(self.raw)
        x, y = box["x"] + box["width"] * start[0], box["y"] + box["height"] * start[1]
        # It rests at the end, or the page would fly on.
        for step in (*range(11), 10, 10, 10):
            point = {"x": x + by[0] * step / 10, "y": y + by[1] * step / 10}
            touch.send("Input.dispatchTouchEvent", type="touchMove" if step else "touchStart", touchPoints=[point])
        touch.send("Input.dispatchTouchEvent", type="touchEnd", touchPoints=[])

    def press(self, *keys):
        for key in keys:
            self.raw.keyboard().press(key)

    def tab_to(self, element):
        def arrives():
            self.press("Tab")
            return getattr(element, "and")(self.raw.locator(":focus")).count()

        wait_until(arrives, "Tab to reach the element")

    def review(self, picture):
        """Runs axe-core, checks that nothing sticks out sideways, and leaves a picture in build/panel/."""
        self.raw.screenshot(path=str(BUILD / f"panel/{picture}.png"), animations="disabled")
        if not self.raw.evaluate("'axe' in window"):
            self.raw.evaluate((MODULES / "axe-core/axe.min.js").read_text())
        findings = self.raw.evaluate("axe.run({resultTypes: ['violations']}).then((all) => all.violations)")
        assert [(each["id"], [node["html"] for node in each["nodes"]][:3]) for each in findings] == []
        assert self.raw.evaluate("document.documentElement.scrollWidth") <= self.raw.viewportSize()["width"]


@pytest.fixture
def hall(bare_site, chromium):
    yield Hall(bare_site, chromium)
    assert chromium.takeComplaints() == []
