"""Tells when nobody has spoken within a grammar's timeout, on the stream's clock."""

import math
from collections.abc import Sequence

from streamasr.engine.bank.bank import LoadedGrammar

# Speech is confirmed a little after it begins, and an answer that began in time counts.
_GRACE_SECONDS = 0.4


class AnswerTimer:
    """It runs once each time that the grammar is set, and again after rejected speech."""

    def __init__(self) -> None:
        self._grammar: LoadedGrammar | None = None
        self._is_waiting, self._deadline = False, math.inf

    def follow(self, grammars: Sequence[LoadedGrammar], now: float) -> None:
        timed = next((each for each in grammars if each.settings.timeout), None)
        if timed is not self._grammar:
            self._grammar = timed
            self.start(now)

    def start(self, now: float) -> None:
        self._is_waiting = True
        self.postpone(now)

    def postpone(self, now: float) -> None:
        timeout = self._grammar.settings.timeout if self._grammar else None
        self._deadline = now + (timeout or math.inf) + _GRACE_SECONDS

    def stop(self) -> None:
        self._is_waiting = False

    def expired(self, now: float) -> str | None:
        """The grammar's name, the first time that it is asked after the deadline."""
        if self._is_waiting and self._grammar and now >= self._deadline:
            self._is_waiting = False
            return self._grammar.name
        return None

    def expired_before(self, onset: float) -> str | None:
        """For speech that was found in a long chunk, as if the audio had come block by block."""
        return self.expired(onset + _GRACE_SECONDS / 2)
