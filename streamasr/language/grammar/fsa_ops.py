"""Epsilon removal, determinisation and minimisation, keeping each sentence's lowest cost."""

import heapq
import math
from collections import Counter
from collections.abc import Hashable
from typing import NamedTuple

from streamasr.language.grammar.nfa import END, EPSILON, TaggedNfa
from streamasr.language.limits import MAX_ARCS

Arc = tuple[str, float, int]  # word, cost and target

_DECIMALS = 6  # costs that agree this far are equal
_FEW_ARCS = 32
_MERGE_PASSES = 4


class Node(NamedTuple):
    final_cost: float
    arcs: list[Arc]


Acceptor = list[Node]  # node 0 is the start


class TooLargeError(Exception):
    """An acceptor outgrew the work allowed for it."""


def reduce_nfa(nfa: TaggedNfa) -> Acceptor:
    """A small epsilon-free acceptor of the NFA's non-empty sentences.

    If there are no such sentences, the start node has no arcs.
    """
    plain = _remove_epsilons(_merge_suffixes(_trim(nfa)))
    # Sharing prefixes comes first, as it is cheap and leaves far less to determinise.
    shared = _determinize(plain, _FEW_ARCS) or _determinize(plain, 1) or plain
    small = _merge_suffixes(shared)
    if all(len({arc[0] for arc in node.arcs}) == len(node.arcs) for node in small):
        return small
    if deterministic := _determinize(small, MAX_ARCS):
        deterministic = _merge_suffixes(deterministic)
        if _size(deterministic) <= 1.2 * _size(small) + 1000:
            return deterministic
    return small


class _Numbering[Key: Hashable]:
    """Numbers keys as they are met. `keys` may grow while it is looped over."""

    def __init__(self, first: Key) -> None:
        self.keys = [first]
        self._numbers = {first: 0}

    def number(self, key: Key) -> int:
        number = self._numbers.setdefault(key, len(self.keys))
        if number == len(self.keys):
            self.keys.append(key)
        return number


def _size(acceptor: Acceptor) -> int:
    return sum(len(node.arcs) for node in acceptor)


def _trim(nfa: TaggedNfa) -> Acceptor:
    """The NFA without its marks, and without arcs that cannot reach the final node."""
    sources: list[list[int]] = [[] for _ in nfa.nodes]
    for source, arcs in enumerate(nfa.nodes):
        for same_word in arcs.values():
            for target, _, _ in same_word:
                sources[target].append(source)
    live, pending = {END}, [END]
    while pending:
        for source in sources[pending.pop()]:
            if source not in live:
                live.add(source)
                pending.append(source)
    return [
        Node(
            0.0 if node == END else math.inf,
            [(word, cost, to) for word in arcs for to, cost, _ in arcs[word] if to in live],
        )
        for node, arcs in enumerate(nfa.nodes)
    ]


def _postorder(acceptor: Acceptor) -> list[int]:
    order, seen, stack = [], {0}, [(0, iter(acceptor[0].arcs))]
    while stack:
        for _, _, target in stack[-1][1]:
            if target not in seen:
                seen.add(target)
                stack.append((target, iter(acceptor[target].arcs)))
                break
        else:
            order.append(stack.pop()[0])
    return order


def _merge_suffixes(acceptor: Acceptor) -> Acceptor:
    """Merge nodes with equal final costs and arcs. One pass suffices unless there is a cycle."""
    for _ in range(_MERGE_PASSES):
        representative = list(range(len(acceptor)))
        first_with: dict[tuple[float, frozenset[Arc]], int] = {}
        done, cyclic = set(), False
        for node in _postorder(acceptor)[:-1]:  # the start node is never merged
            final_cost, arcs = acceptor[node]
            cyclic = cyclic or any(arc[2] not in done for arc in arcs)
            onward = frozenset(
                (w, round(cost, _DECIMALS), representative[to]) for w, cost, to in arcs
            )
            if final_cost == math.inf and len(arcs) == 1 and arcs[0][:2] == (EPSILON, 0.0):
                representative[node] = representative[arcs[0][2]]
            else:
                representative[node] = first_with.setdefault(
                    (round(final_cost, _DECIMALS), onward), node
                )
            done.add(node)
        before, acceptor = len(acceptor), _redirect(acceptor, representative)
        if not cyclic or len(acceptor) == before:
            break
    return acceptor


