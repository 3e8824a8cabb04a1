"""Folds, and the interval that covers them."""

import numpy as np
import pytest

from streamasr.reproduction.folds import FoldErrors, across_folds, fold_rows
from streamasr.reproduction.report import Comparison


def test_folds_never_test_what_they_train_on_and_test_every_row_equally_often():
    assert fold_rows(20, range(6, 10), 10, 0, 5).tolist() == [6, 7, 8, 9, 16, 17, 18, 19]
    tests = [fold_rows(43, range(6, 10), 10, fold, 5) for fold in range(5)]
    for fold, tested in enumerate(tests):
        assert not set(tested) & set(fold_rows(43, range(6), 10, fold, 5))
    assert np.bincount(np.concatenate(tests)).tolist() == [2] * 43


def test_testing_the_same_clips_again_does_not_narrow_the_interval():
    rows = np.arange(1000)
    fold = FoldErrors(rows, rows < 200, rows < 100)
    once = Comparison("a", "b", fold.baseline, fold.method).summary()
    again = across_folds("a", "b", [fold] * 5).summary()
    assert (again["baseline_error"], again["method_error"], again["clips"]) == (0.2, 0.1, 1000)
    assert again["interval"] == pytest.approx(once["interval"], abs=0.01)


def test_the_interval_holds_the_spread_between_trainings():
    rows = np.arange(10_000)
    folds = [FoldErrors(rows + 5000 * k, rows < 8000, rows < 2000 * (k + 1)) for k in range(3)]
    found = across_folds("a", "b", folds).summary()
    assert (found["baseline_error"], found["fold_cuts"]) == (0.8, [0.75, 0.5, 0.25])
    assert found["interval"] == pytest.approx([0.25, 0.75], abs=0.02)
