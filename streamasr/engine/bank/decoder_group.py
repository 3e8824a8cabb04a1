"""One worker's share of the bank. It runs the same in a worker process and in the caller's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from streamasr.acoustic.description import Description
from streamasr.acoustic.interface import AcousticModel, NoiseWeights, ScorerSource, Variants
from streamasr.config import Config
from streamasr.engine.bank.spec import DecoderSpec, GraphKey, graph_builders, variants_by_stream
from streamasr.frontend.pipeline import Frames
from streamasr.frontend.pitch import REGRESSORS
from streamasr.search.alignment import Aligner, chain_graph
from streamasr.search.beam.factory import SearchFactory
from streamasr.search.decoder import Decoder, advance_together, prepare_blocks
from streamasr.search.graph.builder import Graph
from streamasr.search.hypothesis import PartialHypothesis
from streamasr.util.arrays import Floats

Graphs = Mapping[GraphKey, Graph]
BestPaths = dict[int, list[PartialHypothesis]]  # for each decoder, after each block


@dataclass(frozen=True)
class BankModels:
    """What the decoders of a bank are made from."""

    models: Mapping[str, AcousticModel]  # by stream
    description: Description
    default_noise: NoiseWeights


class StartUtterance(NamedTuple):
    grammar_keys: Sequence[int]
    noise: NoiseWeights


class DecodeStep(NamedTuple):
    """One audio stream's next frames."""

    stream_key: int
    start: StartUtterance | None  # if new searches begin with these frames
    active: Sequence[int]
    frames: Frames


class DecoderGroup:
    """Decoders go by their numbers in the whole bank; grammars and audio streams by its keys."""

    def __init__(self) -> None:
        self._specs: Mapping[int, DecoderSpec] = {}
        self._config = Config()
        self._scorers: dict[str, ScorerSource] = {}
        self._aligners: dict[GraphKey, Aligner] = {}
        self._searches: dict[int, dict[GraphKey, SearchFactory]] = {}
        self._decoders: dict[int, dict[int, Decoder]] = {}

    def load_models(
        self, specs: Mapping[int, DecoderSpec], source: BankModels, config: Config
    ) -> None:
        self._specs, self._config = specs, config
        for stream, variants in variants_by_stream(specs.values()).items():
            self._scorers[stream] = source.models[stream].load_scorers(variants)
        scorers = {
            spec: self._scorers[spec.stream](spec.variants, source.default_noise)
            for spec in specs.values()
        }
        topologies = {spec.stream: scorer.topology for spec, scorer in scorers.items()}
        builders = graph_builders(specs.values(), topologies, source.description)
        self._aligners = {key: Aligner(builder) for key, builder in builders.items()}
        # Every kernel is loaded or compiled now, so that the first speaker does not wait for it.
        words = chain_graph([((source.description.phones[-1],),)])
        for spec in {(spec.stream, type(scorers[spec])): spec for spec in scorers}.values():
            scorer, aligner = scorers[spec], self._aligners[spec.graph_key]
            search = SearchFactory(aligner.builder.compile(words), config).start()
            decoder = Decoder(scorer, search, aligner)
            blocks = np.zeros((2, 4, scorer.feature_dimension + REGRESSORS), np.float32)
            decoder.advance(prepare_blocks(scorer, blocks))
            decoder.align(words, 2)

    def add_graphs(self, grammar_key: int, graphs: Graphs) -> None:
        searches = {key: SearchFactory(graphs[key], self._config) for key in self._aligners}
        for factory in searches.values():
            factory.warm_up()
        self._searches[grammar_key] = searches

    def release(self, keys: Sequence[int]) -> None:
        for key in keys:
            self._searches.pop(key, None)
            self._decoders.pop(key, None)

    def decoder(self, stream_key: int, number: int) -> Decoder:
        return self._decoders[stream_key][number]

    def decode(self, step: DecodeStep) -> BestPaths:
        numbers = [number for number in step.active if number in self._specs]
        if step.start:
            self._decoders[step.stream_key] = {n: self._start(n, step.start) for n in numbers}
        by_scorer: dict[tuple[str, Variants], list[int]] = {}
        for number in numbers:
            by_scorer.setdefault(self._specs[number].scorer_key, []).append(number)
        prepared: dict[str, Floats] = {}
        best_paths: BestPaths = {}
        for (stream, _), group in by_scorer.items():
            decoders = [self.decoder(step.stream_key, number) for number in group]
            if stream not in prepared:
                prepared[stream] = prepare_blocks(decoders[0].scorer, step.frames[stream])
            best_paths |= zip(group, advance_together(decoders, prepared[stream]), strict=True)
        return best_paths

    def _start(self, number: int, start: StartUtterance) -> Decoder:
        spec = self._specs[number]
        first, *others = (self._searches[key][spec.graph_key].start() for key in start.grammar_keys)
        scorer = self._scorers[spec.stream](spec.variants, start.noise)
        return Decoder(scorer, first, self._aligners[spec.graph_key], others)
