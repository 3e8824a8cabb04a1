"""Linde, Buzo and Gray's vector quantiser, for vectors of which only a part may be known."""

import numpy as np

from streamasr.util.arrays import Doubles

_ROUNDS = 30
_NUDGE = 0.1


def _distances(vectors: Doubles, weights: Doubles, centres: Doubles) -> Doubles:
    return np.asarray((weights[:, None] * (vectors[:, None] - centres) ** 2).sum(axis=2))


def lbg(vectors: Doubles, weights: Doubles, count: int) -> Doubles:
    """`count` centres. Each split is of the cell with the most error, along its main axis."""
    centres = np.average(vectors, axis=0, weights=weights)[None]
    while len(centres) < count:
        distances = _distances(vectors, weights, centres)
        cells = distances.argmin(axis=1)
        worst = np.bincount(cells, distances.min(axis=1)).argmax()
        errors = (np.sqrt(weights) * (vectors - centres[worst]))[cells == worst]
        spreads, axes = np.linalg.eigh(errors.T @ errors / len(errors))
        nudge = _NUDGE * np.sqrt(max(spreads[-1], 0)) * axes[:, -1]
        centres = np.vstack([centres, centres[worst] + nudge])
        centres[worst] -= nudge
        for _ in range(_ROUNDS):
            before, cells = cells, _distances(vectors, weights, centres).argmin(axis=1)
            for cell in np.unique(cells):
                members = cells == cell
                centres[cell] = np.average(vectors[members], axis=0, weights=weights[members])
            if (cells == before).all():
                break
    return np.asarray(centres)
