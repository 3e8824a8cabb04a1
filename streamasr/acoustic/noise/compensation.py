"""A stream's model in each known noise, and those models mixed state by state (Matsuda §2.3)."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamasr.acoustic.gmm.mrhmm import MrHmm, Variant
from streamasr.acoustic.gmm.scorer import MrHmmScorer, padded_width
from streamasr.acoustic.interface import NoiseWeights
from streamasr.acoustic.noise.noise_gmm import MOST_MIXED, NoiseGmm
from streamasr.acoustic.noise.pmc import Pmc
from streamasr.util.arrays import Floats, Ints
from streamasr.util.jit import kernel
from streamasr.util.npz import require_kind

SNR_VARIANTS = {"30db": 30.0, "20db": 20.0, "10db": 10.0}
_BACK_OFF_WEIGHT = 0.5
_LOG_VARIANCE_STEP = np.float32(1 / 32)
_RATIOS = np.exp(_LOG_VARIANCE_STEP * np.arange(-128, 128, dtype=np.float32))


class Shifts(NamedTuple):
    """The shifts for each known noise, quantized to int8. The last entry pools all noises."""

    means: NDArray[np.int8]  # (noises, components, dimensions)
    mean_step: Floats  # (dimensions,)
    log_variances: NDArray[np.int8]
    log_weights: Floats  # (noises, components)


class NoiseModels:
    """A stream's variants for each known noise and SNR.

    The Gaussians of one regression class share a trained shift. For MFCC, that shift is added to
    the one that PMC predicts.
    """

    def __init__(self, base: MrHmm, noises: NoiseGmm, arrays: Mapping[str, Any]) -> None:
        self._base, self._noises, self._classes = base, noises, arrays["classes"]
        self._trained = [arrays[name] for name in ("means", "log_variances", "log_weights")]
        require_kind("i", self._classes)
        require_kind("f", *self._trained)
        components, dimensions = base.gaussians.variances.shape
        shape = (len(noises.names), len(SNR_VARIANTS), self._classes.max() + 1, dimensions)
        shapes = [part.shape for part in (self._classes, *self._trained)]
        if shapes != [(components,), shape, shape, shape[:3]] or self._classes.min() < 0:
            raise ValueError("its arrays do not fit together")
        channel = arrays.get("channel")
        self._pmc = None if channel is None else Pmc(base.gaussians, channel)

    def variant(self, noise: int, name: str) -> Variant:
        level = list(SNR_VARIANTS).index(name)
        means, variances, weights = (part[noise, level][self._classes] for part in self._trained)
        if self._pmc:
            condition = (
                self._noises.means[noise],
                self._noises.variances[noise],
                SNR_VARIANTS[name],
            )
            # Silence was trained on every noise, so it needs no PMC.
            speech = slice(self._base.first_component[1], None)
            for part, combined in zip(
                (means, variances), self._pmc.shifts(*condition), strict=True
            ):
                part[speech] += combined[speech]
        return Variant(means, variances, weights)

    def shifts(self, name: str) -> Shifts:
        deviations = np.sqrt(np.median(self._base.gaussians.variances, axis=0))
        step = np.asarray(deviations / 14, np.float32)
        means, variances, weights = [], [], []
        variants = [self.variant(noise, name) for noise in range(len(self._noises.names))]
        for variant in [*variants, _pooled(variants, self._base.gaussians.variances)]:
            means.append(_to_int8(variant.mean_shift / step))
            variances.append(_to_int8(variant.log_variance_shift / _LOG_VARIANCE_STEP))
            weights.append(variant.log_weight_shift)
        return Shifts(np.stack(means), step, np.stack(variances), np.stack(weights))


def _pooled(variants: Sequence[Variant], variances: Floats) -> Variant:
    """One Gaussian with the moments of its versions in all the noises."""
    weights = np.exp([variant.log_weight_shift for variant in variants])
    shares = (weights / weights.sum(axis=0))[:, :, None]
    mean, squares = np.zeros_like(variances), np.zeros_like(variances)
    for share, variant in zip(shares, variants, strict=True):
        mean += share * variant.mean_shift
        squares += share * (variant.mean_shift**2 + np.exp(variant.log_variance_shift) * variances)
    return Variant(mean, np.log((squares - mean**2) / variances), np.log(weights.mean(axis=0)))


def backed_off(noise_weights: NoiseWeights, shifts: Shifts) -> NoiseWeights:
    """Interpolate the noise weights with the model that pools all noises.

    They are estimated from about a second of audio. A model that is fitted to so little mistakes
    background chatter for words.
    """
    kept = tuple((noise, (1 - _BACK_OFF_WEIGHT) * weight) for noise, weight in noise_weights)
    return (*kept, (len(shifts.means) - 1, _BACK_OFF_WEIGHT))


def _to_int8(steps: NDArray[np.floating]) -> NDArray[np.int8]:
    return np.asarray(np.rint(steps).clip(-127, 127), np.int8)


@kernel
def _fill_rows(
    gaussians: tuple[Floats, Floats, Floats],
    first: Ints,
    states: Ints,
    shifts: Shifts,
    ratios: Floats,
    noises: Ints,
    weights: Floats,
    rows: Floats,
) -> None:
    """Fill `rows` as `Gaussians.rows` does, for the noise-adapted Gaussians of `states`.

    Each row of `noises` lists noises whose Gaussians are merged into one by moment matching.
    """
    log_weights, regression, variances = gaussians
    means, step, log_variances, weight_shifts = shifts
    _, terms, size = regression.shape
    shifted, variance = np.empty((terms, size), np.float32), np.empty(size, np.float32)
    for state in states:
        for c in range(first[state], first[state + 1]):
            for group in range(len(noises)):
                row, total = rows[c * len(noises) + group], np.float32(0)
                variance[:], shifted[0] = 0, 0
                for k in range(noises.shape[1]):
                    n = noises[group, k]
                    weight = weights[group, k] * np.exp(weight_shifts[n, c])
                    total += weight
                    for d in range(size):
                        shift = np.float32(means[n, c, d]) * step[d]
                        ratio = ratios[np.uint8(log_variances[n, c, d] + 128)]
                        shifted[0, d] += weight * shift
                        variance[d] += weight * (shift * shift + ratio * variances[c, d])
                determinant = 1.0
                for d in range(size):
                    shift = shifted[0, d] / total
                    variance[d] = variance[d] / total - shift * shift
                    shifted[0, d] = regression[c, 0, d] + shift
                    row[d] = np.float32(-0.5) / variance[d]
                    determinant *= 2 * np.pi * variance[d]
                for i in range(1, terms):
                    for d in range(size):
                        shifted[i, d] = regression[c, i, d]
                constants = size * (1 + terms)
                for i in range(terms):
                    for d in range(size):
                        row[size * (1 + i) + d] = shifted[i, d] / variance[d]
                    for j in range(terms):
                        product = np.float32(0)
                        for d in range(size):
                            product += row[size * (1 + i) + d] * shifted[j, d]
                        row[constants + i * terms + j] = np.float32(-0.5) * product
                row[constants] += log_weights[c] + np.log(total) - 0.5 * np.log(determinant)
                row[constants + terms * terms :] = 0


class MixedScorer(MrHmmScorer):
    """Scores a model under noise weights. A state is adapted when the search first needs it.

    With `merge`, or with more than `MOST_MIXED` noises, a Gaussian's versions for the noises are
    merged into one by moment matching. Otherwise each is a mixture component.
    """

    def __init__(
        self, model: MrHmm, shifts: Shifts, noise_weights: NoiseWeights, merge: bool
    ) -> None:
        self._model, self._shifts = model, shifts
        noises, weights = zip(*noise_weights, strict=True)
        shape = (1, -1) if merge or len(noise_weights) > MOST_MIXED else (-1, 1)
        self._noises = np.array(noises, np.int32).reshape(shape)
        self._weights = np.array(weights, np.float32).reshape(shape)
        self._adapted = np.zeros(model.states, bool)
        components, terms, size = model.gaussians.regression.shape
        width = padded_width(size * (1 + terms) + terms * terms)
        rows = np.empty((components * len(self._noises), width), np.float32)
        self._set_up(model, rows, model.first_component * np.int32(len(self._noises)))

    def score(self, frames: Floats, pdf_ids: Ints, scores: Floats) -> None:
        if len(new := pdf_ids[~self._adapted[pdf_ids]]):
            gaussians = self._model.gaussians
            _fill_rows(
                (gaussians.log_weights, gaussians.regression, gaussians.variances),
                self._model.first_component,
                new,
                self._shifts,
                _RATIOS,
                self._noises,
                self._weights,
                self._rows,
            )
            self._adapted[new] = True
        super().score(frames, pdf_ids, scores)
