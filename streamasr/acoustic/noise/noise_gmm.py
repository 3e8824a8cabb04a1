"""A GMM over the known noises, which estimates a room's noise weights (Matsuda §2.3)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from streamasr.acoustic.interface import NoiseWeights
from streamasr.frontend.mfcc import CEPSTRA
from streamasr.util.arrays import Floats
from streamasr.util.npz import require_kind

MOST_MIXED = 4
_MIN_WEIGHT = 0.05
_ITERATIONS = 8
_SHAPE = slice(1, 2 * CEPSTRA)  # cepstra and deltas, without c0 (the level)
# Frames overlap and cepstra are correlated, so the plain densities are overconfident.
_TEMPERATURE = 4.0


@dataclass(frozen=True)
class NoiseGmm:
    """A GMM with a component for each noise, over raw cepstra, at the level of speech's peak."""

    names: tuple[str, ...]
    means: Floats  # (noises, 3 × CEPSTRA)
    variances: Floats

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> Self:
        names = tuple(map(str, arrays["names"]))
        shape = (len(names), 3 * CEPSTRA)
        require_kind("f", arrays["means"], arrays["variances"])
        if not (names and (arrays["variances"] > 0).all()):
            raise ValueError("its noises have no spread")
        return cls(names, arrays["means"].reshape(shape), arrays["variances"].reshape(shape))

    def arrays(self) -> dict[str, Any]:
        return {"names": np.array(self.names), "means": self.means, "variances": self.variances}

    def even_weights(self) -> NoiseWeights:
        return tuple((noise, 1 / len(self.names)) for noise in range(len(self.names)))

    def weights_for(self, cepstra: Floats) -> NoiseWeights:
        """Estimate the mixture weights by EM with fixed Gaussians, and keep the largest few."""
        frames, means = cepstra[:, None, _SHAPE].astype(float), self.means[:, _SHAPE]
        variances = self.variances[:, _SHAPE]
        logs = -0.5 * ((frames - means) ** 2 / variances + np.log(variances)).sum(axis=2)
        densities = np.exp((logs - logs.max(axis=1, keepdims=True)) / _TEMPERATURE)
        weights = np.ones(len(self.names))
        for _ in range(_ITERATIONS):
            posteriors = densities * weights + 1e-30
            weights = (posteriors / posteriors.sum(axis=1, keepdims=True)).mean(axis=0)
        order = np.argsort(-weights)[:MOST_MIXED]
        kept = order[weights[order] >= min(_MIN_WEIGHT, weights.max())]
        return tuple(
            (int(noise), round(float(weights[noise] / weights[kept].sum()), 2)) for noise in kept
        )


def difference(one: NoiseWeights, other: NoiseWeights) -> float:
    """The total variation distance between two sets of noise weights, from 0 to 1."""
    theirs = dict(other)
    return 1 - sum(min(weight, theirs.get(noise, 0.0)) for noise, weight in one)
