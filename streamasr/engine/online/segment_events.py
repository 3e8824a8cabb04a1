"""What the online decoder reports. Times are seconds since its first sample."""

from dataclasses import dataclass, field
from typing import NamedTuple

from streamasr.combine.result import RecognitionResult
from streamasr.engine.bank.bank import LoadedGrammar
from streamasr.engine.wake.spotter import Detection
from streamasr.util.arrays import Floats


@dataclass(frozen=True)
class SpeechStart:
    start: float


@dataclass(frozen=True)
class PartialResult:
    grammar: LoadedGrammar
    words: tuple[int, ...]


@dataclass(frozen=True)
class SpeechEnd:
    grammar: LoadedGrammar
    rule: str
    end: float
    result: RecognitionResult | None  # None if the search finished no sentence
    rejection: str | None  # the reason, unless the result is accepted
    heard: str = ""
    samples: Floats | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class WorkerReplaced:
    message: str = "a worker process exited or hung, and was replaced"


SegmentEvent = Detection | SpeechStart | PartialResult | SpeechEnd | WorkerReplaced


class TimedEvent(NamedTuple):
    event: SegmentEvent
    offset: float  # seconds of the stream at which its decoder began
