import os
import signal
import sys
import tempfile
from pathlib import Path

import hypothesis
import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.pop("NOTIFY_SOCKET", None)  # the tests' daemons must not report to a real systemd
# A shell's background job ignores Ctrl-C, and so would the commands that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)
hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")
pytest.register_assert_rewrite("tests.support")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out the tests marked slow")


def pytest_configure(config):
    if config.getoption("quick"):
        # Importing them now fails, so the tier behaves alike whether or not they are installed.
        sys.modules.update(torch=None, selenium=None)


def pytest_ignore_collect(collection_path, config):
    """Under --quick, a slow module is not imported, since it may need PyTorch or Selenium."""
    if config.getoption("quick") and collection_path.suffix == ".py":
        return "\npytestmark = pytest.mark.slow" in collection_path.read_text("utf-8") or None
    return None


@pytest.hookimpl(tryfirst=True)  # before `-m` selects by marker
def pytest_collection_modifyitems(config, items):
    for item in items:
        if "virtual_microphone" in item.fixturenames:
            item.add_marker(pytest.mark.slow)
    if config.getoption("quick"):
        config.hook.pytest_deselected(items=[i for i in items if i.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


@pytest.fixture
def short_folder():
    """For sockets, whose paths hold only 107 bytes."""
    with tempfile.TemporaryDirectory(prefix="asr") as folder:
        yield Path(folder)


@pytest.fixture
def sound_card(monkeypatch):
    from tests.support.sound_card import SoundCard

    with SoundCard().installed(monkeypatch) as card:
        yield card


@pytest.fixture
def virtual_microphone(short_folder):
    from tests.support.virtual_microphone import VirtualMicrophone

    with VirtualMicrophone(short_folder) as microphone:
        yield microphone
