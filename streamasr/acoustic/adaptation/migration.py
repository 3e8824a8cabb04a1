"""Carries a profile over from the network that it was made with to one trained on from it.

The two networks have the same states, and each one's features are close to an affine function of
the other's. A speaker's shifts go through that function, and a site's score through its inverse.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from streamasr.acoustic.gmm.mrhmm import MrHmm, tilted
from streamasr.acoustic.interface import SILENCE
from streamasr.acoustic.quantization import dequantized
from streamasr.util.arrays import Floats

PART_PREFIX = "from-"  # then the earlier network's fingerprint


@dataclass(frozen=True)
class Migration:
    """An affine map is a matrix whose last row is the offset."""

    forward: Floats  # from the earlier features to the present ones
    backward: Floats
    class_means: Floats  # (states, dimensions), in the earlier features
    silence_means: Floats  # (Gaussians, dimensions), likewise
    silence_variances: Floats

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> Self:
        return cls(**{name: arrays[name] for name in cls.__dataclass_fields__})

    def then(self, later: Migration) -> Migration:
        """This migration followed by another, as one."""
        forward, backward = (
            np.vstack([first[:-1] @ second[:-1], first[-1] @ second[:-1] + second[-1]])
            for first, second in ((self.forward, later.forward), (later.backward, self.backward))
        )
        return Migration(**vars(self) | {"forward": forward, "backward": backward})

    def speaker(self, stored: Mapping[str, Any]) -> dict[str, Any]:
        """The arrays of a `StyleModel`. Its transforms become part of each state's offset."""
        arrays = dequantized(stored)
        inputs = np.pad(self.class_means, ((0, 0), (0, 1)), constant_values=1)
        offsets = (inputs @ arrays["transforms"] + arrays["offsets"]) @ self.forward[:-1]
        columns, _, size = offsets.shape
        shares = self.forward[:-1] ** 2 + np.finfo(np.float32).tiny
        return arrays | {
            "transforms": np.zeros((columns, size + 1, size), np.float32),
            "offsets": offsets,
            "variance_ratios": arrays["variance_ratios"] @ (shares / shares.sum(axis=0)),
        }

    def site(self, stored: Mapping[str, Any], hmm: MrHmm) -> dict[str, Any]:
        """The arrays of the silence's `Variant`, which adds w·x + b to its log density."""
        shift = stored["mean_shift"].reshape(self.silence_means.shape)
        slopes = shift / self.silence_variances
        bias = stored["log_weight_shift"] - ((self.silence_means + shift / 2) * slopes).sum(axis=1)
        change = slopes @ self.backward.T
        change[:, -1] += bias
        return vars(tilted(hmm.state_gaussians(SILENCE), change))
