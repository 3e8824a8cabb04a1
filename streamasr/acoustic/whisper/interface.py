"""What the combiner asks of Whisper. This file needs none of the `accurate` extra."""

import math
import time
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from streamasr.util.arrays import Floats


class Deadline(NamedTuple):
    """The network looks at it between layers, so work that is too late also stops."""

    at: float = math.inf  # on the monotonic clock

    def check(self) -> None:
        if time.monotonic() >= self.at:
            raise TimeoutError


class TextScore(NamedTuple):
    """Natural logarithms of probabilities, by teacher forcing."""

    words: float
    ending: float  # that nothing follows them
    worst: float  # of any one token
    best: float  # as `words`, had each token been Whisper's own choice
    tokens: int
    prior: float = 0.0  # the total, had the clip been silent

    @property
    def total(self) -> float:
        return self.words + self.ending


class HeardWord(NamedTuple):
    text: str  # as Whisper writes it, with its punctuation
    log_probability: float


class Listener(Protocol):
    """Both raise `TimeoutError` at the deadline, and give None for a clip that is too long."""

    def score(
        self, samples: Floats, sentences: Sequence[Sequence[str]], deadline: Deadline
    ) -> list[TextScore] | None: ...

    def transcribe(
        self, samples: Floats, most_tokens: int, deadline: Deadline
    ) -> list[HeardWord] | None: ...
