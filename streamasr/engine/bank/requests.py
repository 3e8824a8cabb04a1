"""The calls that a worker answers. Each is pickled, and carries the type of its reply."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from streamasr.config import Config
from streamasr.engine.bank.decoder_group import (
    BankModels,
    BestPaths,
    DecoderGroup,
    DecodeStep,
    Graphs,
)
from streamasr.engine.bank.spec import DecoderSpec
from streamasr.frontend.pipeline import BLOCK_SECONDS
from streamasr.language.word_graph import WordGraph
from streamasr.search.alignment import Alignment
from streamasr.search.graph.lexical_tree import TreeGraph
from streamasr.search.hypothesis import Hypothesis

_TIMEOUT = 1.5  # seconds, to which a request adds some for the audio that it covers
_COMPILE_TIMEOUT = 300.0  # numba can take this long on a small board


class Request[Reply](ABC):
    # Whether a worker may use no CPU for a while, as when it waits for a disk, and not be hung.
    may_idle: ClassVar[bool] = False

    @property
    def timeout(self) -> float:
        return _TIMEOUT

    @abstractmethod
    def execute(self, group: DecoderGroup) -> Reply: ...


@dataclass(frozen=True)
class LoadModels(Request[None]):
    specs: Mapping[int, DecoderSpec]
    models: BankModels
    config: Config

    may_idle = True

    @property
    def timeout(self) -> float:
        return _COMPILE_TIMEOUT

    def execute(self, group: DecoderGroup) -> None:
        group.load_models(self.specs, self.models, self.config)


@dataclass(frozen=True)
class AddGraphs(Request[None]):
    grammar_key: int
    graphs: Graphs

    @property
    def timeout(self) -> float:
        """The search of a lexical tree has kernels of its own."""
        has_tree = any(isinstance(graph, TreeGraph) for graph in self.graphs.values())
        return _COMPILE_TIMEOUT if has_tree else _TIMEOUT

    def execute(self, group: DecoderGroup) -> None:
        group.add_graphs(self.grammar_key, self.graphs)


@dataclass(frozen=True)
class Release(Request[None]):
    keys: Sequence[int]  # of grammars and audio streams

    def execute(self, group: DecoderGroup) -> None:
        group.release(self.keys)


class Ping(Request[None]):
    def execute(self, group: DecoderGroup) -> None:
        pass


@dataclass(frozen=True)
class Decode(Request[list[BestPaths]]):
    steps: Sequence[DecodeStep]

    @property
    def timeout(self) -> float:
        blocks = sorted(len(next(iter(step.frames.values()))) for step in self.steps)
        return _TIMEOUT + BLOCK_SECONDS * (blocks[-1] + sum(blocks[:-1]) / 4)

    def execute(self, group: DecoderGroup) -> list[BestPaths]:
        return [group.decode(step) for step in self.steps]


@dataclass(frozen=True)
class DecoderQuery[Reply](Request[Reply]):
    """About the first `blocks` blocks of one decoder's search."""

    stream_key: int
    decoder: int
    blocks: int

    @property
    def timeout(self) -> float:
        return _TIMEOUT + BLOCK_SECONDS * self.blocks / 4


@dataclass(frozen=True)
class GetNBest(DecoderQuery[list[Hypothesis]]):
    grammar: int = 0  # among those that are searched together

    def execute(self, group: DecoderGroup) -> list[Hypothesis]:
        return group.decoder(self.stream_key, self.decoder).hypotheses(self.blocks, self.grammar)


@dataclass(frozen=True)
class Align(DecoderQuery[Alignment | None]):
    words: WordGraph

    def execute(self, group: DecoderGroup) -> Alignment | None:
        return group.decoder(self.stream_key, self.decoder).align(self.words, self.blocks)
