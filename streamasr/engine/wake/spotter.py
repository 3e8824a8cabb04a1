"""Spots wake phrases in running speech, in two stages.

A small search of the phrases against a filler proposes candidates. Each is then aligned, compared
with a transcript over the general vocabulary, and scored by a logistic model.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streamasr.acoustic.interface import Scorer
from streamasr.combine.confidence.calibration import Weights, probability
from streamasr.combine.confidence.features import Features, wake_features
from streamasr.combine.skipped.comparison import transcript_features
from streamasr.combine.skipped.transcriber import Transcript
from streamasr.config import Config, SearchConfig
from streamasr.frontend.pipeline import BLOCK_SECONDS
from streamasr.language.grammar.grammar import Grammar
from streamasr.search.alignment import Aligner, Alignment, chain_graph
from streamasr.search.beam.factory import SearchFactory
from streamasr.search.decoder import Decoder, prepare_blocks
from streamasr.search.graph.builder import Graph, GraphBuilder
from streamasr.search.graph.phone_graph import Completeness
from streamasr.search.graph.state_graph import GraphCompiler
from streamasr.search.hypothesis import PartialHypothesis
from streamasr.util.arrays import Floats

_FILLER_FACTOR = 1.5  # on the model's filler cost, so that the first stage misses few phrases
_SEARCH = Config(search=SearchConfig(beam=30.0, alternatives=1))
_LONGEST_SEARCH = 100  # blocks, after which the search starts afresh to bound its memory
_OVERLAP = 20  # that a fresh search decodes again, in case a phrase had just begun
_LEAST_PHONE_LEAD = -2.5  # nats a phone against the phone loop; below it, no transcript is made
_CONTEXT = 15  # blocks before a candidate that its transcript takes in
_MOST_BLOCKS = 400  # for a search that never leaves a phrase


class Detection(NamedTuple):
    phrase: str
    start: float  # seconds since block 0
    end: float
    confidence: float
    features: Features
    known_at: int  # the block after which the search proposed it


@dataclass(frozen=True)
class WakeModel:
    """What all wake phrases of one recognizer are scored with."""

    stream: str
    scorer: Scorer
    aligner: Aligner
    transcribe: Callable[[Floats, Grammar], Transcript]
    filler_cost: float
    weights: Weights
    threshold: float

    def compile(self, grammar: Grammar) -> Graph:
        compiler = GraphCompiler(self.scorer.topology, _FILLER_FACTOR * self.filler_cost)
        return GraphBuilder(compiler, self.aligner.builder.phones).compile_any(grammar.graph)


@dataclass(frozen=True, eq=False)
class WakePhrases:
    model: WakeModel
    grammar: Grammar
    graph: Graph
    seconds: float  # of the listening window


class WakeSpotter:
    """It may run ahead of the bank. Its detections do not depend on how far."""

    def __init__(
        self, phrases: WakePhrases, frames: Callable[[int, int], Floats], first: int
    ) -> None:
        """`frames` gives those between two blocks, and must keep a second before `position`."""
        self._phrases, self._frames = phrases, frames
        self._searches = SearchFactory(phrases.graph, _SEARCH)
        self._found: deque[Detection] = deque()
        self._restart(first)

    def advance(self, stop: int) -> None:
        while self._position < stop:
            blocks = self._frames(self._position, min(stop, self._position + _OVERLAP))
            prepared = prepare_blocks(self._phrases.model.scorer, blocks)
            for block, best in zip(blocks.copy(), self._decoder.advance(prepared), strict=False):
                self._position += 1
                self._searched.append(block)
                if self._restarts_at(best, blocks.shape[1]):
                    break

    def take(self, now: int) -> Detection | None:
        """The next detection that was known by that block."""
        return self._found.popleft() if self._found and self._found[0].known_at <= now else None

    def _restart(self, block: int) -> None:
        model = self._phrases.model
        self._decoder = Decoder(model.scorer, self._searches.start(), model.aligner)
        self._start = self._position = block
        self._searched: list[Floats] = []

    def _restarts_at(self, best: PartialHypothesis, frames_a_block: int) -> bool:
        length = self._position - self._start
        if best.words and (best.completeness >= Completeness.EXTENDABLE or best.next_sentence):
            end = self._judge(best.words, length, BLOCK_SECONDS / frames_a_block)
            self._restart(min(self._position, max(end, self._position - _OVERLAP, self._start + 1)))
        elif length >= (_MOST_BLOCKS if best.completeness else _LONGEST_SEARCH):
            self._restart(self._position - _OVERLAP)
        else:
            return False
        return True

    def _judge(self, words: tuple[int, ...], blocks: int, frame_seconds: float) -> int:
        """Keep the candidate if it is likely enough. Returns the block at which it ended."""
        grammar, model = self._phrases.grammar, self._phrases.model
        chain = chain_graph([grammar.graph.pronunciations[word] for word in words])
        if (alignment := self._decoder.align(chain, blocks)) is None:
            return self._position
        features, spoken = (
            wake_features(alignment, frame_seconds),
            np.flatnonzero(alignment.word >= 0),
        )
        start, end = self._start * BLOCK_SECONDS + (spoken[[0, -1]] + [0, 1]) * frame_seconds
        if features["phone_lead"] < _LEAST_PHONE_LEAD:
            return round(float(end) / BLOCK_SECONDS)
        features |= self._against_transcript(words, alignment)
        if (confidence := probability(model.weights, features)) >= model.threshold:
            text = grammar.interpret(words).text
            self._found.append(
                Detection(text, float(start), float(end), confidence, features, self._position)
            )
        return round(float(end) / BLOCK_SECONDS)

    def _against_transcript(self, words: tuple[int, ...], alignment: Alignment) -> Features:
        """Most false alarms are other words, which the general vocabulary explains better."""
        grammar, frames_a_block = self._phrases.grammar, len(self._searched[0])
        first = max(0, alignment.word_spans()[0][0] // frames_a_block - _CONTEXT)
        transcript = self._phrases.model.transcribe(np.array(self._searched[first:]), grammar)
        tail = Alignment(*(part[first * frames_a_block :] for part in vars(alignment).values()))
        return transcript_features([grammar.graph.words[w] for w in words], tail, transcript)
