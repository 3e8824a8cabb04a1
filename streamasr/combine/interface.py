"""What a rescorer or a second opinion is given of an utterance, and what it gives back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from streamasr.acoustic.interface import NoiseWeights, Variants
from streamasr.combine.result import RecognitionResult
from streamasr.language.grammar.grammar import Grammar
from streamasr.search.alignment import Alignment
from streamasr.search.graph.builder import Graph, GraphBuilder
from streamasr.search.hypothesis import Hypothesis
from streamasr.util.arrays import Floats


@dataclass(frozen=True)
class UtteranceContext:
    """The utterance with its pauses at either end, and the decoder that won it."""

    samples: Floats
    start: float  # of the first sample, in seconds of the audio stream
    grammar: Grammar
    stream: str  # the winner's feature stream
    variants: Variants
    builder: GraphBuilder
    graph: Graph
    frames: Floats  # (blocks, frames a block, the stream's features and then the regressors)
    frame_seconds: float
    noise: NoiseWeights = ()  # what the winner's model was adapted to


@dataclass(frozen=True)
class NBest:
    hypotheses: list[Hypothesis]  # best first; none if the search finished no sentence
    align: Callable[[Hypothesis], Alignment | None]
    fields: Mapping[str, Any] = field(default_factory=dict)  # further fields of the `final`


Rescorer = Callable[[UtteranceContext, NBest], NBest]


@dataclass(frozen=True)
class FirstOpinion:
    """The first pass's result, and the means to make another of the same audio.

    The grammar that is passed to either function may have more words than the search knew.
    """

    context: UtteranceContext
    result: RecognitionResult
    align: Callable[[Grammar, tuple[int, ...]], Alignment | None]
    conclude: Callable[[Grammar, list[Hypothesis]], RecognitionResult | None]  # the best first


# It gives back the words of `result`, or those of a result that `conclude` made.
SecondOpinion = Callable[[FirstOpinion], RecognitionResult]
