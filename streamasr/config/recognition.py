"""Settings of the recognizer itself."""

from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Interval, Len

from streamasr.config.fields import AdaptiveWait, limit_range


@dataclass(frozen=True)
class BankConfig:
    """Which decoders run, and where."""

    # Each is a stream, then variants.
    decoders: Annotated[tuple[str, ...], Len(1, 64)] = ("learned/noisy,quiet/normal,hyper",)
    workers: int = limit_range(2, 0, 64)  # processes; 0 runs the bank in the caller's own
    sleep_margin: float = limit_range(20.0, 0.0, 1e9)  # nats behind the stream's best decoder
    noise_adaptation: Literal["mixed", "merged", "off"] = "off"
    merge_streams: bool = True


type Wait = Annotated[float, Interval(ge=0.0, le=10.0)]
_EXTENDABLE = AdaptiveWait(0.7)


@dataclass(frozen=True)
class EndpointConfig:
    """Seconds of silence that end an utterance. Shorter waits answer sooner and cut off more."""

    complete: Wait = 0.2  # the sentence is whole and nothing can follow
    extendable: Wait = _EXTENDABLE  # it is whole but could go on
    incomplete: Wait = 1.5
    max_utterance: float = limit_range(20.0, 1.0, 120.0)  # seconds of speech, pauses included


@dataclass(frozen=True)
class FrontendConfig:
    """How samples become frames."""

    f0_tracker: Literal["model", "lag-window", "world"] = "model"  # "model": as it was trained
    vad: bool = True  # without it, the decoders also run during silence
    pre_roll: float = limit_range(0.4, 0.0, 2.0)  # seconds decoded before the detected onset
    network: Literal["full", "small"] = "full"  # a model without a small one uses its full one


@dataclass(frozen=True)
class SearchConfig:
    """How much of the graph is explored. Larger values cost CPU and lose fewer sentences."""

    beam: float = limit_range(24.0, 1.0, 1_000.0)  # nats, after the model's acoustic scale
    max_active: int = limit_range(2000, 100, 1_000_000)  # states a frame
    alternatives: int = limit_range(3, 1, 9)  # n-best alternatives kept beside the best
    transcript_beam: float = limit_range(12.0, 5.0, 24.0)  # for words outside the grammar
