"""Fujisaki's model of F0, with one phrase command and one accent command (Kawasaki §2.4.2)."""

from typing import NamedTuple

import numpy as np

from streamasr.util.arrays import Doubles

_PHRASE_RATE, _ACCENT_RATE, _CEILING = 3.0, 20.0, 0.9  # α and β in 1/s, and θ
_PHRASE_ONSETS = (-0.35, -0.15)
_GRID = 0.025  # seconds between the accent onsets and offsets that are tried
_SHORTEST_ACCENT = 0.09
_RIDGE = 1e-3  # regularises the command sizes, which a short word barely constrains
NEVER = 100.0  # the offset of an accent command that outlasts its word


class Commands(NamedTuple):
    """Times are seconds from the start of the word, and sizes are in log F0."""

    phrase_onset: float
    phrase_size: float
    accent_onset: float
    accent_offset: float
    accent_size: float

    def at(self, times: Doubles) -> Doubles:
        """ln F0 − ln Fb."""
        phrase = _phrase(times - self.phrase_onset)
        accent = _step(times - self.accent_onset) - _step(times - self.accent_offset)
        return self.phrase_size * phrase + self.accent_size * accent


def _phrase(times: Doubles) -> Doubles:
    since = np.maximum(times, 0)
    return np.asarray(_PHRASE_RATE**2 * since * np.exp(-_PHRASE_RATE * since))


def _step(times: Doubles) -> Doubles:
    since = _ACCENT_RATE * np.maximum(times, 0)
    return np.asarray(np.minimum(1 - (1 + since) * np.exp(-since), _CEILING))


def fit(times: Doubles, log_f0: Doubles, weights: Doubles) -> Commands:
    """Analysis by synthesis: every timing on a grid, each with its least-squares sizes and Fb."""
    shares = weights / weights.sum()

    def centred(curves: Doubles) -> Doubles:
        return np.asarray((curves - (curves @ shares)[..., None]) * np.sqrt(shares))

    edges = np.append(np.arange(-0.1, times.max() - 2 * _GRID, _GRID), NEVER)
    onset, offset = np.nonzero(edges[:, None] + _SHORTEST_ACCENT < edges)
    steps, observed = centred(_step(times - edges[:, None])), centred(log_f0)
    accents = steps[onset] - steps[offset]
    phrases = centred(_phrase(times - np.array(_PHRASE_ONSETS)[:, None]))
    pp, aa = (phrases**2).sum(1)[:, None] + _RIDGE, (accents**2).sum(1) + _RIDGE
    pa, ph, ah = phrases @ accents.T, (phrases @ observed)[:, None], accents @ observed
    # No size is negative, so the best pair is the free solution or has one of them at 0.
    free = np.stack([ph * aa - ah * pa, ah * pp - ph * pa]) / (pp * aa - pa**2)
    none = np.zeros_like(pa)
    choices = np.array([free, [none + ph / pp, none], [none, none + ah / aa]])
    phrase, accent = np.maximum(choices, 0).swapaxes(0, 1)
    errors = phrase * (phrase * pp + 2 * accent * pa - 2 * ph) + accent * (accent * aa - 2 * ah)
    best = np.unravel_index(errors.argmin(), errors.shape)
    return Commands(
        _PHRASE_ONSETS[best[1]],
        float(phrase[best]),
        float(edges[onset[best[2]]]),
        float(edges[offset[best[2]]]),
        float(accent[best]),
    )
