"""One pass of the beam over a graph with free text. It leaves a word lattice behind."""

import numpy as np

from streamasr.config import Config
from streamasr.config.dictation import CatalogConfig, DictationConfig
from streamasr.language.lm.ngrams import START
from streamasr.search.beam import kernels, tree_kernels
from streamasr.search.beam.lattice import Lattice, rescore
from streamasr.search.beam.tree_kernels import ACTIVE, ARCS, LABEL, LINKS, NODE, PREVIOUS, Scratch
from streamasr.search.graph.lexical_tree import TreeGraph
from streamasr.search.hypothesis import FinalTokens, Hypothesis, PartialHypothesis
from streamasr.util.arrays import Flags, Floats

_FINAL_TOKENS = 24
_NBEST_TO_PARSE = 24


def tree_settings(graph: TreeGraph, config: Config) -> DictationConfig | CatalogConfig:
    return config.catalog if graph.has_classes else config.dictation


class TreeBeam:
    def __init__(
        self, graph: TreeGraph, scratch: Scratch, marks: kernels.Scratch, config: Config
    ) -> None:
        self._graph, self._scratch, self._marks = graph, scratch, marks
        dictation = tree_settings(graph, config)
        self._nbest = _NBEST_TO_PARSE if graph.has_classes else 1 + config.search.alternatives
        weight = graph.weight * dictation.weight
        self._settings = graph.weight * dictation.beam, weight, float(dictation.word_cost)
        tokens, start = tree_kernels.empty_tokens(dictation.max_active), graph.first_free + START
        tokens.rows[0], tokens.costs[0] = (0, start, 0, 0, -1, -1), 0
        self._trellis = tree_kernels.Trellis(
            tokens,
            np.array([[0, start, 0, 0]], np.int32),
            np.zeros(1),
            np.zeros((0, 2), np.int32),
            np.zeros((0, 2), np.float32),
            np.array([1, 1, 0, 0], np.int32),
            np.array(self._settings[:1]),
        )
        self._words_by_link: dict[int, tuple[int, ...]] = {0: ()}

    def mark_needed(self, frames: int, pdfs: Flags) -> None:
        """Flag the pdfs whose scores the next `frames` frames can need."""
        nodes = np.unique(self._trellis.tokens.rows[: self._trellis.counts[ACTIVE], NODE])
        tokens = kernels.empty_tokens(0, 1)._replace(nodes=nodes)
        tokens.counts[kernels.ACTIVE] = len(nodes)
        kernels.mark_reachable(self._graph.states, tokens, frames, self._marks, pdfs)

    def advance(self, scores: Floats) -> list[tuple[PartialHypothesis, FinalTokens]]:
        """`scores` is (frames, pdfs) for one block, or (blocks, frames, pdfs)."""
        scores = scores.reshape(-1, *scores.shape[-2:])
        graph, blocks, done = self._graph, len(scores), 0
        reports = kernels.Reports(
            np.empty(blocks),
            np.empty((blocks, 5), np.int64),
            np.empty((blocks, _FINAL_TOKENS)),
            np.empty((blocks, _FINAL_TOKENS), np.int32),
        )
        while done < blocks:
            self._make_room(scores.shape[1] * len(self._trellis.tokens.rows))
            done = tree_kernels.advance_blocks(
                graph.states,
                graph.branches,
                graph.successors,
                graph.histories,
                scores,
                self._settings,
                self._trellis,
                self._scratch,
                reports,
                done,
            )
        return [
            (
                PartialHypothesis(reports.costs.item(block), self._words(link), *rest),
                FinalTokens(reports.final_costs[block], reports.final_links[block]),
            )
            for block, (link, *rest) in enumerate(reports.best_paths.tolist())
        ]

    def _make_room(self, more: int) -> None:
        trellis = self._trellis
        links, arcs = int(trellis.counts[LINKS]), int(trellis.counts[ARCS])
        if max(links, arcs) + more > len(trellis.arcs):
            size = 2 * (max(links, arcs) + more)
            self._trellis = trellis._replace(
                links=_grown(trellis.links[:links], size),
                link_costs=_grown(trellis.link_costs[:links], size),
                arcs=_grown(trellis.arcs[:arcs], size),
                arc_costs=_grown(trellis.arc_costs[:arcs], size),
            )

    def _words(self, link: int) -> tuple[int, ...]:
        links, step, words = self._trellis.links, link, []
        while step not in self._words_by_link:
            words.append(links.item(step, LABEL))
            step = links.item(step, PREVIOUS)
        self._words_by_link[link] = (*self._words_by_link[step], *words[::-1])
        return self._words_by_link[link]

    def hypotheses(self, final_tokens: FinalTokens) -> list[Hypothesis]:
        trellis = self._trellis
        links, arcs = int(trellis.counts[LINKS]), int(trellis.counts[ARCS])
        lattice = Lattice(
            trellis.links[:links],
            trellis.link_costs[:links],
            trellis.arcs[:arcs],
            trellis.arc_costs[:arcs],
        )
        return rescore(lattice, final_tokens, self._graph, self._settings, self._nbest)


def _grown[Array: np.ndarray](rows: Array, size: int) -> Array:
    grown: Array = np.empty_like(rows, shape=(size, *rows.shape[1:]))
    grown[: len(rows)] = rows
    return grown
