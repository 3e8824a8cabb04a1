"""What an experiment finds: tables, plots, and one comparison with its bootstrap interval."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from streamasr.util.arrays import Longs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RESAMPLES = 2000


def percent(fraction: float) -> str:
    return f"{100 * fraction:.2f}%"


@dataclass(frozen=True)
class Comparison:
    """Two systems' errors on each of the same test clips, as (clips,) or (folds, clips)."""

    baseline: str
    method: str
    baseline_errors: ArrayLike
    method_errors: ArrayLike
    out_of: ArrayLike = 1  # the words or phonemes in each clip

    def summary(self) -> dict[str, Any]:
        """Error rates as fractions, and the relative error reduction (`cut`).

        The 95% interval of the reduction comes from a paired bootstrap that draws both the clips
        and the folds again. A clip that several folds test is drawn for all of them at once, since
        its errors are not independent.
        """
        columns = np.broadcast_arrays(self.baseline_errors, self.method_errors, self.out_of)
        counts = np.array([np.atleast_2d(column) for column in columns], float)
        random, (_, folds, clips) = np.random.default_rng(0), counts.shape

        def times_drawn(items: int) -> Longs:
            return np.bincount(random.integers(items, size=items), minlength=items)

        draws = [counts[:2] @ times_drawn(clips) @ times_drawn(folds) for _ in range(_RESAMPLES)]
        baseline, method, total = counts.sum(axis=(1, 2)).tolist()
        return {
            "baseline": self.baseline,
            "method": self.method,
            "baseline_error": baseline / total,
            "method_error": method / total,
            "cut": _relative_reduction(baseline, method),
            "interval": np.quantile(
                [_relative_reduction(*draw) for draw in draws], [0.025, 0.975]
            ).tolist(),
            "clips": clips,
            "fold_cuts": [_relative_reduction(*sums) for sums in counts[:2].sum(axis=2).T.tolist()],
        }

    def error_reduction(self) -> str:
        """The relative error reduction and its interval, formatted for a table."""
        summary = self.summary()
        return "{:.1%} ({:.1%} to {:.1%})".format(summary["cut"], *summary["interval"])


def _relative_reduction(baseline: float, method: float) -> float:
    return (baseline - method) / max(baseline, 1.0)


@dataclass(frozen=True)
class ResultTable:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]

    def markdown(self) -> str:
        widths = [max(map(len, column)) for column in zip(self.columns, *self.rows, strict=True)]
        lines = [
            "| " + " | ".join(map(str.ljust, row, widths, strict=False)) + " |"
            for row in (self.columns, ["-" * width for width in widths], *self.rows)
        ]
        return "\n".join([self.title, "", *lines])


class Drawing(Protocol):
    def draw(self, figure: Figure) -> None: ...


@dataclass(frozen=True)
class Bars:
    """A group of bars for each condition, with one bar for each system."""

    title: str
    conditions: Sequence[str]
    errors: Mapping[str, Sequence[float]]  # for each system, as fractions
    y_label: str = "Errors, %"

    def draw(self, figure: Figure) -> None:
        axes, width = figure.subplots(), 0.8 / len(self.errors)
        places = np.arange(len(self.conditions))
        for index, (system, errors) in enumerate(self.errors.items()):
            lefts = places - 0.4 + index * width
            bars = axes.bar(lefts, 100 * np.array(errors), width, align="edge", label=system)
            axes.bar_label(bars, fmt="%.1f", fontsize=8)
        axes.set_xticks(places, self.conditions)
        axes.set(title=self.title, ylabel=self.y_label)
        figure.legend(loc="outside lower center", ncols=min(3, len(self.errors)), frameon=False)


@dataclass(frozen=True)
class Report:
    headline: Comparison
    tables: Sequence[ResultTable]  # the paper's main one first
    plots: Mapping[str, Drawing]  # by the name of the file, without `.png`
    figures: Mapping[str, Any] = field(default_factory=dict)  # further fields of the JSON line
