"""Finds the sentence of a word graph that typed words hold, skipping as few of them as it can."""

import heapq
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from streamasr.language.grammar.matching import GraphMatcher, JoinedText
from streamasr.language.word_graph import WordGraph

_FREE_WORD_COST = 0.001  # so that the grammar's own words come before free text
_INSIDE_COST = 0.01  # of a word that ends inside a typed one


class Step(NamedTuple):
    """A word of the graph, or -1 for a skipped piece, and the piece of the text where it began."""

    word: int
    piece: int


class TextSearch:
    def __init__(self, graph: WordGraph, matcher: GraphMatcher) -> None:
        self._graph, self._matcher = graph, matcher
        self._free_targets: dict[int, list[int]] = {}
        if graph.free:
            is_free = graph.arc_word == graph.free.placeholder
            for source, target in zip(
                graph.arc_source[is_free], graph.arc_target[is_free], strict=True
            ):
                self._free_targets.setdefault(int(source), []).append(int(target))

    def best_path(self, keys: Sequence[str]) -> list[Step] | None:
        """Dijkstra's search over places in the text and nodes of the graph."""
        text, done = JoinedText(keys), set()
        queue: list[tuple[float, int, int, bool, tuple[Step, ...]]] = [(0.0, 0, 0, False, ())]
        while queue:
            cost, offset, node, has_words, steps = heapq.heappop(queue)
            if (offset, node, has_words) in done:
                continue
            done.add((offset, node, has_words))
            if offset == len(text.text) and has_words and self._matcher.is_final[node]:
                return list(steps)
            for added, step, onward, target in self._moves(text, offset, node):
                state = onward, target, has_words or step.word >= 0
                heapq.heappush(queue, (cost + added, *state, (*steps, step)))
        return None

    def _moves(
        self, text: JoinedText, offset: int, node: int
    ) -> Iterator[tuple[float, Step, int, int]]:
        piece = text.place_at.get(offset, -1)
        for word, onward, target in self._matcher.steps(text, offset, node):
            yield _INSIDE_COST * (onward not in text.place_at), Step(word, piece), onward, target
        if 0 <= piece < len(text.offsets) - 1:
            yield 1.0, Step(-1, piece), text.offsets[piece + 1], node
            for target in self._free_targets.get(node, ()):
                assert self._graph.free
                step = Step(self._graph.free.placeholder, piece)
                yield _FREE_WORD_COST, step, text.offsets[piece + 1], target

    def longest_prefix(self, keys: Sequence[str]) -> tuple[int, list[int]]:
        """How many pieces begin a sentence, and the words that could come after them."""
        text, reached, waiting = JoinedText(keys), {(0, 0)}, [(0, 0)]
        while waiting:
            for _, step, *state in self._moves(text, *waiting.pop()):
                if step.word >= 0 and (pair := (state[0], state[1])) not in reached:
                    reached.add(pair)
                    waiting.append(pair)
        furthest = max(offset for offset, _ in reached if offset in text.place_at)
        nodes = {node for offset, node in reached if offset == furthest}
        arcs = zip(self._graph.arc_source.tolist(), self._graph.arc_word.tolist(), strict=True)
        return text.place_at[furthest], list(dict.fromkeys(w for node, w in arcs if node in nodes))
