"""Runs the feature streams side by side, and hands out their frames in step, block by block."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from streamasr.frontend.encoder import OUTPUTS_A_STEP, STEP, Encoder, EncoderStream
from streamasr.frontend.mfcc import CEPSTRA, CepstralStream
from streamasr.frontend.pitch import REGRESSORS, TRACKERS, regressors
from streamasr.frontend.spectrum import FRAME_SECONDS, HOP, power_spectra
from streamasr.util.arrays import Floats

BLOCK_FRAMES = STEP
BLOCK_SAMPLES = BLOCK_FRAMES * HOP
BLOCK_SECONDS = BLOCK_FRAMES * FRAME_SECONDS

# For each stream: (blocks, its frames a block, its features and then the regressors).
Frames = dict[str, Floats]


class Extractor(Protocol):
    def push(self, power: Floats) -> Floats: ...


@dataclass(frozen=True)
class FeatureType:
    start: Callable[[], Extractor]
    frames_a_block: int
    delay: int  # blocks of look-ahead
    dimensions: int


def feature_type(name: str, arrays: Mapping[str, Any]) -> FeatureType:
    """Build a stream's `FeatureType` from the front-end arrays that its model stores."""
    if name == "learned":
        encoder = Encoder(arrays)
        return FeatureType(
            lambda: EncoderStream(encoder), OUTPUTS_A_STEP, encoder.steps_ahead, encoder.dimensions
        )
    prior, differential = arrays["prior"].astype(np.float32).reshape(CEPSTRA), name == "dmfcc"
    return FeatureType(lambda: CepstralStream(prior, differential), BLOCK_FRAMES, 1, 3 * CEPSTRA)


class FrontEnd:
    def __init__(self, streams: Mapping[str, FeatureType], tracker: str) -> None:
        self._streams = streams
        self._extractors = {name: stream.start() for name, stream in streams.items()}
        self._tracker = TRACKERS[tracker]()
        self._regressors = np.empty((0, REGRESSORS), np.float32)
        self._waiting: dict[str, Floats] = {}
        self._delay = max(stream.delay for stream in streams.values())
        # The lag-window tracker has no state, so it can skip the frames that no stream uses.
        most = max(stream.frames_a_block for stream in streams.values())
        self._tracked_a_block = most if tracker == "lag-window" else BLOCK_FRAMES

    def push(self, spans: Floats) -> Frames:
        """Takes the spans of whole blocks. All streams trail by the longest look-ahead."""
        power, per_block = power_spectra(spans), self._tracked_a_block
        track = self._tracker.push(spans[:: BLOCK_FRAMES // per_block])
        tracked = np.concatenate([self._regressors, regressors(track)])
        blocks = max(0, len(tracked) // per_block - self._delay)
        ready, self._regressors = tracked[: blocks * per_block], tracked[blocks * per_block :]
        frames = {}
        for name, stream in self._streams.items():
            features = self._extractors[name].push(power)
            if name in self._waiting:
                features = np.concatenate([self._waiting[name], features])
            count = blocks * stream.frames_a_block
            self._waiting[name] = features[count:]
            rows = np.concatenate(
                [features[:count], ready[:: per_block // stream.frames_a_block]], 1
            )
            frames[name] = rows.reshape(blocks, stream.frames_a_block, rows.shape[1])
        return frames


@dataclass(frozen=True)
class FrontEndSpec:
    """The feature streams of a bank. Endpointing counts in frames of the first one."""

    features: Mapping[str, FeatureType]
    f0_tracker: str

    @functools.cached_property
    def delay(self) -> int:
        """The longest look-ahead, in blocks."""
        return max(features.delay for features in self.features.values())

    @functools.cached_property
    def frames_a_block(self) -> int:
        return next(iter(self.features.values())).frames_a_block

    @property
    def frame_seconds(self) -> float:
        return BLOCK_SECONDS / self.frames_a_block

    def start(self) -> FrontEnd:
        return FrontEnd(self.features, self.f0_tracker)
