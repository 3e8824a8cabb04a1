"""All that the search and the engine know of an acoustic model: frames in, state scores out.

The split is that of Kaldi's `DecodableInterface`, but scores come a block at a time, so that the
search's kernels never call Python. A pdf id numbers one tied HMM state's output distribution.
"""

import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

import numpy as np

from streamasr.frontend.pipeline import FeatureType
from streamasr.util.arrays import Floats, Ints

SILENCE = 0  # the silence phone's index, and also the pdf id of all its states
SILENCE_NAME = "SIL"

Variants = tuple[str, ...]  # names of transforms of a base model, such as ("female", "10db")
NoiseWeights = tuple[tuple[int, float], ...]  # known noises with their weights, heaviest first


@dataclass(frozen=True)
class HmmTopology:
    """Left-to-right phones over tied states. Costs are in the units of the scaled scores."""

    # (left phone, phone, right phone, position) to a pdf id. Adjacent positions with the same id
    # are one state.
    tied: Ints
    self_loop_cost: Floats  # for each pdf id
    exit_cost: Floats
    # Each pdf's phone × positions + position in the phone loop, or -1 if the loop leaves it out.
    loop_slot: Ints
    # P(right | left, phone) in the phone loop of a model of half-phones. Other models have none.
    phone_trigram: Floats = field(default_factory=lambda: np.zeros((0, 0, 0), np.float32))

    @property
    def pdf_count(self) -> int:
        return len(self.self_loop_cost)

    @functools.cached_property
    def loop_pdf_ids(self) -> Ints:
        return np.flatnonzero(self.loop_slot >= 0).astype(np.int32)

    @property
    def loop_has_every_pdf(self) -> bool:
        return len(self.loop_pdf_ids) == self.pdf_count


class Scorer(ABC):
    """Gives scaled log-likelihoods: a column for each pdf id, and a last one for the filler.

    A frame's scores must not depend on the frames that come with it, or results would depend on
    how the audio was chunked.
    """

    def __init__(self, topology: HmmTopology, feature_dimension: int) -> None:
        self.topology, self.feature_dimension = topology, feature_dimension

    def prepare(self, frames: Floats) -> Floats:
        """The front end's rows (features, then F0 regressors) in the form that `score` takes.

        All the scorers of one model share the result, so it must not depend on the variant.
        """
        return frames

    @abstractmethod
    def score(self, frames: Floats, pdf_ids: Ints, scores: Floats) -> None:
        """Fill in those columns of `scores`, for prepared frames."""

    def score_loop(self, frames: Floats) -> Floats:
        """Score the phone loop's pdfs. The filler column gets the best non-silence score."""
        scores = self._score_loop_pdfs(frames)
        scores[:, -1] = scores[:, SILENCE + 1 : -1].max(axis=1)
        return scores

    def _score_loop_pdfs(self, frames: Floats) -> Floats:
        scores = np.full((len(frames), self.topology.pdf_count + 1), -np.inf, np.float32)
        self.score(frames, self.topology.loop_pdf_ids, scores)
        return scores


ScorerSource = Callable[[Variants, NoiseWeights], Scorer]


class AcousticModel(ABC):
    """One feature stream of a model folder.

    It is pickled and sent to each worker, so it should be small, and read its arrays on demand:
    a worker needs only the scorers, and the main process only the features and the topology.
    """

    @abstractmethod
    def load_feature_type(self) -> FeatureType: ...

    @abstractmethod
    def load_topology(self) -> HmmTopology: ...

    @abstractmethod
    def load_scorers(self, wanted: Collection[Variants]) -> ScorerSource:
        """A function that gives scorers. It is called for each utterance, so it should cache."""

    def variant_names(self) -> Sequence[str]:
        return ()

    def resolve_variant(self, name: str) -> str:
        """The variant that a name in a config stands for."""
        return name

    def adapts_to_noise(self, variants: Variants) -> bool:
        """Whether the scorer of these variants depends on the noise weights."""
        return False
