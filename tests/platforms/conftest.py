"""These tests use nothing that only Linux has. `scripts/test-platforms` runs them elsewhere."""

import subprocess

import pytest

from tests.support.daemons import STREAMASR


@pytest.fixture(scope="session")
def compiled():
    """Under emulation, a first start is too slow, and its compiler would pass for a worker."""
    line = [*STREAMASR, "compile"]
    subprocess.run(line, check=True, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL)


@pytest.fixture
def folder(tmp_path, compiled):
    (named := tmp_path / "My kiosk 券売機").mkdir()
    return named