def _redirect(acceptor: Acceptor, representative: list[int]) -> Acceptor:
    numbering, merged = _Numbering(0), []
    for node in numbering.keys:
        cheapest: dict[tuple[str, int], float] = {}
        for word, cost, target in acceptor[node].arcs:
            while representative[target] != target:
                target = representative[target]
            key = word, numbering.number(target)
            cheapest[key] = min(cost, cheapest.get(key, cost))
        arcs = [(word, cost, target) for (word, target), cost in cheapest.items()]
        merged.append(Node(acceptor[node].final_cost, arcs))
    return merged


def _remove_epsilons(acceptor: Acceptor) -> Acceptor:
    """Give each node the word arcs of its epsilon closure.

    Where that would copy a long list of arcs, the few arcs into the node are duplicated instead,
    once for each member of the closure.
    """
    spoken = [[arc for arc in node.arcs if arc[0] != EPSILON] for node in acceptor]
    epsilons = [[arc for arc in node.arcs if arc[0] == EPSILON] for node in acceptor]
    arcs_into = Counter(target for arcs in spoken for _, _, target in arcs)
    work = 0
    closures, entrances = {}, {}
    for node in (0, *arcs_into):
        reach = _epsilon_closure(epsilons, node)
        closures[node] = [
            (other, cost)
            for other, cost in reach.items()
            if spoken[other] or acceptor[other].final_cost < math.inf
        ]
        copied = sum(len(spoken[other]) for other in reach)
        forks = copied > _FEW_ARCS * arcs_into[node] * len(closures[node])
        entrances[node] = (
            [((other, False), cost) for other, cost in closures[node]]
            if forks
            else [((node, bool(epsilons[node])), 0.0)]
        )
        if (work := work + len(reach)) > 2 * MAX_ARCS:
            raise TooLargeError
    numbering, result = _Numbering((0, True)), []
    for node, takes_over in numbering.keys:
        members = closures[node] if takes_over else [(node, 0.0)]
        arcs = []
        for member, residual in members:
            for word, cost, target in spoken[member]:
                for entrance, extra in entrances[target]:
                    arcs.append((word, residual + cost + extra, numbering.number(entrance)))
                if (work := work + len(entrances[target])) > 2 * MAX_ARCS:
                    raise TooLargeError
        costs = (residual + acceptor[member].final_cost for member, residual in members)
        result.append(Node(min(costs) if node else math.inf, arcs))
    return result


def _epsilon_closure(epsilons: list[list[Arc]], node: int) -> dict[int, float]:
    costs, queue = {node: 0.0}, [(0.0, node)]
    while queue:
        so_far, source = heapq.heappop(queue)
        for _, cost, target in epsilons[source]:
            if so_far + cost < costs.get(target, math.inf):
                costs[target] = so_far + cost
                heapq.heappush(queue, (so_far + cost, target))
    return costs


def _determinize(acceptor: Acceptor, max_arcs: int) -> Acceptor | None:
    """Weighted subset construction, or None if it is too much work.

    A node with more than `most_arcs` arcs joins no subset, so its arcs are never copied.
    """
    work_left = min(10 * _size(acceptor) + 20_000, MAX_ARCS)
    numbering = _Numbering[tuple[tuple[int, float], ...]](((0, 0.0),))
    result = []
    for subset in numbering.keys:
        groups: dict[tuple[str, int], dict[int, float]] = {}
        final_cost = math.inf
        for node, residual in subset:
            final_cost = min(final_cost, residual + acceptor[node].final_cost)
            work_left -= len(acceptor[node].arcs) + 1
            for word, cost, target in acceptor[node].arcs:
                apart = target if len(acceptor[target].arcs) > max_arcs else -1
                group = groups.setdefault((word, apart), {})
                group[target] = min(residual + cost, group.get(target, math.inf))
        if work_left < 0:
            return None
        arcs = []
        for (word, _), group in groups.items():
            cost = min(group.values())
            members = [(node, round(group[node] - cost, _DECIMALS)) for node in sorted(group)]
            arcs.append((word, cost, numbering.number(tuple(members))))
        result.append(Node(final_cost, arcs))
    return result
