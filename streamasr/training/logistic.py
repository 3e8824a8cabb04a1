"""Logistic regression by Newton's method."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from streamasr.util.arrays import Doubles, Flags


def fit_logistic(
    inputs: Doubles,
    truths: Flags,
    weights: Doubles,
    ridge: float,
    known_odds: Doubles | None = None,
) -> Doubles:
    """A weight for each column, then the bias. The ridge acts on standardised columns.

    With `known_odds` it fits a change to those log odds, and the ridge holds the bias too.
    """
    means, deviations = inputs.mean(axis=0), inputs.std(axis=0) + 1e-3
    design = np.column_stack([(inputs - means) / deviations, np.ones(len(inputs))])
    penalty = np.append(np.full(len(means), ridge), 1e-2 if known_odds is None else ridge)
    offsets = 0 if known_odds is None else known_odds
    fitted = np.zeros(len(penalty))
    for _ in range(30):
        predicted = 1 / (1 + np.exp(-np.clip(design @ fitted + offsets, -30, 30)))
        gradient = design.T @ (weights * (predicted - truths)) + penalty * fitted
        hessian = (design.T * (weights * predicted * (1 - predicted))) @ design + np.diag(penalty)
        step = np.linalg.solve(hessian, gradient)
        fitted -= step / max(1, np.abs(step).max())
    coefficients = fitted[:-1] / deviations
    return np.append(coefficients, fitted[-1] - coefficients @ means)


def fit_named(
    cases: Sequence[tuple[Mapping[str, float], bool, float]], never_positive: Collection[str] = ()
) -> dict[str, float]:
    """Weights by name, and a `bias`. Each case has its features, its truth and its weight.

    A feature in `never_positive` that would raise the odds gets no weight, and the rest are fitted
    without it.
    """
    if not cases:
        return {"bias": 0.0}
    rows, truths, weights = zip(*cases, strict=True)
    names = list(rows[0])
    inputs = np.array([[row[name] for name in names] for row in rows])
    is_bounded = np.array([name in never_positive for name in names], bool)
    while True:
        fitted = fit_logistic(inputs, np.array(truths), np.array(weights), ridge=2.0)
        # The weights are compared on standardised columns, and the worst feature goes first.
        excess = is_bounded * fitted[:-1] * inputs.std(axis=0)
        if not (excess > 0).any():
            return dict(zip([*names, "bias"], fitted.round(4).tolist(), strict=True))
        inputs[:, excess.argmax()] = 0
