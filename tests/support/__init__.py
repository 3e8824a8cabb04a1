"""What tests of several packages share."""

import time
from pathlib import Path

ROOT = Path(__file__).parents[2]
PATIENCE = 120  # seconds; only a failing test waits this long


def wait_until(condition, what="a condition"):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return result
