"""Repeats of an experiment on other splits of the same rows, so that training varies too."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from streamasr.reproduction.report import Comparison
from streamasr.util.arrays import Longs


def fold_rows(count: int, places: range, period: int, fold: int, folds: int) -> Longs:
    """Of every `period` rows, those at `places`, which each fold moves on by an equal step.

    Fold 0 is the protocol's own split.
    """
    return np.flatnonzero(np.isin((np.arange(count) - fold * period // folds) % period, places))


class FoldErrors(NamedTuple):
    """Two systems' errors in one fold."""

    rows: Longs  # the test clips, numbered alike in every fold
    baseline: ArrayLike
    method: ArrayLike
    out_of: ArrayLike = 1


def across_folds(baseline: str, method: str, folds: Sequence[FoldErrors]) -> Comparison:
    """The comparison of all the folds' errors. A clip counts for nothing where it is not tested."""
    tested = np.unique(np.concatenate([fold.rows for fold in folds]))
    counts = np.zeros((3, len(folds), len(tested)))
    for number, (rows, *parts) in enumerate(folds):
        for table, part in zip(counts, parts, strict=True):
            table[number, np.searchsorted(tested, rows)] = part
    return Comparison(baseline, method, *counts)


def compared(folds: Sequence[Mapping[str, Any]], baseline: str, method: str) -> Comparison:
    """For folds that each hold their test clips as `rows`, and each system's errors by its name."""
    errors = [FoldErrors(fold["rows"], fold[baseline], fold[method]) for fold in folds]
    return across_folds(baseline, method, errors)


def error_rate(folds: Sequence[Mapping[str, Any]], system: str) -> float:
    return float(np.concatenate([fold[system] for fold in folds]).mean())


def as_one_fold(parts: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The errors of several speakers, or parts of a test, end to end."""
    errors = {system: np.concatenate([part[system] for part in parts]) for system in parts[0]}
    return errors | {"rows": np.arange(len(next(iter(errors.values()))))}
