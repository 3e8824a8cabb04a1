"""Rescores a word lattice with the trigram, and computes each word's posterior.

An arc knows its word and the one before, so a step from arc to arc has a whole trigram.
"""

import functools
from typing import NamedTuple

import numpy as np

from streamasr.language.lm import ngrams
from streamasr.search.beam.tree_kernels import AHEAD, COST, END, LABEL
from streamasr.search.graph.lexical_tree import TreeGraph
from streamasr.search.graph.state_graph import ranges
from streamasr.search.hypothesis import FinalTokens, Hypothesis
from streamasr.util.arrays import Doubles, Floats, Ints, Longs
from streamasr.util.jit import kernel

_LATTICE_BEAM = 0.6  # of the search's
_MOST_ARCS = 12_000
_ARCS_TRIED = 40  # for each hypothesis that is wanted


class Lattice(NamedTuple):
    """As `Trellis` holds it. Link 0 is the start, and arcs are in the order of time."""

    links: Ints
    link_costs: Doubles
    arcs: Ints
    arc_costs: Floats


class _Sweep(NamedTuple):
    """For each arc, the paths on one side of it."""

    least: Doubles
    total: Doubles  # the negative logarithm of their summed likelihoods
    neighbour: Longs  # on the cheapest; -1 at the lattice's edge


@kernel
def _cheapest_through(lattice: Lattice, final_tokens: FinalTokens) -> Doubles:
    _, link_costs, arcs, arc_costs = lattice
    rest, through = np.full(len(link_costs), np.inf), np.empty(len(arcs))
    for k in range(len(final_tokens.links)):
        if final_tokens.costs[k] < np.inf:
            rest[final_tokens.links[k]] = final_tokens.costs[k] - link_costs[final_tokens.links[k]]
    for arc in range(len(arcs) - 1, -1, -1):
        source, onward = arcs[arc, 0], arc_costs[arc, COST] + rest[arcs[arc, 1]]
        rest[source], through[arc] = min(rest[source], onward), link_costs[source] + onward
    return through


@kernel
def _sweep(edge_costs: Doubles, before: Longs, after: Longs, costs: Doubles) -> _Sweep:
    """Steps are in an order in which each arc is finished before any step leaves it."""
    least, total = edge_costs.copy(), edge_costs.copy()
    neighbour = np.full(len(least), -1)
    for step in range(len(costs)):
        source, target = before[step], after[step]
        if least[source] + costs[step] < least[target]:
            least[target], neighbour[target] = least[source] + costs[step], source
        if total[source] < np.inf:
            total[target] = -np.logaddexp(-total[target], -total[source] - costs[step])
    return _Sweep(least, total, neighbour)


def rescore(
    lattice: Lattice,
    final_tokens: FinalTokens,
    graph: TreeGraph,
    settings: tuple[float, float, float],
    count: int,
) -> list[Hypothesis]:
    """The n-best list. Each hypothesis after the first is the best through some arc."""
    beam, weight, word_cost = settings
    through = _cheapest_through(lattice, final_tokens)
    limit = final_tokens.costs.min() + _LATTICE_BEAM * beam
    if np.count_nonzero(through < limit) > _MOST_ARCS:
        limit = np.partition(through, _MOST_ARCS)[_MOST_ARCS] + 1e-3
    kept = np.flatnonzero(through < limit)
    source, target = lattice.arcs[kept].T
    words = lattice.links[target, LABEL]
    previous, current = graph.histories[lattice.links[source, LABEL]], graph.histories[words]
    is_free = words >= graph.first_free
    plain = (lattice.arc_costs[kept, COST] - lattice.arc_costs[kept, AHEAD]).astype(float)
    plain += weight * graph.in_class[words]

    by_source = np.argsort(source, kind="stable")
    first, stop = (np.searchsorted(source[by_source], target, side) for side in ("left", "right"))
    before, offset = ranges(stop - first)
    after = by_source[first[before] + offset]
    trigrams = graph.ngrams.costs(previous[before], current[before], current[after])
    steps = plain[after] + is_free[after] * weight * (trigrams + word_cost)
    opening = plain + is_free * weight * (graph.ngrams.costs(previous, current) + word_cost)
    closing = np.full(len(lattice.links), np.inf)
    closing[final_tokens.links] = final_tokens.costs - lattice.link_costs[final_tokens.links]
    sentence_ends = graph.ngrams.costs(previous, current, np.full(len(current), ngrams.END))
    closing = closing[target] + is_free * weight * sentence_ends

    # Divided by the weight, a cost is a log probability.
    forward = _sweep(np.where(source == 0, opening, np.inf) / weight, before, after, steps / weight)
    backward = _sweep(
        closing / weight, after[::-1].copy(), before[::-1].copy(), steps[::-1] / weight
    )
    if not len(kept):  # only now, so that a warm-up reaches every kernel
        return []
    least, total = forward.least + backward.least, forward.total + backward.total
    posteriors = np.exp(-total - np.logaddexp.reduce(-total[source == 0]))
    starts, ends = lattice.links[source, END], lattice.links[target, END]

    @functools.cache
    def word_posterior(arc: int) -> float:
        middle = (starts[arc] + ends[arc]) / 2
        same = (words == words[arc]) & (starts < middle) & (middle <= ends)
        return min(1.0, float(posteriors[same].sum()))

    found: dict[tuple[int, ...], Hypothesis] = {}
    untried = np.where(np.isfinite(least), least, np.inf)
    for _ in range(_ARCS_TRIED * count):
        arc = int(untried.argmin())
        if untried[arc] == np.inf or len(found) == count:
            break
        path = [*_trace(forward.neighbour, arc)[:0:-1], *_trace(backward.neighbour, arc)]
        sentence, untried[path] = tuple(words[path].tolist()), np.inf
        if sentence not in found:
            found[sentence] = Hypothesis(
                sentence,
                float(least[arc] * weight),
                tuple(map(word_posterior, path)),
                tuple(ends[path].tolist()),
            )
    return list(found.values())


def _trace(neighbour: Longs, arc: int) -> list[int]:
    path = [arc]
    while (arc := neighbour.item(arc)) >= 0:
        path.append(arc)
    return path
