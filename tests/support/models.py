"""Small random models, and the density that the fast paths must equal."""

import numpy as np

from streamasr.acoustic.gmm.mrhmm import Gaussians, MrHmm


def random_gaussians(random, components, dimensions=3, regressors=2):
    return Gaussians(
        random.normal(size=components).astype(np.float32),
        random.normal(size=(components, 1 + regressors, dimensions)).astype(np.float32),
        random.uniform(0.5, 2, (components, dimensions)).astype(np.float32),
    )


def random_hmm(random, phones=3, positions=2, halves=False):
    """Each position has four states, by one question on each side; `halves` ask only one."""
    tied = np.zeros((phones, phones, phones, positions), np.int32)
    states = 1
    for phone in range(1, phones):
        for position in range(positions):
            left, right = random.integers(2, size=(2, phones))
            left, right = (left * (1 - position), right * position) if halves else (left, right)
            tied[:, phone, :, position] = states + 2 * left[:, None] + right
            states += 4
    first = np.cumsum([0, *random.integers(1, 4, states)]).astype(np.int32)
    stay, leave = random.uniform(0, 1, (2, states)).astype(np.float32)
    slots = np.r_[0, positions + np.arange(states - 1) // 4].astype(np.int32)
    return MrHmm(tied, stay, leave, first, random_gaussians(random, first[-1]), slots, 0.5)


def log_densities(gaussians, features, regressors):
    """Fujinaga's equations 3 and 4, written out: (frames, components)."""
    extended = np.column_stack([np.ones(len(features)), regressors])
    means = np.einsum("tr,crd->tcd", extended, gaussians.regression)
    exponents = (features[:, None] - means) ** 2 / gaussians.variances
    return gaussians.log_weights - 0.5 * (exponents + np.log(2 * np.pi * gaussians.variances)).sum(
        2
    )
