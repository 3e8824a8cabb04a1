"""Ways to look at a page. Set SCREENSHOTS to a folder to keep a picture of each."""

import os
from pathlib import Path

from tests.support import wait_until

TOKEN = "correct+horse/battery"
KEEP_SOCKETS = """window.sockets = [];
    window.WebSocket = class extends WebSocket {
      constructor(url) { super(url); sockets.push(this); }
    };"""


def text_of(browser, selector):
    script = "return [...document.querySelectorAll(arguments[0])].map(e => e.innerText).join('|')"
    return " ".join(browser.execute_script(script, selector).split())


def await_text(browser, selector, wanted):
    wait_until(lambda: wanted in text_of(browser, selector), f"{wanted!r} in {selector}")


def visit(browser, url, first_script):
    added = browser.execute_cdp_cmd(
        "Page.addScriptToEvaluateOnNewDocument", {"source": first_script}
    )
    browser.get(url)
    browser.execute_cdp_cmd("Page.removeScriptToEvaluateOnNewDocument", added)


def keep_picture(browser, name):
    if folder := os.environ.get("SCREENSHOTS"):
        assert browser.save_screenshot(Path(folder) / f"{name}.png")


def resize(browser, width, height):
    size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", size)
