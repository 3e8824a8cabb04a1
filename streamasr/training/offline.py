"""A finished model for offline work: whole clips to frames, and a decoder for each stream."""

import functools
from collections.abc import Collection

import numpy as np

from streamasr.acoustic.gmm.mrhmm import MrHmm
from streamasr.acoustic.gmm.scorer import MrHmmScorer
from streamasr.acoustic.model_dir import ModelFolder
from streamasr.combine.rescorers.adapted_decoder import AdaptedDecoder, StyleAdapter
from streamasr.frontend.pipeline import BLOCK_SAMPLES, Frames, FrontEnd, feature_type
from streamasr.frontend.spectrum import clip_spans
from streamasr.search.graph.builder import GraphBuilder
from streamasr.search.graph.state_graph import GraphCompiler
from streamasr.util.arrays import Floats

# A filler cost so high that the filler is never used: a transcribed clip holds no other speech.
_NO_FILLER = 1e3


class ClipFrontEnd:
    def __init__(self, model: ModelFolder, streams: Collection[str]) -> None:
        self._tracker = model.description.f0_tracker
        self._streams = {
            name: model.read(name, "frontend", functools.partial(feature_type, name))
            for name in streams
        }

    def frames(self, samples: Floats) -> Frames:
        """Pads the clip with silence, to flush the frames that wait for look-ahead."""
        blocks = 1 + max(stream.delay for stream in self._streams.values())
        padded = np.pad(samples, (0, -len(samples) % BLOCK_SAMPLES + blocks * BLOCK_SAMPLES))
        return FrontEnd(self._streams, self._tracker).push(clip_spans(padded))


def plain_adapter(model: ModelFolder, hmm: MrHmm, classes: MrHmm | None = None) -> StyleAdapter:
    builder = GraphBuilder(GraphCompiler(hmm.topology, _NO_FILLER), model.description.phones)
    return StyleAdapter(hmm, classes, AdaptedDecoder(MrHmmScorer(hmm), builder), MrHmmScorer)
