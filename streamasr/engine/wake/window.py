"""One stream's listening window, on the stream's clock."""

import math
from collections.abc import Callable

from streamasr.engine.wake.spotter import WakePhrases

NO_WINDOW = "there is no listening window: set wake phrases first"


class ListeningWindow:
    """Without wake phrases it is always open."""

    def __init__(self, shared: Callable[[], WakePhrases | None]) -> None:
        """It follows the `shared` phrases, until it is given others."""
        self._source = shared
        self._closes_at = -math.inf

    @property
    def phrases(self) -> WakePhrases | None:
        return self._source()

    def use(self, phrases: WakePhrases | None) -> None:
        self._source = lambda: phrases

    def is_open(self, now: float) -> bool:
        return self.phrases is None or now < self._closes_at

    def open(self, now: float) -> None:
        if phrases := self.phrases:
            self._closes_at = max(self._closes_at, now + phrases.seconds)

    def close(self) -> None:
        self._closes_at = -math.inf

    def copy_from(self, other: ListeningWindow) -> None:
        """For a stream that goes on where another ended."""
        self._source, self._closes_at = other._source, other._closes_at
