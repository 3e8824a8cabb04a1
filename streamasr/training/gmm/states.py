"""Gathers each tied state's frames from aligned clips, and fits a plain mixture to them."""

import numpy as np

from streamasr.acoustic.gmm.mrhmm import Gaussians
from streamasr.acoustic.interface import SILENCE
from streamasr.training.gmm import mixtures
from streamasr.training.workspace import Table, on_every_core
from streamasr.util.arrays import Floats, Ints

_SILENCE_FACTOR = 6  # silence stands for every noise, so it gets this many times the Gaussians
_VARIANCE_FLOOR = 0.02  # of the variance over all frames


class StateFrames:
    """A seeded sample of the rows of a table that belong to each state."""

    def __init__(self, table: Table, labels: Ints, states: int, most: int) -> None:
        """`labels` has a state for each row of the table, or -1 for a row to leave out."""
        used = np.flatnonzero(labels >= 0)
        counts = np.bincount(labels[used], minlength=states)
        grouped = used[np.argsort(labels[used].astype(np.uint16), kind="stable")]
        random = np.random.default_rng(0)
        self._table = table
        self._members = [
            np.sort(random.choice(rows, min(len(rows), most * _size_factor(state)), replace=False))
            for state, rows in enumerate(np.split(grouped, np.cumsum(counts)[:-1]))
        ]
        self._overall = used[:: max(1, len(used) // 20000)]

    def __len__(self) -> int:
        return len(self._members)

    def of(self, state: int) -> Floats:
        """The state's frames. A state that was never seen gets a sample of all frames."""
        rows = self._members[state] if len(self._members[state]) else self._overall
        return np.asarray(self._table.rows[rows], np.float32)

    def variance_floor(self, dimensions: int) -> Floats:
        frames = np.asarray(self._table.rows[self._overall, :dimensions], np.float32)
        return np.asarray(_VARIANCE_FLOOR * frames.var(axis=0) + 1e-6, np.float32)


def _size_factor(state: int) -> int:
    return _SILENCE_FACTOR if state == SILENCE else 1


def fit_states(frames: StateFrames, components: int, dimensions: int) -> list[Gaussians]:
    floor = frames.variance_floor(dimensions)

    def fit(state: int) -> Gaussians:
        return mixtures.grow(
            frames.of(state)[:, :dimensions], components * _size_factor(state), floor
        )

    return list(on_every_core(fit, range(len(frames)), "fitting"))
