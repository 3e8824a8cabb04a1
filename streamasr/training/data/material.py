"""What the stages of training pass to one another."""

from dataclasses import dataclass, field

from streamasr.training.data.corpus import Corpus
from streamasr.training.data.noise_sources import NoiseSources
from streamasr.training.workspace import Arrays, Table


@dataclass(frozen=True)
class Material:
    """One split: its speech, the alignments, and the noises that it may be mixed with."""

    corpus: Corpus
    alignments: Table
    sounds: NoiseSources


@dataclass(frozen=True)
class TrainedStream:
    frontend: Arrays
    hmm: Arrays
    variants: Arrays
    scale: float
    filler_cost: float
    further: dict[str, Arrays] = field(default_factory=dict)  # parts that not every stream has
