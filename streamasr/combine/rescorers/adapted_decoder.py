"""Decodes a whole utterance with a model that is set to one style (Ijima and others, §2.4)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from streamasr.acoustic.adaptation.style import StyleModel
from streamasr.acoustic.gmm.mrhmm import MrHmm
from streamasr.acoustic.interface import Scorer
from streamasr.config import Config
from streamasr.language.word_graph import WordGraph
from streamasr.search.alignment import Aligner, state_path
from streamasr.search.beam.factory import SearchFactory
from streamasr.search.decoder import Decoder, prepare_blocks
from streamasr.search.graph.builder import Graph, GraphBuilder
from streamasr.util.arrays import Doubles, Floats, Ints

_NEGLIGIBLE = np.float32(-30)  # keeps slow denormal numbers out of the posteriors


@dataclass(frozen=True)
class AdaptedDecoder:
    """A scorer, and optionally how far each state's frames lie from where it expects them."""

    scorer: Scorer
    builder: GraphBuilder
    shifts: Floats | None = None  # (pdfs, dimensions)

    def _prepare(self, blocks: Floats) -> Floats:
        """Each frame moves back by the shift that is expected under its state posteriors."""
        prepared = prepare_blocks(self.scorer, blocks)
        if self.shifts is None:
            return prepared
        scores = self.scorer.score_loop(prepared.reshape(-1, prepared.shape[2]))[:, :-1]
        weights = np.exp(np.maximum(scores - scores.max(axis=1, keepdims=True), _NEGLIGIBLE))
        expected = weights @ self.shifts / weights.sum(axis=1, keepdims=True)
        moved = blocks.copy()
        moved[:, :, : expected.shape[1]] -= expected.reshape(*blocks.shape[:2], -1)
        return prepare_blocks(self.scorer, moved)

    def decode(self, graph: Graph, blocks: Floats, config: Config) -> Decoder:
        decoder = Decoder(self.scorer, SearchFactory(graph, config).start(), Aligner(self.builder))
        decoder.advance(self._prepare(blocks))
        return decoder

    def states(self, words: WordGraph, blocks: Floats) -> Ints | None:
        """Each frame's pdf id when all the speech is these words; None if they do not fit."""
        graph, frames = self.builder.compile(words), np.concatenate(self._prepare(blocks))
        scores = np.full((len(frames), self.scorer.topology.pdf_count + 1), -np.inf, np.float32)
        self.scorer.score(frames, graph.pdf_ids(), scores)
        path = state_path(graph, scores)
        return None if path is None else graph.pdf_id[path]


@dataclass(frozen=True)
class StyleAdapter:
    """Makes one decoder's model follow a style vector.

    Gaussians that were trained through a softmax rank states, but are not the features' density.
    For those, `classes` holds Gaussians that are.
    """

    hmm: MrHmm
    classes: MrHmm | None
    unadapted: AdaptedDecoder
    scorer_for: Callable[[MrHmm], Scorer]

    @property
    def density(self) -> MrHmm:
        return self.classes or self.hmm

    def styled(self, style: StyleModel, vector: Doubles) -> AdaptedDecoder:
        """Moving the means of a softmax wrecks it, so there the features move instead."""
        adapted, builder = style.adapted(self.density, vector), self.unadapted.builder
        if self.classes is None:
            return AdaptedDecoder(self.scorer_for(adapted), builder)
        shifts = adapted.gaussians.regression - self.classes.gaussians.regression
        return AdaptedDecoder(self.unadapted.scorer, builder, shifts[:, 0])
