import json
import shutil

from .node_red import FOLDER
from .processes import ROOT


def open_browser(site):
    """Gives a function that calls a method of Playwright's page, such as page("click", "button")."""
    script = ROOT / "tests/interop/browser.js"
    browser = site.spawn("node", script, shutil.which("chromium"), env={"NODE_PATH": FOLDER / "node_modules"})

    def page(*command):
        since = len(browser.lines)
        browser.popen.stdin.write(json.dumps(command) + "\n")
        browser.popen.stdin.flush()
        answer = browser.wait_for("^(done|failed.*)", since, 120)[1]
        assert answer == "done", answer

    site.closers.append(lambda: (browser.popen.stdin.close(), browser.popen.wait(60)))
    return page
