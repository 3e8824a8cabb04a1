"""Chromium, whose microphone is a recording."""

import os
import shutil

import pytest
import soundfile

from streamasr.audio import RATE
from tests.plugins.pages.support import resize
from tests.support.clips import spoken

FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync --disable-dev-shm-usage --hide-scrollbars
    --use-fake-ui-for-media-stream --use-fake-device-for-media-stream"""


@pytest.fixture(scope="package")
def chromium(tmp_path_factory):
    from selenium import webdriver  # the quick tier has none

    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        pytest.skip("needs chromium and chromium-driver")
    # It plays in a loop, so an order that a busy machine garbles comes round again.
    recording = tmp_path_factory.mktemp("microphone") / "order.wav"
    soundfile.write(recording, spoken("demo order", pause=1.5), RATE, "PCM_16")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    as_root = ["--no-sandbox"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    for flag in [*FLAGS.split(), f"--use-file-for-fake-audio-capture={recording}", *as_root]:
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


@pytest.fixture
def browser(chromium):
    chromium.get_log("browser")
    resize(chromium, 1280, 800)
    yield chromium
    chromium.get("about:blank")
