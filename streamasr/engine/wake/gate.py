"""Decides, block by block, whether an online decoder's bank runs or only the wake spotter."""

from collections.abc import Callable

from streamasr.engine.wake.spotter import Detection, WakePhrases, WakeSpotter
from streamasr.engine.wake.window import ListeningWindow
from streamasr.frontend.pipeline import BLOCK_SECONDS, Frames


class WakeGate:
    """Its block 0 lies `offset` seconds into the stream."""

    def __init__(self, window: ListeningWindow, offset: float) -> None:
        self._window, self._offset = window, offset
        self._phrases: WakePhrases | None = None
        self._spotter: WakeSpotter | None = None
        self.is_asleep = False

    @property
    def is_outdated(self) -> bool:
        return self._window.phrases is not self._phrases

    def start(self, frames: Callable[[int, int], Frames], first: int, onset: int) -> None:
        """Spot from block `first` on. Whether the bank runs is decided by the time of `onset`."""
        phrases = self._phrases = self._window.phrases
        self._spotter = None
        if phrases:
            stream = phrases.model.stream
            self._spotter = WakeSpotter(phrases, lambda a, b: frames(a, b)[stream], first)
        self.is_asleep = not self._window.is_open(self._seconds(onset))

    def advance(self, stop: int) -> None:
        if self._spotter:
            self._spotter.advance(stop)

    def take_detection(self, now: int) -> Detection | None:
        """One that was known by this block. It opens the window."""
        detection = self._spotter.take(now) if self._spotter else None
        if detection:
            self._window.open(self._offset + detection.end)
            self.is_asleep = False
        return detection

    def renew(self, now: int) -> None:
        self._window.open(self._seconds(now))

    def falls_asleep(self, now: int) -> bool:
        """Call this between utterances. True if the window has just closed."""
        if self.is_asleep or self._window.is_open(self._seconds(now)):
            return False
        self.is_asleep = True
        return True

    def _seconds(self, block: int) -> float:
        return self._offset + block * BLOCK_SECONDS
