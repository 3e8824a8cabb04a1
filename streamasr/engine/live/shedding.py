"""Under overload, decoders are given up before audio is."""

from collections.abc import Sequence

from streamasr.audio.sources.source import Source
from streamasr.engine.bank.bank import Bank

_SHED_FROM = 0.3  # of the input's buffer
_CALM_BELOW = 0.1
_CALM_SECONDS = 30.0  # of audio; long, since one decoder keeps up where the bank did not


class Shedder:
    """Watches live sources. All streams of the bank share its CPU, so all are affected."""

    def __init__(self, bank: Bank, sources: Sequence[Source]) -> None:
        self._bank, self._sources = bank, sources
        self._strained_at = 0.0

    def check(self, seconds: float) -> tuple[str, str] | None:
        """Call with the stream's clock before each block. A change gives a code and a message."""
        source = max(self._sources, key=lambda source: source.strain)
        bank, strain, count = self._bank, source.strain, len(self._bank.specs)
        if strain >= _CALM_BELOW:
            self._strained_at = seconds
        if not bank.is_shedding and strain >= _SHED_FROM and count > 1:
            bank.shed()
            behind = f"recognition is {source.lag:.1f} s behind"
            return "decoders_shed", f"{behind}, so 1 of {count} decoders runs: free some CPU"
        if bank.is_shedding and seconds - self._strained_at >= _CALM_SECONDS:
            bank.restore()
            return "decoders_restored", f"recognition has caught up, and all {count} decoders run"
        return None

    def close(self) -> None:
        """The bank outlives the sources, and no later block would restore it."""
        self._bank.restore()
