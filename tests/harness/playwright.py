"""Playwright's JavaScript API from Python, through tests/panel/remote.js. A property is read by calling it."""

import json
import shutil

from .processes import ROOT, Process

MODULES = ROOT / ".interop/panel/node_modules"


class Remote:
    def __init__(self, driver, number):
        self._driver, self._number = driver, number

    def __getattr__(self, name):
        def call(*parameters, **options):
            words = [self, name, *parameters, *([options] if options else [])]
            since = len(self._driver.lines)
            self._driver.popen.stdin.write(json.dumps(words, default=lambda remote: {"remote": remote._number}) + "\n")
            self._driver.popen.stdin.flush()
            answer = json.loads(self._driver.wait_for("^answer (.*)", since, 120)[1])
            assert "error" not in answer, answer["error"]
            return Remote(self._driver, answer["remote"]) if "remote" in answer else answer["value"]

        return call


def start_chromium():
    """Gives the browser, and a function that ends it."""
    driver = Process(["node", ROOT / "tests/panel/remote.js", shutil.which("chromium")], env={"NODE_PATH": MODULES})

    def stop():
        driver.popen.stdin.close()
        driver.popen.wait(60)

    return Remote(driver, 0), stop
