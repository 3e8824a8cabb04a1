"""How one phone's states divide time and contexts, in each dimension of some HMnets."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from streamasr.acoustic.at_hmm.hmnet import HmNet
from streamasr.frontend.mfcc import CEPSTRA
from streamasr.training.gmm.segments import Segments

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SHOWN = {"c0": 0, "c1": 1, "c2": 2, "c6": 6, "c12": 12, "Δc0": CEPSTRA, "Δc6": CEPSTRA + 6}
_DEVIATIONS = 2  # at the ends of the colour scale


@dataclass(frozen=True)
class Topologies:
    """Plots each chain of states as a row.

    A row's height is the number of segments that use the chain, and a state's width is its mean
    duration.
    """

    name: str
    segments: Segments  # of that one phone
    nets: Mapping[str, HmNet]

    def draw(self, figure: Figure) -> None:
        grid = figure.subplots(len(self.nets), len(_SHOWN), squeeze=False)
        for row, (method, net) in zip(grid, self.nets.items(), strict=True):
            row[0].set_ylabel(method)
            for axes, (label, dimension) in zip(row, _SHOWN.items(), strict=True):
                states = self._draw_dimension(axes, net, dimension)
                axes.set(xticks=[], yticks=[], xlim=(0, 1), ylim=(0, len(self.segments)))
                axes.set_title(f"{label}: {states} states", fontsize=9)
        figure.suptitle(f"The states of /{self.name}/, from low means (blue) to high (red)")
        figure.supxlabel("Time runs across each panel, and contexts are stacked", fontsize=10)

    def _draw_dimension(self, axes: Axes, net: HmNet, dimension: int) -> int:
        from matplotlib import colormaps

        track, column = divmod(dimension, net.means.shape[1])
        segments, values = self.segments, self.segments.frames[:, dimension]
        states = np.arange(*net.first_state[segments.phone[0] :][:2])
        states = states[net.track[states] == track]
        passed = net.left[states][:, segments.left] & net.right[states][:, segments.right]
        chains, bottom = Counter(tuple(states[flags]) for flags in passed.T), 0
        shades = 0.5 + (net.means[:, column] - values.mean()) / (2 * _DEVIATIONS * values.std())
        for chain in sorted(map(list, chains), key=lambda chain: shades[chain].tolist()):
            widths, count = 1 / (1 - net.stay[chain]), chains[tuple(chain)]
            widths /= widths.sum()
            lefts, colours = widths.cumsum() - widths, colormaps["coolwarm"](shades[chain])
            axes.barh(bottom, widths, count, lefts, align="edge", color=colours, lw=0)
            bottom += count
        return len(states)
