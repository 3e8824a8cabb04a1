"""Starts the network from a stored model's, even one of another language."""

import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from streamasr.acoustic.gmm.mrhmm import MrHmm
from streamasr.acoustic.interface import SILENCE_NAME
from streamasr.acoustic.model_dir import SMALL_NETWORK, ModelFolder
from streamasr.errors import ModelError
from streamasr.language.languages import Language
from streamasr.training.workspace import Arrays
from streamasr.util.arrays import Floats, Ints

_PRIOR_FRAMES = 3  # pull the mean of a state that is seldom met towards the mean of all


@dataclass(frozen=True)
class Start:
    network: Arrays
    hmm: MrHmm | None  # only a model of the same phones has states that can be kept
    small_network: Arrays | None = None

    @classmethod
    def read(cls, folder: Path, language: Language) -> Start:
        model = ModelFolder(folder)
        if "learned" not in model.description.streams:
            raise ModelError(f"{folder} has no network to start from: give a model that has one")
        same_phones = model.description.phones == [SILENCE_NAME, *language.phones]
        has_small = model.has("learned", SMALL_NETWORK)
        return cls(
            model.arrays("learned", "frontend"),
            model.hmm("learned") if same_phones else None,
            model.arrays("learned", SMALL_NETWORK) if has_small else None,
        )

    @property
    def seed(self) -> int:
        """For drawing examples, so that a model does not hear again those that it was made with."""
        return zlib.crc32(self.network["output"].tobytes())


def linear_discriminant(features: Floats, labels: Ints, states: int) -> tuple[Floats, Floats]:
    """Each state's weights and bias: its log-likelihood, if all states share one covariance."""
    centre, sums = features.mean(axis=0), np.zeros((states, features.shape[1]))
    np.add.at(sums, labels, features - centre)
    means = sums / (np.bincount(labels, minlength=states)[:, None] + _PRIOR_FRAMES)
    scatter = np.cov((features - centre - means[labels]).T) + 1e-3 * np.eye(features.shape[1])
    weights = np.linalg.solve(scatter, means.T).T
    biases = -((means / 2 + centre) * weights).sum(axis=1)
    return weights.astype(np.float32), biases.astype(np.float32)
