"""The style MR-HMM of Ijima, Tachibana, Nose and Kobayashi: means that follow a style vector."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from streamasr.acoustic.adaptation.residuals import PROSODIC, Residuals, prosodic_sums, residuals
from streamasr.acoustic.gmm.mrhmm import Gaussians, MrHmm
from streamasr.acoustic.quantization import dequantized, quantized
from streamasr.util.arrays import Doubles, Floats, Ints


@dataclass(frozen=True)
class StyleSpace:
    axes: tuple[str, ...]
    names: tuple[str, ...]
    coordinates: Doubles  # (names, axes)

    @classmethod
    def one_axis_each(cls, names: tuple[str, ...]) -> Self:
        return cls(names, names, np.eye(len(names)))

    @property
    def centre(self) -> Doubles:
        """The mean of the styles, which is the paper's style 0. Results do not depend on it."""
        return np.asarray(self.coordinates.mean(axis=0))

    def terms(self, vectors: Doubles) -> Doubles:
        """ξ = (1, v) (eq. 4), with v taken from the centre."""
        return np.insert(vectors - self.centre, 0, 1.0, axis=-1)

    def span(self) -> Doubles:
        """The projection on the subspace that the styles span, as only that has training data."""
        offsets = self.coordinates - self.centre
        return np.asarray(np.linalg.pinv(offsets, rtol=1e-5) @ offsets)

    def nearest(self, vector: Doubles) -> str:
        return self.names[int(np.linalg.norm(self.coordinates - vector, axis=1).argmin())]


@dataclass(frozen=True)
class StyleModel:
    """One stream's regression matrices H (eq. 1), as a change to the means of its model.

    Each column of H is a transform of the mean plus an offset that a state's Gaussians share.
    """

    space: StyleSpace
    transforms: Floats  # (1 + axes, dimensions + 1, dimensions)
    offsets: Floats  # (1 + axes, states, dimensions)
    variance_ratios: Floats  # (dimensions,)
    prior: float  # the precision of the Gaussian prior on the style vector, around the centre
    # More rows of H, for `prosodic_sums`, and their precisions. Rows of zeros leave them out.
    prosodic_rows: Floats  # (1 + axes, PROSODIC)
    prosodic_precisions: Floats

    def adapted(self, hmm: MrHmm, vector: Doubles) -> MrHmm:
        """The model for a style vector. Silence is not adapted, as it models the room."""
        terms = self.space.terms(vector).astype(np.float32)
        transform, offsets = (
            np.tensordot(terms, part, 1) for part in (self.transforms, self.offsets)
        )
        base, speech = hmm.gaussians, slice(hmm.first_component[1], None)
        regression, variances = base.regression.copy(), base.variances.copy()
        means = regression[speech].reshape(-1, variances.shape[1])
        means += means @ transform[:-1]  # the F0 regression slopes get the same linear transform
        counts = np.diff(hmm.first_component)
        regression[speech, 0] += np.repeat(offsets + transform[-1], counts, axis=0)[speech]
        variances[speech] *= self.variance_ratios
        return dataclasses.replace(
            hmm, gaussians=Gaussians(base.log_weights, regression, variances)
        )

    def columns(self, heard: Residuals) -> Floats:
        """What each term of ξ adds to each frame's mean: (1 + axes, frames, dimensions)."""
        return heard.inputs @ self.transforms + self.offsets[:, heard.states]

    def estimate(self, hmm: MrHmm, blocks: Floats, states: Ints) -> Doubles:
        """The most likely style vector (eq. 7), given each frame's state."""
        observed = residuals(hmm, blocks, states)
        columns, span = self.columns(observed), self.space.span()
        slopes = span @ columns[1:].reshape(len(span), -1)
        weighted = slopes * (observed.precisions / self.variance_ratios).ravel()
        normal = weighted @ slopes.T + self.prior * np.eye(len(span))
        products = weighted @ (observed.errors - columns[0]).ravel()
        sums, frames = prosodic_sums(blocks, states, hmm.states)
        usual, rows = self.prosodic_rows[0], self.prosodic_rows[1:]
        normal += rows * self.prosodic_precisions * frames @ rows.T
        products += rows * self.prosodic_precisions @ (sums - frames * usual)
        return np.asarray(self.space.centre + np.linalg.solve(normal, products))

    def arrays(self, step: Floats) -> dict[str, Any]:
        """The arrays to store. The large offsets are quantized by each dimension's `step`."""
        space = {name: np.array(part) for name, part in vars(self.space).items()}
        rest = {
            name: value for name, value in vars(self).items() if name not in ("space", "offsets")
        }
        return space | rest | quantized("offsets", self.offsets, step)

    @classmethod
    def from_arrays(cls, stored: Mapping[str, Any], hmm: MrHmm) -> Self:
        arrays = dequantized({name: np.asarray(array) for name, array in stored.items()})
        axes, names = (tuple(map(str, arrays[key])) for key in ("axes", "names"))
        size = hmm.gaussians.variances.shape[1]
        shapes = {
            "coordinates": (len(names), len(axes)),
            "transforms": (1 + len(axes), size + 1, size),
            "offsets": (1 + len(axes), hmm.states, size),
            "variance_ratios": (size,),
            "prior": (),
            "prosodic_rows": (1 + len(axes), PROSODIC),
            "prosodic_precisions": (PROSODIC,),
        }
        is_shaped = all(
            arrays[name].shape == shape and arrays[name].size and arrays[name].dtype.kind == "f"
            for name, shape in shapes.items()
        )
        scales = ("variance_ratios", "prior", "prosodic_precisions")
        if not (is_shaped and all(arrays[name].min() > 0 for name in scales)):
            raise ValueError("its arrays do not fit together")
        return cls(
            StyleSpace(axes, names, arrays["coordinates"].astype(float)),
            arrays["transforms"],
            arrays["offsets"],
            arrays["variance_ratios"],
            float(arrays["prior"]),
            arrays["prosodic_rows"],
            arrays["prosodic_precisions"],
        )
