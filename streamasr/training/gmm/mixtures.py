"""Maximum-likelihood estimation of one state's Gaussians (Fujinaga and others, §2.3)."""

from collections.abc import Sequence

import numpy as np

from streamasr.acoustic.gmm.mrhmm import Gaussians, expand
from streamasr.util.arrays import Doubles, Floats, Ints

_FRAMES_A_COMPONENT = 60
_RIDGE = 0.5  # a prior that each regression slope is 0, worth this many frames at ξ = 1
_SPLIT_DEVIATIONS = 0.2


def sufficient_statistics(gaussians: Gaussians, expanded: Floats) -> Doubles:
    """Σ γ(t) × expanded frame, for each component: every sum that re-estimation needs."""
    posteriors = gaussians.rows() @ expanded.T
    # The limit keeps denormal numbers, which are very slow, out of the product.
    posteriors = np.exp(np.maximum(posteriors - posteriors.max(axis=0), -30))
    return np.asarray((posteriors / posteriors.sum(axis=0)) @ expanded, np.float64)


def reestimate(statistics: Doubles, terms: int, variance_floor: Floats) -> Gaussians:
    """Solve R Σγξ̂ξ̂' = Σγxξ̂' for each component. `terms` is the length of ξ̂ = (1, ξ)."""
    dimensions = len(variance_floor)
    counts = statistics[:, -terms * terms]
    statistics = statistics[counts >= min(3.0, counts.max())]
    squares = statistics[:, :dimensions]
    products = statistics[:, dimensions : -terms * terms].reshape(-1, terms, dimensions)
    normal = statistics[:, -terms * terms :].reshape(-1, terms, terms)
    counts = normal[:, 0, 0]

    # Where the equations are ill-conditioned, the paper keeps the plain mean. A ridge does that
    # for each regressor alone, so a sound that is always voiced still gets its slope on F0.
    regression = np.linalg.solve(normal + _RIDGE * np.diag(np.arange(terms) > 0), products)
    explained = (regression * (2 * products - normal @ regression)).sum(axis=1)
    variances = (squares - explained) / counts[:, None]
    return Gaussians(
        np.log(counts / counts.sum()).astype(np.float32),
        regression.astype(np.float32),
        np.maximum(variances, variance_floor).astype(np.float32),
    )


def _split_heaviest(gaussians: Gaussians, extra: int) -> Gaussians:
    chosen = np.argsort(-gaussians.log_weights)[:extra]
    order = np.concatenate([np.arange(len(gaussians.log_weights)), chosen])
    log_weights, regression = gaussians.log_weights[order], gaussians.regression[order]
    shift = _SPLIT_DEVIATIONS * np.sqrt(gaussians.variances[chosen])
    for half, sign in ((chosen, 1), (np.arange(-len(chosen), 0), -1)):
        log_weights[half] -= np.log(2)
        regression[half, 0] += sign * shift
    return Gaussians(log_weights, regression, gaussians.variances[order])


def refine(
    gaussians: Gaussians, features: Floats, regressors: Floats, floor: Floats, iterations: int
) -> Gaussians:
    """Iterations of EM. A model without regressors gains them, starting from zero slopes."""
    terms = 1 + regressors.shape[1]
    padding = ((0, 0), (0, terms - gaussians.regression.shape[1]), (0, 0))
    regression = np.pad(gaussians.regression, padding)
    gaussians = Gaussians(gaussians.log_weights, regression, gaussians.variances)
    expanded = expand(features, regressors)
    for _ in range(iterations):
        gaussians = reestimate(sufficient_statistics(gaussians, expanded), terms, floor)
    return gaussians


def grow(features: Floats, components: int, floor: Floats) -> Gaussians:
    """A plain mixture, doubled from one Gaussian until it has `components` or runs out of data."""
    components = min(components, max(1, len(features) // _FRAMES_A_COMPONENT))
    expanded = expand(features, features[:, :0])
    gaussians = reestimate(expanded.sum(axis=0, keepdims=True, dtype=float), 1, floor)
    for _ in range(int(np.ceil(np.log2(components)))):
        gaussians = _split_heaviest(gaussians, components - len(gaussians.log_weights))
        for _ in range(4):
            gaussians = reestimate(sufficient_statistics(gaussians, expanded), 1, floor)
    return gaussians


def pack(states: Sequence[Gaussians]) -> tuple[Gaussians, Ints]:
    """All states' Gaussians in one block, and where each state's begin."""
    sizes = [len(state.log_weights) for state in states]
    packed = Gaussians(
        np.concatenate([state.log_weights for state in states]),
        np.concatenate([state.regression for state in states]),
        np.concatenate([state.variances for state in states]),
    )
    return packed, np.cumsum([0, *sizes]).astype(np.int32)
