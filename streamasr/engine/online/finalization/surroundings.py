"""The audio around a finished utterance, and its frames as one decoder scores them."""

import copy
import functools
from dataclasses import dataclass
from typing import Self

import numpy as np

from streamasr.combine.skipped.review import FollowingSentence
from streamasr.combine.skipped.talker import UtteranceAudio
from streamasr.combine.skipped.transcriber import Transcriber, Transcript
from streamasr.engine.bank.spec import DecoderSpec
from streamasr.engine.online.audio_buffer import AudioBuffer
from streamasr.engine.online.feature_buffer import FeatureBuffer
from streamasr.engine.online.first_pass import FirstPass
from streamasr.frontend.pipeline import BLOCK_SECONDS
from streamasr.language.grammar.grammar import Grammar
from streamasr.util.arrays import Floats


@dataclass(frozen=True)
class Surroundings:
    """The blocks that may bear on an utterance."""

    audio: AudioBuffer
    features: FeatureBuffer
    start: int  # before the search's own, if rejected speech came just before it
    stop: int
    floor: int  # speech before this block belongs to an accepted result or a wake phrase
    sequel: tuple[float, list[str]] | None  # the start in seconds, and words, of a next sentence
    follows_cut: bool = False  # the utterance before was ended while its speech went on


class Window:
    """The frames of the surroundings as one decoder scores them, and their transcript."""

    def __init__(
        self,
        around: Surroundings,
        search: FirstPass,
        grammar: Grammar,
        spec: DecoderSpec,
        searched: Floats,
        transcriber: Transcriber,
    ) -> None:
        self.around, self.search, self.grammar, self.spec = around, search, grammar, spec
        self.blocks = around.features.frames(around.start, around.stop)[spec.stream].copy()
        self.blocks[search.start - around.start :][: len(searched)] = searched
        self.frames_a_block: int = self.blocks.shape[1]
        self.frame_seconds: float = BLOCK_SECONDS / self.frames_a_block
        self.offset = self.frame_of(search.start)  # of the search's frame 0
        self._transcriber = transcriber
        self.sound = UtteranceAudio(
            around.audio.samples(around.start, around.stop), self.blocks, self.frame_seconds
        )

    @property
    def sequel(self) -> FollowingSentence | None:
        """With its start as a frame of the window."""
        if self.around.sequel is None:
            return None
        seconds, words = self.around.sequel
        return FollowingSentence(
            int((seconds - self.seconds(0)) / self.frame_seconds + 1e-6), words
        )

    def with_opening(self, blocks: Floats) -> Self:
        """A copy that will transcribe these in place of its first blocks."""
        other = copy.copy(self)
        other.blocks = np.concatenate([blocks, self.blocks[len(blocks) :]])
        vars(other).pop("transcript", None)
        return other

    def frame_of(self, block: int) -> int:
        return (block - self.around.start) * self.frames_a_block

    def seconds(self, frame: int) -> float:
        return self.around.start * BLOCK_SECONDS + frame * self.frame_seconds

    @functools.cached_property
    def transcript(self) -> Transcript:
        return self._transcriber.transcribe(
            self.blocks, self.grammar, self.spec.stream, self.spec.variants, self.search.noise
        )
