"""An NFA whose arcs carry a grammar's tags and written words, and best paths through it."""

import heapq
from collections.abc import Iterable
from typing import NamedTuple

from streamasr.language.syntax.rules import Rule, Tag

EPSILON = ""  # the label of an arc that takes no word
START, END = 0, 1

_MAX_CACHED_PREFIXES = 1000
_RANK_COST = 1e-7  # settles ties in favour of a token's plainest reading


class Written(NamedTuple):
    """A token ends here, after `length` spoken words of its `rank`th reading."""

    text: str
    length: int
    rank: int
    gap: str  # what stands before it in a result


class Open(NamedTuple):
    scope: Rule | Tag


class Close(NamedTuple):
    """Also ends every scope opened since, as right recursion jumps past their own ends."""

    scope: Rule | Tag


Mark = Written | Open | Close
Arcs = dict[str, list[tuple[int, float, Mark | None]]]  # for each word: target, cost and mark
Path = list[tuple[Mark, int]]  # each mark, and how many words were spoken by then


class _Traceback(NamedTuple):
    cost: float
    mark: Mark | None
    position: int
    before: _Traceback | None


class TaggedNfa:
    def __init__(self, nodes: list[Arcs]) -> None:
        self.nodes = nodes
        # A partial result usually extends the previous one, so the search is cached by prefix.
        self._recent: dict[tuple[str, ...], dict[int, _Traceback]] = {}

    def best_path(self, words: Iterable[str], *, complete: bool) -> Path:
        """The cheapest way to say the words, as a sentence or as the start of one."""
        traces = self._after(tuple(words))
        if complete:
            trace = self._epsilon_closure(traces).get(END)
        else:  # prefer a complete token to the start of a longer one
            trace = min(traces.values(), key=lambda t: (t.mark is None, t.cost), default=None)
        if trace is None:
            raise ValueError("these words are not a path through the grammar")
        path = []
        while trace:
            if trace.mark is not None:
                path.append((trace.mark, trace.position))
            trace = trace.before
        return path[::-1]

    def slot_words(self) -> set[str]:
        """The words that can be spoken inside a tag or a built-in rule."""
        waiting = [
            (target, mark.scope)
            for arcs in self.nodes
            for target, _, mark in arcs.get(EPSILON, ())
            if isinstance(mark, Open) and (isinstance(mark.scope, Tag) or mark.scope.evaluate)
        ]
        seen, words = set(), set[str]()
        while waiting:
            node, scope = waiting.pop()
            if (node, id(scope)) not in seen:
                seen.add((node, id(scope)))
                words.update(self.nodes[node])
                waiting += [
                    (target, scope)
                    for arcs in self.nodes[node].values()
                    for target, _, mark in arcs
                    if not (isinstance(mark, Close) and mark.scope is scope)
                ]
        return words - {EPSILON}

    def _after(self, words: tuple[str, ...]) -> dict[int, _Traceback]:
        recent = self._recent = self._recent if len(self._recent) < _MAX_CACHED_PREFIXES else {}
        known = next((k for k in range(len(words), 0, -1) if words[:k] in recent), 0)
        traces = recent[words[:known]] if known else {START: _Traceback(0.0, None, 0, None)}
        for position, word in enumerate(words[known:], known + 1):
            traces = recent[words[:position]] = self._advance(
                self._epsilon_closure(traces), word, position
            )
        return traces

    def _advance(
        self, traces: dict[int, _Traceback], word: str, position: int
    ) -> dict[int, _Traceback]:
        reached: dict[int, _Traceback] = {}
        for node, trace in traces.items():
            for target, cost, mark in self.nodes[node].get(word, ()):
                rank = mark.rank if isinstance(mark, Written) else 0
                total = trace.cost + cost + rank * _RANK_COST
                if target not in reached or total < reached[target].cost:
                    reached[target] = _Traceback(total, mark, position, trace)
        return reached

    def _epsilon_closure(self, traces: dict[int, _Traceback]) -> dict[int, _Traceback]:
        """Add the nodes that epsilon arcs lead to."""
        traces = dict(traces)
        queue = sorted((trace.cost, node) for node, trace in traces.items())
        while queue:
            node = heapq.heappop(queue)[1]
            trace = traces[node]
            for target, cost, mark in self.nodes[node].get(EPSILON, ()):
                if target not in traces or trace.cost + cost < traces[target].cost:
                    traces[target] = _Traceback(trace.cost + cost, mark, trace.position, trace)
                    heapq.heappush(queue, (trace.cost + cost, target))
        return traces
