"""Merges the best sentences of several feature streams, word by word (Matsuda §2.5).

Likelihoods of different streams do not compare, so each word counts as its share of its own
sentence's. The words form a graph, joined where the streams agree on a boundary, and the best path
that the grammar allows is the result.

Sentences with no boundary in common, such as lone words, each total 1 and so tie. A tie goes to
the sentence with the highest likelihood over all the streams: likelihood ratios do compare.
"""

import dataclasses
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from streamasr.acoustic.description import MergeWeights
from streamasr.combine.interface import NBest
from streamasr.language.lm.ngrams import START, UNKNOWN
from streamasr.language.word_graph import WordGraph
from streamasr.search.alignment import Alignment
from streamasr.search.hypothesis import Hypothesis
from streamasr.util.arrays import Doubles

_TIE_BREAK = 1e-5  # above the rounding of the costs, and below their real differences
_REACH = 3  # frames by which two streams' boundaries may differ


class Path(NamedTuple):
    """One stream's sentence. Times are shares of the utterance, so frame rates may differ."""

    words: tuple[int, ...]
    gaps: Doubles  # (words + 1, 2): from when to when each boundary may lie
    spent: Doubles  # its share of the whole cost, before each frame and after the last
    rank: int = 0  # among the streams' sentences, by their likelihood over all the streams

    def share(self, start: float, stop: float) -> float:
        edges = np.interp([start, stop], np.linspace(0, 1, len(self.spent)), self.spent)
        return float(edges[1] - edges[0])


def path_of(words: tuple[int, ...], alignment: Alignment, rank: int) -> Path:
    spans = np.array([np.flatnonzero(alignment.word == k)[[0, -1]] for k in range(len(words))])
    inner = np.stack([spans[:-1, 1] + 1 - _REACH, spans[1:, 0] + _REACH], axis=1)
    gaps = np.vstack([[0, 0], inner / len(alignment.word), [1, 1]])
    costs = np.where(alignment.word >= 0, alignment.score.max() + 1 - alignment.score, 0)
    spent = np.cumsum(np.r_[0, costs], dtype=float)
    return Path(words, gaps, spent / spent[-1], rank)


def _boundary_times(paths: Sequence[Path]) -> list[list[float]]:
    """A time for each boundary of each path. Those that overlap the first path's get the same."""
    times = [path.gaps.mean(axis=1).tolist() for path in paths]
    for path, path_times in zip(paths[1:], times[1:], strict=True):
        taken = 0
        for k, (early, late) in enumerate(path.gaps[1:-1], 1):
            for j, (first, last) in enumerate(paths[0].gaps[:-1]):
                if (
                    j > taken
                    and early <= last
                    and first <= late
                    and times[0][j] > path_times[k - 1]
                ):
                    path_times[k], taken = times[0][j], j
                    break
            path_times[k] = max(path_times[k], path_times[k - 1] + 1e-9)
    return times


def _language_cost(
    grammar: WordGraph, arc: int, latest: tuple[int, ...], weights: MergeWeights
) -> float:
    if grammar.free is None or not grammar.is_free(latest[-1]):
        return weights.grammar * float(grammar.arc_cost[arc])
    first, vocabulary = grammar.free.first, grammar.free.vocabulary
    ids = [vocabulary.token(word - first) if word >= first else UNKNOWN for word in latest]
    columns = np.array([START, *ids][-3:])[:, None]
    return weights.ngram * float(vocabulary.ngrams.costs(*columns)[0])


def _posteriors(words: Sequence[int], tops: Collection[Hypothesis]) -> tuple[float, ...]:
    """The mean over the streams, of which one that lacks a word gives it none."""
    by_stream = [
        dict(zip(top.words, top.posteriors, strict=True)) for top in tops if top.posteriors
    ]
    return tuple(
        sum(stream.get(word, 0) for stream in by_stream) / len(by_stream)
        for word in words
        if by_stream
    )


def best_words(paths: Sequence[Path], grammar: WordGraph, weights: MergeWeights) -> tuple[int, ...]:
    arcs = sorted(
        (start, stop, path.share(start, stop) + _TIE_BREAK * path.rank * (stop - start), word)
        for path, times in zip(paths, _boundary_times(paths), strict=True)
        for word, start, stop in zip(path.words, times, times[1:], strict=False)
    )
    # For each time, the cheapest way to each node of the grammar.
    reached: dict[float, dict[int, tuple[float, tuple[int, ...]]]] = {0.0: {0: (0.0, ())}}
    for start, stop, share, word in arcs:
        before, after = reached.get(start, {}), reached.setdefault(stop, {})
        for arc in np.flatnonzero(grammar.arc_word == grammar.on_arcs(word)):
            if way := before.get(int(grammar.arc_source[arc])):
                cost = (
                    way[0]
                    + share
                    + _language_cost(grammar, int(arc), (*way[1][-2:], word), weights)
                )
                node = int(grammar.arc_target[arc])
                after[node] = min(after.get(node, (np.inf, ())), (cost, (*way[1], word)))
    return min(
        (cost + weights.grammar * float(grammar.final_cost[node]), words)
        for node, (cost, words) in reached[1.0].items()
    )[1]


def _paths(streams: Sequence[NBest], tops: Mapping[int, Hypothesis]) -> list[Path]:
    """The best sentence of each stream, where it can be aligned."""

    def log_likelihood(top: Hypothesis) -> float:
        alignments = (streams[k].align(top) for k in tops)
        return sum(
            float(found.score.sum(dtype=float)) if found else -np.inf for found in alignments
        )

    order = sorted(tops, key=lambda k: -log_likelihood(tops[k]))
    aligned = {k: streams[k].align(top) for k, top in tops.items()}
    return [path_of(tops[k].words, found, order.index(k)) for k, found in aligned.items() if found]


def merge(streams: Sequence[NBest], grammar: WordGraph, weights: MergeWeights) -> tuple[int, NBest]:
    """The stream that is to judge the result, and its n-best list with that result first."""
    tops = {k: nbest.hypotheses[0] for k, nbest in enumerate(streams) if nbest.hypotheses}
    if len({top.words for top in tops.values()}) > 1 and (paths := _paths(streams, tops)):
        words = best_words(paths, grammar, weights)
        judge = next((k for k, top in tops.items() if top.words == words), min(tops))
        competitors = [other for other in streams[judge].hypotheses if other.words != words]
        merged = Hypothesis(words, tops[judge].cost, _posteriors(words, tops.values()))
        return judge, dataclasses.replace(streams[judge], hypotheses=[merged, *competitors])
    judge = min(tops, default=0)
    return judge, streams[judge]
