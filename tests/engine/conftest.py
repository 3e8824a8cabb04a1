import pytest

from streamasr import Recognizer
from streamasr.config import BankConfig, Config
from tests.support.clips import MENU


@pytest.fixture(scope="package")
def _shared():
    with Recognizer(phrases=MENU, config=Config(bank=BankConfig(workers=0))) as recognizer:
        yield recognizer


@pytest.fixture
def menu(_shared):
    """The default bank in this process, listening for the menu."""
    _shared.set_grammar("menu", phrases=MENU)
    return _shared
